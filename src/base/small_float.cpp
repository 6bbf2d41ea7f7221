#include "base/small_float.hpp"

#include <algorithm>
#include <bit>

namespace pumice::base {
namespace {

constexpr uint32_t kSign = 0x8000'0000;
constexpr uint32_t kInfinity = 0x7F80'0000;
constexpr uint32_t kImplicitOne = 1U << 23;
constexpr uint32_t kBiasDifference = 127 - 15;

uint32_t narrow_magnitude(uint32_t magnitude, unsigned mantissa_bits) {
  const uint32_t infinity = 31U << mantissa_bits;
  if (magnitude > kInfinity) return infinity | 1U << (mantissa_bits - 1);
  const uint32_t exponent = magnitude >> 23;
  uint32_t shift = 23 - mantissa_bits;
  uint32_t bits = magnitude - (kBiasDifference << 23);
  if (exponent <= kBiasDifference) {
    shift = std::min(shift + kBiasDifference + 1 - exponent, 31U);
    bits = magnitude % kImplicitOne | kImplicitOne;
  }
  return std::min((bits + (1U << (shift - 1)) - 1 + (bits >> shift & 1)) >> shift, infinity);
}

}  // namespace

uint16_t half_from_float(float value) {
  const auto bits = std::bit_cast<uint32_t>(value);
  return static_cast<uint16_t>((bits & kSign) >> 16 | narrow_magnitude(bits & ~kSign, 10));
}

uint32_t unsigned_small_from_float(float value, unsigned mantissa_bits) {
  const auto bits = std::bit_cast<uint32_t>(value);
  const uint32_t magnitude = bits & ~kSign;
  if ((bits & kSign) != 0 && magnitude <= kInfinity) return 0;
  const uint32_t narrow = narrow_magnitude(magnitude, mantissa_bits);
  return magnitude < kInfinity ? std::min(narrow, (31U << mantissa_bits) - 1) : narrow;
}

float float_from_unsigned_small(uint32_t bits, unsigned mantissa_bits) {
  const uint32_t exponent = bits >> mantissa_bits;
  if (exponent == 0) return static_cast<float>(bits) / static_cast<float>(1U << (14 + mantissa_bits));
  const uint32_t widened = bits << (23 - mantissa_bits);
  return std::bit_cast<float>(exponent == 31 ? widened | kInfinity : widened + (kBiasDifference << 23));
}

float float_from_half(uint16_t half) {
  const float magnitude = float_from_unsigned_small(half & 0x7FFFU, 10);
  return (half & 0x8000U) != 0 ? -magnitude : magnitude;
}

}  // namespace pumice::base
