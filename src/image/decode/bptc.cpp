// BC6H and BC7: "BPTC Compressed Texture Image Formats" in the Khronos Data Format Specification.

#include <algorithm>
#include <bit>
#include <cstdlib>
#include <utility>

#include "image/decode/blocks.hpp"
#include "image/decode/bptc_tables.hpp"

namespace pumice::image {
namespace {

using Weights = std::array<uint8_t, 16>;

constexpr uint64_t kEachChannel = 0x0001'0001'0001'0001;
constexpr uint64_t kAlphaChannel = uint64_t{0xFFFF} << 48;

struct Partition {
  unsigned subsets;
  unsigned number;

  unsigned subset(unsigned texel) const {
    return subsets == 1 ? 0 : bit_field(bptc::kPartitions[subsets - 2][number], 2 * texel, 2);
  }

  // A bit for each texel whose index omits its top bit.
  unsigned anchors() const {
    unsigned texels = 1;
    for (unsigned index = 1; index < subsets; ++index) texels |= 1U << bptc::kAnchors[subsets + index - 3][number];
    return texels;
  }
};

Weights read_weights(BitReader& bits, Partition partition, unsigned index_bits) {
  uint64_t indices = bits.take_wide(16 * index_bits - partition.subsets);
  const unsigned anchors = partition.anchors();
  Weights weights{};
  for (unsigned i = 0; i < 16; ++i) {
    const unsigned width = index_bits - (anchors >> i & 1);
    weights[i] = bptc::kWeights[index_bits - 2][bit_field(indices, 0, width)];
    indices >>= width;
  }
  return weights;
}

template <typename T>
T interpolate(T first, T second, uint8_t weight, T ones = 1) {
  return ((64 - weight) * first + weight * second + 32 * ones) >> 6;
}

// Each endpoint has its four channels 16 bits apart, so that one multiplication weights them all.
std::array<uint64_t, 6> read_bc7_endpoints(BitReader& bits, const bptc::Bc7Mode& mode) {
  std::array<uint64_t, 6> endpoints{};
  const unsigned count = 2U * mode.subsets;
  for (unsigned c = 0; c < 4; ++c) {
    const unsigned width = c < 3 ? mode.color_bits : mode.alpha_bits;
    const uint64_t values = bits.take_wide(width * count);
    for (unsigned e = 0; e < count; ++e) endpoints[e] |= uint64_t{bit_field(values, e * width, width)} << 16 * c;
  }
  const unsigned p_bits = mode.endpoint_p_bits || mode.shared_p_bits ? 1 : 0;
  // At least five bits are stored, so one repetition fills a byte.
  const auto widen = [&](uint64_t channels, unsigned width) {
    const uint64_t high = channels << (8 - width - p_bits);
    return (high | high >> (width + p_bits)) & kEachChannel * 255;
  };
  uint32_t p = 0;
  for (unsigned e = 0; e < count; ++e) {
    if (mode.endpoint_p_bits || e % 2 == 0) p = bits.take(p_bits);
    const uint64_t stored = endpoints[e] << p_bits | p * kEachChannel;
    endpoints[e] = widen(stored & ~kAlphaChannel, mode.color_bits) |
                   ((mode.alpha_bits == 0 ? kEachChannel * 255 : widen(stored, mode.alpha_bits)) & kAlphaChannel);
  }
  return endpoints;
}

const bptc::Bc6Mode* read_bc6_mode(BitReader& bits) {
  const uint32_t number = bits.take(bits.peek(1, 1) != 0 ? 5 : 2);
  for (const bptc::Bc6Mode& mode : bptc::kBc6Modes) {
    if (mode.number == number) return &mode;
  }
  return nullptr;
}

int unquantize_bc6(int value, unsigned bits, bool is_signed) {
  if (bits >= 16 || value == 0) return value;
  const int magnitude = std::abs(value);
  const int scaled = ((magnitude << 15) + 0x4000) >> (bits - 1);
  if (!is_signed) return value == (1 << bits) - 1 ? 0xFFFF : scaled;
  const int result = magnitude >= (1 << (bits - 1)) - 1 ? 0x7FFF : scaled;
  return value < 0 ? -result : result;
}

// Three channels for each of four endpoints.
std::array<int, 12> read_bc6_endpoints(BitReader& bits, const bptc::Bc6Mode& mode, bool is_signed) {
  std::array<int, 12> stored{};
  for (const bptc::Bc6Field& field : mode.fields) {
    if (field.value == bptc::kEnd) break;
    int& value = stored[field.value - bptc::R0];
    if (field.first <= field.last) {
      value |= static_cast<int>(bits.take(field.last - field.first + 1U) << field.first);
    } else {
      for (int bit = field.first; bit >= field.last; --bit) value |= static_cast<int>(bits.take(1) << bit);
    }
  }
  std::array<int, 12> endpoints{};
  for (unsigned i = 0; i < 6U * mode.subsets; ++i) {
    int value = stored[i];
    if (const unsigned delta_bits = mode.delta_bits[i % 3]; i >= 3 && delta_bits != 0) {
      value = (stored[i % 3] + sign_extend(value, delta_bits)) & ((1 << mode.endpoint_bits) - 1);
    }
    if (is_signed) value = sign_extend(value, mode.endpoint_bits);
    endpoints[i] = unquantize_bc6(value, mode.endpoint_bits, is_signed);
  }
  return endpoints;
}

uint16_t half_from_bc6(int value, bool is_signed) {
  if (!is_signed) return static_cast<uint16_t>(value * 31 >> 6);
  return static_cast<uint16_t>(std::abs(value) * 31 >> 5 | (value < 0 ? 0x8000 : 0));
}

}  // namespace

void decode_bc7(const std::byte* block, Rgba8* texels) {
  BitReader bits(block);
  const auto number = static_cast<unsigned>(std::countr_zero(static_cast<uint8_t>(block[0])));
  if (number == 8) {
    std::fill_n(texels, 16, Rgba8{});
    return;
  }
  bits.take(number + 1);
  const bptc::Bc7Mode& mode = bptc::kBc7Modes[number];
  const Partition partition{mode.subsets, bits.take(mode.partition_bits)};
  const uint32_t rotation = bits.take(mode.rotation_bits);
  const bool swap_indices = bits.take(mode.selector_bits) != 0;
  const std::array<uint64_t, 6> endpoints = read_bc7_endpoints(bits, mode);
  Weights color = read_weights(bits, partition, mode.index_bits);
  Weights alpha = mode.second_index_bits != 0 ? read_weights(bits, partition, mode.second_index_bits) : color;
  if (swap_indices) std::swap(color, alpha);

  for (unsigned i = 0; i < 16; ++i) {
    const uint64_t* pair = &endpoints[size_t{2} * partition.subset(i)];
    const uint64_t rgb = interpolate(pair[0], pair[1], color[i], kEachChannel);
    texels[i] = {static_cast<uint8_t>(rgb), static_cast<uint8_t>(rgb >> 16), static_cast<uint8_t>(rgb >> 32),
                 static_cast<uint8_t>(interpolate(pair[0] >> 48, pair[1] >> 48, alpha[i]))};
    if (rotation != 0) std::swap(texels[i][3], texels[i][rotation - 1]);
  }
}

void decode_bc6h(const std::byte* block, bool is_signed, Rgba16* texels) {
  constexpr uint16_t kHalfOne = 0x3C00;
  std::fill_n(texels, 16, Rgba16{0, 0, 0, kHalfOne});
  BitReader bits(block);
  const bptc::Bc6Mode* mode = read_bc6_mode(bits);
  if (mode == nullptr) return;
  const std::array<int, 12> endpoints = read_bc6_endpoints(bits, *mode, is_signed);
  const Partition partition{mode->subsets, bits.take(mode->subsets == 2 ? 5 : 0)};
  const Weights weights = read_weights(bits, partition, mode->subsets == 2 ? 3 : 4);

  for (unsigned i = 0; i < 16; ++i) {
    const int* pair = &endpoints[size_t{6} * partition.subset(i)];
    for (unsigned c = 0; c < 3; ++c) {
      texels[i][c] = half_from_bc6(interpolate(pair[c], pair[3 + c], weights[i]), is_signed);
    }
  }
}

}  // namespace pumice::image
