#include "image/surface.hpp"

#include "image/tile_record.hpp"

namespace pumice::image {

Surface Stack::operator[](uint32_t index) const {
  Surface surface = first;
  surface.texels += index * pitch;
  if (surface.records != nullptr) surface.records += index * tile_count(surface.width, surface.height);
  return surface;
}

}  // namespace pumice::image
