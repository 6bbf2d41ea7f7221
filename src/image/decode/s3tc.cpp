// BC1 to BC5: "S3TC" and "RGTC Compressed Texture Image Formats" in the Khronos Data Format Specification.

#include <algorithm>

#include "image/decode/blocks.hpp"

namespace pumice::image {
namespace {

// The mean of two 5:6:5 colours with the given weights, rounded once.
Rgba8 mix_colors(uint32_t first, uint32_t first_weight, uint32_t second, uint32_t second_weight) {
  auto channel = [&](unsigned shift, unsigned bits) {
    const uint32_t sum = bit_field(first, shift, bits) * first_weight + bit_field(second, shift, bits) * second_weight;
    const uint32_t full = ((1U << bits) - 1) * (first_weight + second_weight);
    return static_cast<uint8_t>((sum * 255 + full / 2) / full);
  };
  return {channel(11, 5), channel(5, 6), channel(0, 5), 255};
}

// The eight values that a BC4 block chooses from, scaled so that `one` stands for 1.
std::array<int, 8> ramp(uint64_t word, bool is_signed, int one) {
  const int full = is_signed ? 127 : 255;
  auto endpoint = [&](unsigned shift) {
    const int value = static_cast<int>(bit_field(word, shift, 8));
    return is_signed ? sign_extend(value, 8) : value;
  };
  const int steps = endpoint(0) > endpoint(8) ? 7 : 5;
  const int first = std::max(endpoint(0), -127);
  const int second = std::max(endpoint(8), -127);
  auto at = [&](int step) {
    const int sum = (first * (steps - step) + second * step) * one;
    const int divisor = full * steps;
    return (sum + (sum < 0 ? -divisor : divisor) / 2) / divisor;
  };
  std::array<int, 8> values{at(0), at(steps), 0, 0, 0, 0, is_signed ? -one : 0, one};
  for (int step = 1; step < steps; ++step) values[step + 1] = at(step);
  return values;
}

}  // namespace

void decode_bc1(const std::byte* block, Bc1Alpha alpha, Rgba8* texels) {
  const uint64_t word = load_little_endian(block);
  const uint32_t first = bit_field(word, 0, 16);
  const uint32_t second = bit_field(word, 16, 16);
  Rgba8 palette[4] = {mix_colors(first, 1, second, 0), mix_colors(first, 0, second, 1)};
  if (first > second || alpha == Bc1Alpha::separate) {
    palette[2] = mix_colors(first, 2, second, 1);
    palette[3] = mix_colors(first, 1, second, 2);
  } else {
    palette[2] = mix_colors(first, 1, second, 1);
    palette[3][3] = alpha == Bc1Alpha::opaque ? 255 : 0;
  }
  for (unsigned i = 0; i < 16; ++i) texels[i] = palette[bit_field(word, 32 + 2 * i, 2)];
}

void decode_bc2(const std::byte* block, Rgba8* texels) {
  decode_bc1(block + 8, Bc1Alpha::separate, texels);
  const uint64_t word = load_little_endian(block);
  for (unsigned i = 0; i < 16; ++i) texels[i][3] = static_cast<uint8_t>(bit_field(word, 4 * i, 4) * 17);
}

void decode_bc3(const std::byte* block, Rgba8* texels) {
  decode_bc1(block + 8, Bc1Alpha::separate, texels);
  const uint64_t word = load_little_endian(block);
  const std::array<int, 8> alphas = ramp(word, false, 255);
  for (unsigned i = 0; i < 16; ++i) texels[i][3] = static_cast<uint8_t>(alphas[bit_field(word, 16 + 3 * i, 3)]);
}

void decode_bc4(const std::byte* block, bool is_signed, uint16_t* values, unsigned stride) {
  const uint64_t word = load_little_endian(block);
  const std::array<int, 8> palette = ramp(word, is_signed, is_signed ? 32767 : 65535);
  for (unsigned i = 0; i < 16; ++i, values += stride) {
    *values = static_cast<uint16_t>(palette[bit_field(word, 16 + 3 * i, 3)]);
  }
}

}  // namespace pumice::image
