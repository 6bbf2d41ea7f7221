// ETC2 and EAC: "ETC2 Compressed Texture Image Formats" in the Khronos Data Format Specification. Blocks are
// big-endian, and their texels are stored column by column.

#include <algorithm>
#include <cstdlib>

#include "image/decode/blocks.hpp"

namespace pumice::image {
namespace {

using Rgb = std::array<int, 3>;
using Palette = std::array<Rgba8, 4>;

constexpr int kIntensities[8][2] = {{2, 8}, {5, 17}, {9, 29}, {13, 42}, {18, 60}, {24, 80}, {33, 106}, {47, 183}};
constexpr int kDistances[8] = {3, 6, 11, 16, 23, 32, 41, 64};
// The upper half of each table. The lower half holds their complements.
constexpr int kEacModifiers[16][4] = {{2, 5, 8, 14}, {2, 6, 9, 12}, {1, 4, 7, 12}, {1, 3, 5, 12},
                                      {2, 5, 7, 11}, {2, 6, 8, 10}, {3, 6, 7, 10}, {2, 4, 7, 10},
                                      {1, 5, 7, 9},  {1, 4, 7, 9},  {1, 3, 7, 9},  {1, 4, 6, 9},
                                      {2, 3, 6, 9},  {0, 1, 2, 9},  {3, 5, 7, 8},  {2, 4, 6, 8}};

uint64_t load_big_endian(const std::byte* block) { return __builtin_bswap64(load_little_endian(block)); }

unsigned stored_position(unsigned texel) { return texel % 4 * 4 + texel / 4; }

int widen(uint32_t value, unsigned bits) { return static_cast<int>(replicate_bits(value, bits, 8)); }

Rgb widen_444(uint32_t color) { return {widen(color >> 8, 4), widen(color >> 4 & 15, 4), widen(color & 15, 4)}; }

Rgba8 shifted(const Rgb& color, int amount) {
  auto channel = [&](unsigned c) { return static_cast<uint8_t>(std::clamp(color[c] + amount, 0, 255)); };
  return {channel(0), channel(1), channel(2), 255};
}

Palette intensity_palette(const Rgb& base, uint32_t table, bool opaque) {
  const int small = opaque ? kIntensities[table][0] : 0;
  const int large = kIntensities[table][1];
  return {shifted(base, small), shifted(base, large), shifted(base, -small), shifted(base, -large)};
}

Palette t_palette(uint64_t word) {
  const Rgb first = widen_444(bit_field(word, 59, 2) << 10 | bit_field(word, 48, 10));
  const Rgb second = widen_444(bit_field(word, 36, 12));
  const int distance = kDistances[bit_field(word, 34, 2) << 1 | bit_field(word, 32, 1)];
  return {shifted(first, 0), shifted(second, distance), shifted(second, 0), shifted(second, -distance)};
}

Palette h_palette(uint64_t word) {
  const uint32_t first = bit_field(word, 56, 7) << 5 | bit_field(word, 51, 2) << 3 | bit_field(word, 47, 3);
  const uint32_t second = bit_field(word, 35, 12);
  const int distance =
      kDistances[bit_field(word, 34, 1) << 2 | bit_field(word, 32, 1) << 1 | (first >= second ? 1 : 0)];
  return {shifted(widen_444(first), distance), shifted(widen_444(first), -distance),
          shifted(widen_444(second), distance), shifted(widen_444(second), -distance)};
}

void decode_planar(uint64_t word, Rgba8* texels) {
  auto color = [](uint32_t red, uint32_t green, uint32_t blue) {
    return Rgb{widen(red, 6), widen(green, 7), widen(blue, 6)};
  };
  const Rgb origin = color(bit_field(word, 57, 6), bit_field(word, 56, 1) << 6 | bit_field(word, 49, 6),
                           bit_field(word, 48, 1) << 5 | bit_field(word, 43, 2) << 3 | bit_field(word, 39, 3));
  const Rgb right =
      color(bit_field(word, 34, 5) << 1 | bit_field(word, 32, 1), bit_field(word, 25, 7), bit_field(word, 19, 6));
  const Rgb down = color(bit_field(word, 13, 6), bit_field(word, 6, 7), bit_field(word, 0, 6));
  for (int i = 0; i < 16; ++i) {
    Rgb mixed{};
    for (unsigned c = 0; c < 3; ++c) {
      mixed[c] = (i % 4 * (right[c] - origin[c]) + i / 4 * (down[c] - origin[c]) + 4 * origin[c] + 2) >> 2;
    }
    texels[i] = shifted(mixed, 0);
  }
}

// The flip bit says whether the two palettes belong to the left and right halves, or to the top and bottom.
void paint(uint64_t word, const Palette& first, const Palette& second, bool opaque, Rgba8* texels) {
  const bool flip = bit_field(word, 32, 1) != 0;
  for (unsigned i = 0; i < 16; ++i) {
    const unsigned position = stored_position(i);
    const uint32_t index = bit_field(word, 16 + position, 1) << 1 | bit_field(word, position, 1);
    const Palette& palette = (flip ? i / 4 : i % 4) < 2 ? first : second;
    texels[i] = !opaque && index == 2 ? Rgba8{} : palette[index];
  }
}

int eac_modifier(uint64_t word, unsigned texel) {
  const uint32_t index = bit_field(word, 45 - 3 * stored_position(texel), 3);
  const int upper = kEacModifiers[bit_field(word, 48, 4)][index % 4];
  return index < 4 ? -1 - upper : upper;
}

}  // namespace

void decode_etc2(const std::byte* block, bool punchthrough, Rgba8* texels) {
  const uint64_t word = load_big_endian(block);
  const bool flag = bit_field(word, 33, 1) != 0;
  const bool differential = flag || punchthrough;
  const bool opaque = flag || !punchthrough;
  Rgb first{};
  Rgb second{};
  for (unsigned c = 0; c < 3; ++c) {
    const uint32_t byte = bit_field(word, 56 - 8 * c, 8);
    const auto sum = static_cast<uint32_t>(static_cast<int>(byte >> 3) + sign_extend(static_cast<int>(byte), 3));
    if (differential && sum > 31) {
      // The first channel that overflows selects one of the modes that ETC2 adds to ETC1.
      if (c == 2) return decode_planar(word, texels);
      const Palette palette = c == 0 ? t_palette(word) : h_palette(word);
      return paint(word, palette, palette, opaque, texels);
    }
    first[c] = differential ? widen(byte >> 3, 5) : widen(byte >> 4, 4);
    second[c] = differential ? widen(sum, 5) : widen(byte & 15, 4);
  }
  paint(word, intensity_palette(first, bit_field(word, 37, 3), opaque),
        intensity_palette(second, bit_field(word, 34, 3), opaque), opaque, texels);
}

void decode_etc2_with_alpha(const std::byte* block, Rgba8* texels) {
  decode_etc2(block + 8, false, texels);
  const uint64_t word = load_big_endian(block);
  const auto base = static_cast<int>(bit_field(word, 56, 8));
  const auto multiplier = static_cast<int>(bit_field(word, 52, 4));
  for (unsigned i = 0; i < 16; ++i) {
    texels[i][3] = static_cast<uint8_t>(std::clamp(base + eac_modifier(word, i) * multiplier, 0, 255));
  }
}

void decode_eac(const std::byte* block, bool is_signed, uint16_t* values, unsigned stride) {
  const uint64_t word = load_big_endian(block);
  const auto codeword = static_cast<int>(bit_field(word, 56, 8));
  const int base = is_signed ? std::max(sign_extend(codeword, 8), -127) * 8 : codeword * 8 + 4;
  const int multiplier = std::max(static_cast<int>(bit_field(word, 52, 4)) * 8, 1);
  const unsigned bits = is_signed ? 10 : 11;
  const int limit = (1 << bits) - 1;
  for (unsigned i = 0; i < 16; ++i, values += stride) {
    const int value = std::clamp(base + eac_modifier(word, i) * multiplier, is_signed ? -limit : 0, limit);
    const uint32_t magnitude = replicate_bits(static_cast<uint32_t>(std::abs(value)), bits, bits + 5);
    *values = static_cast<uint16_t>(value < 0 ? 0 - magnitude : magnitude);
  }
}

}  // namespace pumice::image
