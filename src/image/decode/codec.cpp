#include "image/decode/codec.hpp"

#include <bit>

#include "image/decode/blocks.hpp"

namespace pumice::image {
namespace {

// Adapts a decoder of 4×4 blocks.
template <typename Texel, auto kDecode, auto... kOptions>
void fixed_size(const std::byte* block, unsigned /*width*/, unsigned /*height*/, void* texels) {
  kDecode(block, kOptions..., static_cast<Texel*>(texels));
}

// Each channel has eight bytes of the block to itself.
template <auto kDecode, unsigned kChannels, bool kSigned>
void by_channel(const std::byte* block, unsigned /*width*/, unsigned /*height*/, void* texels) {
  for (size_t c = 0; c < kChannels; ++c) kDecode(block + 8 * c, kSigned, static_cast<uint16_t*>(texels) + c, kChannels);
}

// The "decode_float16" mode: the value over 65536, rounded towards zero, except that the largest value is one.
uint16_t half_from_unorm16(uint32_t value) {
  if (value == 0xFFFF) return 0x3C00;
  if (value < 4) return static_cast<uint16_t>(value << 8);
  const unsigned top = 31 - std::countl_zero(value);
  return static_cast<uint16_t>(((top - 2) << 10) + (value << 10 >> top));
}

void astc_to_half(const std::byte* block, unsigned width, unsigned height, void* texels) {
  auto* colors = static_cast<Rgba16*>(texels);
  decode_astc(block, width, height, false, colors);
  for (unsigned i = 0; i < width * height; ++i) {
    for (uint16_t& channel : colors[i]) channel = half_from_unorm16(channel);
  }
}

void astc_to_srgb(const std::byte* block, unsigned width, unsigned height, void* texels) {
  Rgba16 colors[kMaxBlockTexels];
  decode_astc(block, width, height, true, colors);
  for (unsigned i = 0; i < width * height; ++i) {
    for (unsigned c = 0; c < 4; ++c) static_cast<Rgba8*>(texels)[i][c] = static_cast<uint8_t>(colors[i][c] >> 8);
  }
}

using Pair = std::array<Codec, 2>;

constexpr Pair color(decltype(Codec::decode) decode) {
  return {{{VK_FORMAT_R8G8B8A8_UNORM, decode}, {VK_FORMAT_R8G8B8A8_SRGB, decode}}};
}

template <auto kDecode>
constexpr Pair kOneChannel = {
    {{VK_FORMAT_R16_UNORM, by_channel<kDecode, 1, false>}, {VK_FORMAT_R16_SNORM, by_channel<kDecode, 1, true>}}};

template <auto kDecode>
constexpr Pair kTwoChannels = {
    {{VK_FORMAT_R16G16_UNORM, by_channel<kDecode, 2, false>}, {VK_FORMAT_R16G16_SNORM, by_channel<kDecode, 2, true>}}};

// VkFormat lists the compressed formats in pairs, one for each compatibility class, from BC1 to EAC.
constexpr Pair kPairs[] = {
    color(fixed_size<Rgba8, decode_bc1, Bc1Alpha::opaque>),
    color(fixed_size<Rgba8, decode_bc1, Bc1Alpha::punchthrough>),
    color(fixed_size<Rgba8, decode_bc2>),
    color(fixed_size<Rgba8, decode_bc3>),
    kOneChannel<decode_bc4>,
    kTwoChannels<decode_bc4>,
    {{{VK_FORMAT_R16G16B16A16_SFLOAT, fixed_size<Rgba16, decode_bc6h, false>},
      {VK_FORMAT_R16G16B16A16_SFLOAT, fixed_size<Rgba16, decode_bc6h, true>}}},
    color(fixed_size<Rgba8, decode_bc7>),
    color(fixed_size<Rgba8, decode_etc2, false>),
    color(fixed_size<Rgba8, decode_etc2, true>),
    color(fixed_size<Rgba8, decode_etc2_with_alpha>),
    kOneChannel<decode_eac>,
    kTwoChannels<decode_eac>,
};
static_assert(VK_FORMAT_BC1_RGB_UNORM_BLOCK + 2 * std::size(kPairs) == VK_FORMAT_ASTC_4x4_UNORM_BLOCK);

constexpr Pair kAstc = {{{VK_FORMAT_R16G16B16A16_SFLOAT, astc_to_half}, {VK_FORMAT_R8G8B8A8_SRGB, astc_to_srgb}}};

}  // namespace

Codec codec(VkFormat format) {
  if (format < VK_FORMAT_BC1_RGB_UNORM_BLOCK || format > VK_FORMAT_ASTC_12x12_SRGB_BLOCK) return {};
  const auto index = static_cast<size_t>(format - VK_FORMAT_BC1_RGB_UNORM_BLOCK);
  return (index / 2 < std::size(kPairs) ? kPairs[index / 2] : kAstc)[index % 2];
}

}  // namespace pumice::image
