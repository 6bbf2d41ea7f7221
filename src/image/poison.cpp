#include "image/poison.hpp"

#include "image/texel_conversion.hpp"

namespace pumice::image {

// Opaque magenta in RGBA8 and in BGRA8, and a NaN as a float.
void poison_memory(std::span<std::byte> bytes) {
  for (size_t i = 0; i < bytes.size(); ++i) bytes[i] = i % 4 == 1 ? std::byte{0x00} : std::byte{0xFF};
}

Texel poison_texel(const Format& format) {
  // Most of a scene in perspective fails against this depth, whichever way it is tested.
  if (format.is_depth_or_stencil()) return pack_depth_or_stencil(format, {0.5F, 0x55});
  return pack_texel(format, format.is_integer() ? VkClearColorValue{.uint32 = {0x55, 0x55, 0x55, 0x55}}
                                                : VkClearColorValue{.float32 = {1, 0, 1, 1}});
}

}  // namespace pumice::image
