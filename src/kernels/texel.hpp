// The bytes of one texel, and the order of texels in a block.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace pumice::kernels {

// The bytes past the format's size are zero, so that equal texels compare equal.
struct alignas(8) Texel {
  std::array<std::byte, 32> bytes{};

  friend bool operator==(const Texel&, const Texel&) = default;
};

constexpr uint32_t kBlockSide = 4;
constexpr uint32_t kBlockTexels = kBlockSide * kBlockSide;
// The unit of deferred clears and of rasterization: a square of blocks.
constexpr uint32_t kTileSide = 64;

// A 4x4 block is four 2x2 quads in Z order, which is the order of a fragment shader's lanes. A texel's index in a row
// of blocks is the sum of these two terms.
constexpr size_t block_index_of_x(uint32_t x) { return size_t{x & ~3U} * kBlockSide + (x & 1) + (x & 2) * size_t{2}; }
constexpr size_t block_index_of_y(uint32_t y) { return (y & 1) * size_t{2} + (y & 2) * size_t{4}; }

// The other way, within one block.
constexpr uint32_t x_in_block(uint32_t index) { return (index & 1) + (index & 4) / 2; }
constexpr uint32_t y_in_block(uint32_t index) { return (index & 2) / 2 + (index & 8) / 4; }

// Masks with a bit for each texel of a block whose column, or row, is from `begin` up to `end`. They overlap the block.
constexpr uint32_t columns_between(int32_t begin, int32_t end) {
  constexpr uint64_t kBefore = 0x5F5F'0F0F'0505'0000;
  return (end < 4 ? kBefore >> 16 * end : 0xFFFF) & ~(kBefore >> 16 * (begin > 0 ? begin : 0)) & 0xFFFF;
}
constexpr uint32_t rows_between(int32_t begin, int32_t end) {
  constexpr uint64_t kBefore = 0x33FF'00FF'0033'0000;
  return (end < 4 ? kBefore >> 16 * end : 0xFFFF) & ~(kBefore >> 16 * (begin > 0 ? begin : 0)) & 0xFFFF;
}

}  // namespace pumice::kernels
