// The sRGB transfer function for 8-bit channels, correctly rounded.
#pragma once

#include <array>
#include <cstdint>

namespace pumice::image {

extern const std::array<float, 256> kLinearOfSrgb8;

inline float linear_from_srgb8(uint8_t code) { return kLinearOfSrgb8[code]; }

// Clamps to [0, 1]; NaN becomes zero.
uint8_t srgb8_from_linear(float value);

}  // namespace pumice::image
