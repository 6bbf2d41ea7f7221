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

// A 4x4 block is four 2x2 quads in Z order, which is the order of a fragment shader's lanes. A texel's index in a row
// of blocks is the sum of these two terms.
constexpr size_t block_index_of_x(uint32_t x) { return size_t{x & ~3U} * kBlockSide + (x & 1) + (x & 2) * size_t{2}; }
constexpr size_t block_index_of_y(uint32_t y) { return (y & 1) * size_t{2} + (y & 2) * size_t{4}; }

}  // namespace pumice::kernels
