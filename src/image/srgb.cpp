#include "image/srgb.hpp"

#include <array>

namespace pumice::image {
namespace {

// The compiler works out the tables, so they do not depend on the system's maths library.
constexpr double linear_from_encoded(double encoded) {
  if (encoded <= 0.04045) return encoded / 12.92;
  // x to the power 2.4 is x squared times the fifth root of that, found by Newton's method.
  const double x = (encoded + 0.055) / 1.055;
  double root = 1;
  for (int step = 0; step < 20; ++step) root = (4 * root + x * x / (root * root * root * root)) / 5;
  return x * x * root;
}

template <typename T>
constexpr std::array<T, 256> decode_all(double bias) {
  std::array<T, 256> table{};
  for (unsigned code = 0; code < table.size(); ++code)
    table[code] = static_cast<T>(linear_from_encoded((code + bias) / 255));
  return table;
}

constexpr auto kLinear = decode_all<float>(0);
constexpr auto kLeastOfCode = decode_all<double>(-0.5);

}  // namespace

float linear_from_srgb8(uint8_t code) { return kLinear[code]; }

uint8_t srgb8_from_linear(float value) {
  unsigned code = 0;
  for (unsigned step = 128; step != 0; step /= 2) code += value >= kLeastOfCode[code + step] ? step : 0;
  return static_cast<uint8_t>(code);
}

}  // namespace pumice::image
