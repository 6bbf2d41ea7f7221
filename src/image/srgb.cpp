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

constexpr auto kLeastOfCode = decode_all<double>(-0.5);

// The code at the start of each of these equal steps, which are so short that no two codes begin in one.
constexpr unsigned kSteps = 4096;
constexpr auto kCodeAtStep = [] {
  std::array<uint8_t, kSteps> table{};
  for (unsigned step = 1; step < kSteps; ++step) {
    const unsigned code = table[step - 1];
    table[step] = static_cast<uint8_t>(code < 255 && step >= kLeastOfCode[code + 1] * kSteps ? code + 1 : code);
  }
  return table;
}();

}  // namespace

constinit const std::array<float, 256> kLinearOfSrgb8 = decode_all<float>(0);

uint8_t srgb8_from_linear(float value) {
  if (!(value > 0)) return 0;
  if (value >= kLeastOfCode[255]) return 255;
  const unsigned code = kCodeAtStep[static_cast<unsigned>(value * kSteps)];
  return static_cast<uint8_t>(code + (value >= kLeastOfCode[code + 1] ? 1 : 0));
}

}  // namespace pumice::image
