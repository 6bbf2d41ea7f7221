// The sRGB transfer function for 8-bit channels, correctly rounded.
#pragma once

#include <cstdint>

namespace pumice::image {

float linear_from_srgb8(uint8_t code);

// Clamps to [0, 1]; NaN becomes zero.
uint8_t srgb8_from_linear(float value);

}  // namespace pumice::image
