// The input is a byte that picks a compressed format, then blocks. Any block must decode to exactly its texels.
#include <array>

#include "fuzz/target.hpp"
#include "image/decode/codec.hpp"
#include "image/format.hpp"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  namespace image = pumice::image;
  if (size == 0) return 0;
  constexpr unsigned kFormats = VK_FORMAT_ASTC_12x12_SRGB_BLOCK - VK_FORMAT_BC1_RGB_UNORM_BLOCK + 1;
  const image::Format& format =
      image::get_format(static_cast<VkFormat>(VK_FORMAT_BC1_RGB_UNORM_BLOCK + data[0] % kFormats));
  const image::Codec codec = image::codec(format.id);
  const size_t texel_bytes = image::get_format(codec.decoded_format).block_bytes;
  for (size_t at = 1; at + format.block_bytes <= size; at += format.block_bytes) {
    // Each lies in an allocation of its exact size, where the address sanitizer sees any overrun.
    const std::vector<uint8_t> block(data + at, data + at + format.block_bytes);
    const size_t bytes = texel_bytes * format.block_width * format.block_height;
    std::array texels{std::vector<uint8_t>(bytes, 0x00), std::vector<uint8_t>(bytes, 0xFF)};
    for (std::vector<uint8_t>& target : texels) {
      codec.decode(reinterpret_cast<const std::byte*>(block.data()), format.block_width, format.block_height,
                   target.data());
    }
    pumice::fuzz::expect(texels[0] == texels[1], "every texel is written, and depends only on the block");
  }
  return 0;
}
