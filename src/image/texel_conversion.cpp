#include "image/texel_conversion.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>

#include "base/math.hpp"
#include "base/small_float.hpp"
#include "image/srgb.hpp"

namespace pumice::image {
namespace {

// NaN becomes zero.
double clamped(float value, double low, double high) {
  return std::isnan(value) ? 0 : std::clamp(static_cast<double>(value), low, high);
}

uint64_t rounded(double value) { return static_cast<uint64_t>(std::llrint(value)); }

// Only the channel's low bits of the result count, which is how integers are cast.
uint64_t encode(const Channel& channel, const VkClearColorValue& value, unsigned index) {
  // "Clear Values": the 64-bit channels R and G take words 0 and 1, and 2 and 3; B and A have none left.
  if (channel.bits == 64) return index < 2 ? uint64_t{value.uint32[2 * index + 1]} << 32 | value.uint32[2 * index] : 0;
  const float real = value.float32[index];
  const auto unsigned_max = static_cast<double>(low_bits(channel.bits));
  const auto signed_max = static_cast<double>(low_bits(channel.bits - 1U));
  switch (channel.numeric) {
    case Numeric::unorm: return rounded(clamped(real, 0, 1) * unsigned_max);
    case Numeric::snorm: return rounded(clamped(real, -1, 1) * signed_max);
    case Numeric::uscaled: return rounded(clamped(real, 0, unsigned_max));
    case Numeric::sscaled: return rounded(clamped(real, -signed_max - 1, signed_max));
    case Numeric::srgb: return srgb8_from_linear(real);
    case Numeric::sfloat: return channel.bits == 16 ? base::half_from_float(real) : value.uint32[index];
    case Numeric::ufloat: return base::unsigned_small_from_float(real, channel.bits - 5U);
    case Numeric::uint:
    case Numeric::sint: break;
  }
  return value.uint32[index];
}

constexpr int kSharedMantissaBits = 9;
constexpr int kSharedBias = 15;

// "RGB to Shared Exponent Conversion".
uint32_t encode_shared_exponent(const float* rgb) {
  constexpr double kLargest = 65408;
  const auto mantissa = [](double value, int exponent) {
    return static_cast<uint32_t>(std::floor(std::ldexp(value, kSharedBias + kSharedMantissaBits - exponent) + 0.5));
  };
  const std::array parts{clamped(rgb[0], 0, kLargest), clamped(rgb[1], 0, kLargest), clamped(rgb[2], 0, kLargest)};
  const double largest = std::ranges::max(parts);
  int exponent = largest > std::ldexp(1.0, -kSharedBias - 1) ? std::ilogb(largest) + kSharedBias + 1 : 0;
  if (mantissa(largest, exponent) == 1U << kSharedMantissaBits) ++exponent;
  uint32_t word = exponent;
  for (int i = 2; i >= 0; --i) word = word << kSharedMantissaBits | mantissa(parts[i], exponent);
  return word;
}

float decode_real(const Channel& channel, uint64_t field, int64_t extended) {
  switch (channel.numeric) {
    case Numeric::unorm: return static_cast<float>(field) / static_cast<float>(low_bits(channel.bits));
    case Numeric::snorm:
      return std::max(static_cast<float>(extended) / static_cast<float>(low_bits(channel.bits - 1U)), -1.F);
    case Numeric::srgb: return linear_from_srgb8(static_cast<uint8_t>(field));
    case Numeric::ufloat: return base::float_from_unsigned_small(static_cast<uint32_t>(field), channel.bits - 5U);
    case Numeric::sfloat:
      if (channel.bits == 16) return base::float_from_half(static_cast<uint16_t>(field));
      if (channel.bits == 32) return std::bit_cast<float>(static_cast<uint32_t>(field));
      return static_cast<float>(std::bit_cast<double>(field));
    case Numeric::sscaled: return static_cast<float>(extended);
    default: return static_cast<float>(field);
  }
}

// No channel straddles two of these words.
using Words = std::array<uint64_t, 4>;

}  // namespace

Texel pack_texel(const Format& format, const VkClearColorValue& value) {
  if (format.shared_exponent) return std::bit_cast<Texel>(Words{encode_shared_exponent(value.float32)});
  Words words{};
  for (unsigned index = 0; index < 4; ++index) {
    const Channel& channel = format.channels[index];
    if (channel.bits == 0) continue;
    words[channel.offset / 64] |= (encode(channel, value, index) & low_bits(channel.bits)) << channel.offset % 64;
  }
  return std::bit_cast<Texel>(words);
}

VkClearColorValue unpack_texel(const Format& format, const std::byte* texel) {
  Words words{};
  std::memcpy(words.data(), texel, format.block_bytes);
  VkClearColorValue value{};
  for (unsigned index = 0; index < 4; ++index) {
    const Channel& channel = format.channels[index];
    if (channel.bits == 0) continue;
    const uint64_t field = words[channel.offset / 64] >> channel.offset % 64 & low_bits(channel.bits);
    const int64_t extended = sign_extend(field, channel.bits);
    if (format.shared_exponent) {
      const int exponent = static_cast<int>(words[0] >> 27) - kSharedBias - kSharedMantissaBits;
      value.float32[index] = std::ldexp(static_cast<float>(field), exponent);
    } else if (format.is_integer()) {
      value.uint32[index] = static_cast<uint32_t>(format.numeric == Numeric::sint ? extended : field);
    } else {
      value.float32[index] = decode_real(channel, field, extended);
    }
  }
  return value;
}

Texel pack_depth_or_stencil(const Format& plane_format, const VkClearDepthStencilValue& value) {
  if (plane_format.depth_bits != 0) return pack_texel(plane_format, {.float32 = {value.depth}});
  return pack_texel(plane_format, {.uint32 = {value.stencil}});
}

}  // namespace pumice::image
