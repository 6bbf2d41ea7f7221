#include "image/surface.hpp"

#include "image/tile_record.hpp"

namespace pumice::image {

Surface Stack::operator[](uint32_t index) const {
  Surface surface = first;
  const uint32_t slice = first.sparse_slice + index;
  surface.texels += (slice >> first.sparse_shape.depth_shift) * pitch;
  surface.sparse_slice = static_cast<uint8_t>(slice & (first.sparse_shape.extent().depth - 1));
  if (surface.records != nullptr) surface.records += index * tile_count(surface.width, surface.height);
  return surface;
}

}  // namespace pumice::image
