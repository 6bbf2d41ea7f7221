// Floating-point numbers with five exponent bits: halves, and the unsigned 11- and 10-bit kinds. Integer arithmetic
// throughout, so that the thread's floating-point mode has no say.
#pragma once

#include <cstdint>

namespace pumice::base {

// These round to nearest, ties to even.
uint16_t half_from_float(float value);
// Negative values become zero, and finite ones stay finite.
uint32_t unsigned_small_from_float(float value, unsigned mantissa_bits);

float float_from_half(uint16_t half);
float float_from_unsigned_small(uint32_t bits, unsigned mantissa_bits);

}  // namespace pumice::base
