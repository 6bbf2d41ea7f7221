#include "image/decode/astc_integers.hpp"

#include <algorithm>
#include <array>

namespace pumice::image::astc {
namespace {

using Digits = std::array<uint32_t, 5>;

constexpr Range kRanges[] = {{1, 1}, {3, 0}, {1, 2}, {5, 0}, {3, 1}, {1, 3}, {5, 1}, {3, 2}, {1, 4}, {5, 2}, {3, 3},
                             {1, 5}, {5, 3}, {3, 4}, {1, 6}, {5, 4}, {3, 5}, {1, 7}, {5, 5}, {3, 6}, {1, 8}};
constexpr unsigned kSmallestColorRange = 4;

Digits unpack_trits(uint32_t t) {
  Digits digits{};
  uint32_t c = t & 31;
  if (bit_field(t, 2, 3) == 7) {
    c = bit_field(t, 5, 3) << 2 | (t & 3);
    digits[4] = digits[3] = 2;
  } else if (bit_field(t, 5, 2) == 3) {
    digits[4] = 2;
    digits[3] = t >> 7;
  } else {
    digits[4] = t >> 7;
    digits[3] = bit_field(t, 5, 2);
  }
  const uint32_t low = c & 3;
  const uint32_t middle = bit_field(c, 2, 2);
  if (low == 3) return {std::min(middle, 2U), c >> 4, 2, digits[3], digits[4]};
  if (middle == 3) return {low, 2, 2, digits[3], digits[4]};
  return {low, middle, c >> 4, digits[3], digits[4]};
}

Digits unpack_quints(uint32_t q) {
  uint32_t c = q & 31;
  uint32_t last = q >> 5;
  if (bit_field(q, 1, 2) == 3) {
    if (last == 0) return {4, 4, (q & 1) != 0 ? 4 : bit_field(q, 3, 2)};
    c = (q & 0x19) | (~last & 3) << 1;
    last = 4;
  }
  if ((c & 7) == 5) return {c >> 3, 4, last};
  return {c & 7, c >> 3, last};
}

// Calls `scale(digit, low_bits)` for each value.
template <typename Scale>
void read_sequence(BitReader bits, Range range, std::span<uint8_t> values, Scale scale) {
  bits = bits.slice(0, range.encoded_bits(static_cast<unsigned>(values.size())));
  if (range.base == 1) {
    for (uint8_t& value : values) value = scale(0, bits.take(range.bits));
    return;
  }
  constexpr unsigned kTritBits[] = {2, 2, 1, 2, 1};
  constexpr unsigned kQuintBits[] = {3, 2, 2};
  const std::span<const unsigned> group = range.base == 3 ? std::span<const unsigned>(kTritBits) : kQuintBits;
  for (size_t first = 0; first < values.size(); first += group.size()) {
    Digits low{};
    uint32_t packed = 0;
    for (unsigned i = 0, shift = 0; i < group.size(); shift += group[i++]) {
      low[i] = bits.take(range.bits);
      packed |= bits.take(group[i]) << shift;
    }
    const Digits digits = range.base == 3 ? unpack_trits(packed) : unpack_quints(packed);
    for (size_t i = 0; i < group.size() && first + i < values.size(); ++i) values[first + i] = scale(digits[i], low[i]);
  }
}

// The terms B and C of "Endpoint Unquantization" and "Weight Unquantization", by the number of bits less one. B is the
// bits above the lowest, times `spread`, shifted right by `drop`.
struct Unquantization {
  uint32_t spread;
  unsigned drop;
  uint32_t step;
};

constexpr Unquantization kTritColors[] = {{0, 0, 204},   {0x116, 0, 93}, {0x85, 0, 44},
                                          {0x41, 0, 22}, {0x81, 2, 11},  {0x101, 4, 5}};
constexpr Unquantization kQuintColors[] = {{0, 0, 113}, {0x10C, 0, 54}, {0x105, 1, 26}, {0x81, 1, 13}, {0x101, 3, 6}};
constexpr Unquantization kTritWeights[] = {{0, 0, 50}, {0x45, 0, 23}, {0x21, 0, 11}};
constexpr Unquantization kQuintWeights[] = {{0, 0, 28}, {0x42, 0, 13}};

uint32_t unquantize(const Unquantization& terms, uint32_t digit, uint32_t low, unsigned result_bits) {
  const uint32_t invert = (low & 1) != 0 ? (2U << result_bits) - 1 : 0;
  const uint32_t sum = digit * terms.step + ((low >> 1) * terms.spread >> terms.drop);
  return (invert & 1U << (result_bits - 1)) | (sum ^ invert) >> 2;
}

uint32_t weight_below_64(Range range, uint32_t digit, uint32_t low) {
  constexpr uint32_t kTrits[] = {0, 32, 63};
  constexpr uint32_t kQuints[] = {0, 16, 32, 47, 63};
  if (range.base == 1) return replicate_bits(low, range.bits, 6);
  if (range.bits == 0) return range.base == 3 ? kTrits[digit] : kQuints[digit];
  return unquantize(range.base == 3 ? kTritWeights[range.bits - 1] : kQuintWeights[range.bits - 1], digit, low, 6);
}

}  // namespace

Range range_by_size(unsigned index) { return kRanges[index]; }

std::optional<Range> color_range(unsigned count, int available_bits) {
  for (size_t index = std::size(kRanges); index-- > kSmallestColorRange;) {
    if (static_cast<int>(kRanges[index].encoded_bits(count)) <= available_bits) return kRanges[index];
  }
  return std::nullopt;
}

void read_colors(BitReader bits, Range range, std::span<uint8_t> colors) {
  read_sequence(bits, range, colors, [range](uint32_t digit, uint32_t low) {
    if (range.base == 1) return static_cast<uint8_t>(replicate_bits(low, range.bits, 8));
    const Unquantization& terms = range.base == 3 ? kTritColors[range.bits - 1] : kQuintColors[range.bits - 1];
    return static_cast<uint8_t>(unquantize(terms, digit, low, 8));
  });
}

void read_weights(BitReader bits, Range range, std::span<uint8_t> weights) {
  read_sequence(bits, range, weights, [range](uint32_t digit, uint32_t low) {
    const uint32_t weight = weight_below_64(range, digit, low);
    return static_cast<uint8_t>(weight > 32 ? weight + 1 : weight);
  });
}

}  // namespace pumice::image::astc
