// Says for each block-compressed format which plain format holds its texels, and decodes its blocks into that.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstddef>

namespace pumice::image {

constexpr unsigned kMaxBlockTexels = 12 * 12;
// Room for the texels of any block.
constexpr size_t kMaxDecodedBlockBytes = size_t{kMaxBlockTexels} * 8;

struct Codec {
  VkFormat decoded_format = VK_FORMAT_UNDEFINED;
  // Writes the texels of one block, row by row, to memory that is aligned for them.
  void (*decode)(const std::byte* block, unsigned width, unsigned height, void* texels) = nullptr;
};

// Empty for the formats that are not compressed, or whose encoding the driver does not offer.
Codec codec(VkFormat format);

}  // namespace pumice::image
