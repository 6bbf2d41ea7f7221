// Finds the samples of a tile that a primitive covers, a 4x4 block at a time, and tests their depth.
#include "kernels/targets.hpp"

#include <algorithm>
#include <bit>

#include "kernels/families.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/coverage.cpp"
#include <hwy/foreach_target.h>

#include "kernels/sixteen-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace pumice::kernels::HWY_NAMESPACE {

constexpr uint32_t kAllPixels = 0xFFFF;
constexpr int32_t kTilePixels = kTileBlocks * kBlockSide;

alignas(64) constexpr int32_t kLaneX[16] = {0, 1, 0, 1, 2, 3, 2, 3, 0, 1, 0, 1, 2, 3, 2, 3};
alignas(64) constexpr int32_t kLaneY[16] = {0, 0, 1, 1, 0, 0, 1, 1, 2, 2, 3, 3, 2, 2, 3, 3};
alignas(64) constexpr int32_t kBlockX[16] = {0, 4, 8, 12, 16, 20, 24, 28, 32, 36, 40, 44, 48, 52, 56, 60};

// An edge function in whole pixels from the tile's corner. Dropping the sub-pixel bits of the constant keeps its sign
// at every pixel, and so does clamping a constant too large for the tile to make up.
template <bool kMultisampled>
struct TileEdge {
  HWY_INLINE TileEdge(const Edge& edge, const CoverageTile& tile, const SamplePattern& samples)
      : a(edge.a),
        b(edge.b),
        lanes(BlockInts::all(a) * BlockInts::load(kLaneX) + BlockInts::all(b) * BlockInts::load(kLaneY)) {
    for (uint32_t s = 0; s < (kMultisampled ? samples.count : 1); ++s) {
      const int64_t value =
          edge.at(tile.x * kSubPixels + samples.x[s], tile.y * kSubPixels + samples.y[s]) >> kSubPixelBits;
      at_corner[s] = static_cast<int32_t>(std::clamp<int64_t>(value, -(1 << 30), 1 << 30));
      least = s == 0 ? at_corner[s] : std::min(least, at_corner[s]);
      most = s == 0 ? at_corner[s] : std::max(most, at_corner[s]);
    }
  }

  HWY_INLINE BlockInts at_pixels(int32_t x, int32_t y, uint32_t sample) const {
    return lanes + BlockInts::all(at_corner[sample] + a * x + b * y);
  }

  // For each block of a row, the value at its pixel that is furthest inside, or furthest outside.
  HWY_INLINE BlockInts best_in_blocks(int32_t y) const {
    return in_blocks(y, most + 3 * (std::max(a, 0) + std::max(b, 0)));
  }
  HWY_INLINE BlockInts worst_in_blocks(int32_t y) const {
    return in_blocks(y, least + 3 * (std::min(a, 0) + std::min(b, 0)));
  }
  HWY_INLINE BlockInts in_blocks(int32_t y, int32_t start) const {
    return BlockInts::all(a) * BlockInts::load(kBlockX) + BlockInts::all(start + b * y);
  }

  int32_t a;
  int32_t b;
  BlockInts lanes;
  int32_t at_corner[kMultisampled ? kMaxSamples : 1];
  int32_t least = 0;
  int32_t most = 0;
};

template <typename T>
HWY_INLINE uint32_t compare(VkCompareOp op, const Sixteen<T>& value, const Sixteen<T>& stored) {
  if (op == VK_COMPARE_OP_LESS) return value < stored;
  // The values of the operators have a bit each for less, equal and greater.
  const uint32_t less = (op & 1) != 0 ? value < stored : 0;
  const uint32_t equal = (op & 2) != 0 ? value.equals(stored) : 0;
  const uint32_t greater = (op & 4) != 0 ? stored < value : 0;
  if (op == VK_COMPARE_OP_NOT_EQUAL) return ~value.equals(stored);
  return op == VK_COMPARE_OP_ALWAYS ? kAllPixels : less | equal | greater;
}

// The position of each pixel of each column or row of blocks, from the tile's corner.
using PixelTable = std::array<std::array<float, kBlockTexels>, kTileBlocks>;

constexpr PixelTable pixel_table(const int32_t* in_block) {
  PixelTable table{};
  for (int32_t block = 0; block < 16; ++block) {
    for (size_t lane = 0; lane < kBlockTexels; ++lane)
      table[block][lane] = static_cast<float>(block * 4 + in_block[lane]);
  }
  return table;
}

alignas(64) constexpr PixelTable kPixelX = pixel_table(kLaneX);
alignas(64) constexpr PixelTable kPixelY = pixel_table(kLaneY);

HWY_INLINE BlockFloats pixels_at(const PixelTable& table, int32_t position) {
  return BlockFloats::load(table[static_cast<uint32_t>(position) / kBlockSide].data());
}

// A primitive's depth within a tile. The arithmetic is that of generated code, so that either gives the same bits.
template <bool kMultisampled>
struct TileDepth {
  HWY_INLINE void set(const Primitive& primitive, const CoverageState& state, const CoverageTile& tile) {
    plane = primitive.depth;
    range = state.depth_format != DepthFormat::none ? state.depth_ranges[primitive.viewport] : DepthRange{};
    for (uint32_t s = 0; s < (kMultisampled ? state.samples.count : 1); ++s) {
      corner_x[s] =
          static_cast<float>(tile.x * kSubPixels + state.samples.x[s]) * (1.0F / kSubPixels) - primitive.origin_x;
      corner_y[s] =
          static_cast<float>(tile.y * kSubPixels + state.samples.y[s]) * (1.0F / kSubPixels) - primitive.origin_y;
    }
  }

  HWY_INLINE BlockFloats at(int32_t x, int32_t y, uint32_t sample) const {
    const BlockFloats dx = pixels_at(kPixelX, x) + BlockFloats::all(corner_x[sample]);
    const BlockFloats dy = pixels_at(kPixelY, y) + BlockFloats::all(corner_y[sample]);
    return (BlockFloats::all(plane.at_origin) + BlockFloats::all(plane.per_x) * dx + BlockFloats::all(plane.per_y) * dy)
        .clamped(range.low, range.high);
  }

  Plane plane;
  DepthRange range;
  float corner_x[kMultisampled ? kMaxSamples : 1];  // Of each sample of the tile's first pixel, from the origin.
  float corner_y[kMultisampled ? kMaxSamples : 1];
};

HWY_INLINE uint32_t test_depth(const BlockFloats& depth, const CoverageState& state, const CoverageTile& tile,
                               int32_t x, int32_t y, uint32_t sample, uint32_t mask) {
  std::byte* row =
      tile.depth + sample * tile.depth_sample_pitch + static_cast<uint32_t>(y) / kBlockSide * tile.depth_pitch;
  const size_t index = static_cast<size_t>(x) * kBlockSide;
  if (state.depth_format == DepthFormat::single) {
    float* block = reinterpret_cast<float*>(row) + index;
    const BlockFloats stored = BlockFloats::load(block);
    mask &= compare(state.depth_compare, depth, stored);
    if (state.depth_write) depth.where(mask, stored).store(block);
  } else if (state.depth_format == DepthFormat::unorm24) {
    int32_t* block = reinterpret_cast<int32_t*>(row) + index;
    const BlockInts stored = BlockInts::load(block);
    const BlockInts value = rounded(depth * BlockFloats::all(0xFFFFFF));
    mask &= compare(state.depth_compare, value, stored & BlockInts::all(0xFFFFFF));
    if (state.depth_write) value.where(mask, stored).store(block);
  } else {
    uint16_t* block = reinterpret_cast<uint16_t*>(row) + index;
    const BlockInts stored = load_shorts(block);
    const BlockInts value = rounded(depth * BlockFloats::all(0xFFFF));
    mask &= compare(state.depth_compare, value, stored);
    if (state.depth_write) store_shorts(value.where(mask, stored), block);
  }
  return mask;
}

// Calls sink.add(x, y, sample, mask) for each sample of each block that may be covered, then sink.end_block(x, y,
// pixels).
template <bool kMultisampled, size_t kEdges, typename Sink>
HWY_INLINE void walk(const Primitive& primitive, const std::array<TileEdge<kMultisampled>, kEdges>& edges,
                     const CoverageState& state, CoverageTile& tile, Sink& sink) {
  const Rect box = primitive.bounds().moved(-tile.x, -tile.y) & Rect{0, 0, kTilePixels, kTilePixels};
  const uint32_t columns = (2U << ((box.right - 1) >> 2)) - (1U << (box.left >> 2));
  const bool wide = box.right - box.left > 8;
  // The lanes in which every edge's value is not negative.
  const auto inside = [&](const auto& value_of) HWY_ATTR {
    BlockInts signs = value_of(edges[0]) | value_of(edges[1]) | value_of(edges[2]);
    if constexpr (kEdges == 4) signs = signs | value_of(edges[3]);
    return BlockInts::all(-1) < signs;
  };
  using E = const TileEdge<kMultisampled>&;
  TileDepth<kMultisampled> depth;
  depth.set(primitive, state, tile);
  uint32_t passed = 0;
  const auto visit = [&](int32_t x, int32_t y, const auto& covered) HWY_ATTR __attribute__((always_inline)) {
    uint32_t pixels = 0;
    for (uint32_t sample = 0; sample < (kMultisampled ? state.samples.count : 1); ++sample) {
      uint32_t mask = (state.sample_mask >> sample & 1) != 0 ? covered(sample) : 0;
      if (state.depth_format != DepthFormat::none)
        mask = test_depth(depth.at(x, y, sample), state, tile, x, y, sample, mask);
      sink.add(x, y, sample, mask);
      pixels |= mask;
      passed += std::popcount(mask);
    }
    sink.end_block(x, y, pixels);
  };
  const uint32_t whole_columns = ((1U << (box.right >> 2)) - 1) & ~0U << ((box.left + 3) >> 2);
  for (int32_t y = box.top & ~3; y < box.bottom; y += 4) {
    const uint32_t rows = rows_between(box.top - y, box.bottom - y);
    uint32_t blocks = columns;
    if (wide) {
      blocks &= inside([&](E edge) HWY_ATTR { return edge.best_in_blocks(y); });
      uint32_t whole = whole_columns & inside([&](E edge) HWY_ATTR { return edge.worst_in_blocks(y); });
      for (blocks &= ~whole; whole != 0; whole &= whole - 1)
        visit(std::countr_zero(whole) * 4, y, [&](uint32_t) { return rows; });
    }
    for (; blocks != 0; blocks &= blocks - 1) {
      const int32_t x = std::countr_zero(blocks) * 4;
      const uint32_t in_box = rows & columns_between(box.left - x, box.right - x);
      visit(x, y, [&](uint32_t sample) HWY_ATTR {
        return in_box & inside([&](E edge) HWY_ATTR { return edge.at_pixels(x, y, sample); });
      });
    }
  }
  tile.samples_passed += passed;
}

template <bool kMultisampled, typename Sink>
HWY_INLINE void walk(const Primitive& primitive, const CoverageState& state, CoverageTile& tile, Sink& sink) {
  const auto local = [&](const Edge& edge) HWY_ATTR { return TileEdge<kMultisampled>(edge, tile, state.samples); };
  if (primitive.shape == Shape::triangle) {
    walk(primitive, std::array{local(primitive.edge(0)), local(primitive.edge(1)), local(primitive.edge(2))}, state,
         tile, sink);
  } else {
    const auto& edges = reinterpret_cast<const Quadrilateral&>(primitive).edges;
    walk(primitive, std::array{local(edges[0]), local(edges[1]), local(edges[2]), local(edges[3])}, state, tile, sink);
  }
}

struct BlockLister {
  HWY_INLINE void add(int32_t /*x*/, int32_t /*y*/, uint32_t sample, uint32_t mask) const {
    next->samples[sample] = static_cast<uint16_t>(mask);
  }
  HWY_INLINE void end_block(int32_t x, int32_t y, uint32_t pixels) {
    next->primitive = primitive;
    next->x = static_cast<uint8_t>(x);
    next->y = static_cast<uint8_t>(y);
    next->pixels = static_cast<uint16_t>(pixels);
    next += pixels != 0 ? 1 : 0;
  }

  const Primitive* primitive;
  CoveredBlock* next;
};

size_t cover(const Primitive& primitive, const CoverageState& given, CoverageTile& given_tile, CoveredBlock* blocks) {
  // Copies, which no store can change.
  const CoverageState state = given;
  CoverageTile tile = given_tile;
  BlockLister lister{&primitive, blocks};
  if (state.samples.count == 1) {
    walk<false>(primitive, state, tile, lister);
  } else {
    walk<true>(primitive, state, tile, lister);
  }
  given_tile.samples_passed = tile.samples_passed;
  return lister.next - blocks;
}

HWY_INLINE int32_t* owners_of(const CoverageTile& tile, uint32_t samples, uint32_t x, uint32_t y) {
  return reinterpret_cast<int32_t*>(tile.owners) + size_t{y * kTilePixels + x * kBlockSide} * samples;
}

struct Claimer {
  HWY_INLINE void add(int32_t x, int32_t y, uint32_t sample, uint32_t mask) const {
    int32_t* owners = owners_of(tile, samples, x, y) + size_t{sample} * kBlockTexels;
    BlockInts::all(owner).where(mask, BlockInts::load(owners)).store(owners);
  }
  HWY_INLINE void end_block(int32_t x, int32_t y, uint32_t pixels) const {
    tile.owned_blocks[y >> 2] |= (pixels != 0 ? 1U : 0U) << (x >> 2);
  }

  CoverageTile& tile;
  uint32_t samples;
  int32_t owner;
};

// Small triangles take too few turns of walk()'s loops for the processor to predict them. So their blocks are first
// listed without a branch, and then all visited in one loop.
template <bool kMultisampled>
class SmallTriangles {
 public:
  static constexpr size_t kCapacity = 32;

  // Only its edges bound a small triangle, so the scissor must not have cut its box.
  static HWY_INLINE bool accepts(const Primitive& primitive, const CoverageState& state) {
    const Rect box = primitive.bounds();
    const Rect& limit = state.scissor;
    const bool uncut =
        box.left > limit.left && box.top > limit.top && box.right < limit.right && box.bottom < limit.bottom;
    const int32_t spans = (((box.right - 1) >> 2) - (box.left >> 2)) | (((box.bottom - 1) >> 2) - (box.top >> 2));
    return uncut && spans < kMostAcross && primitive.shape == Shape::triangle;
  }

  HWY_INLINE bool is_full() const { return count_ == kCapacity; }

  HWY_INLINE void add(const Primitive& primitive, int32_t owner, const CoverageState& state, const CoverageTile& tile) {
    Triangle& triangle = triangles_[count_];
    triangle.owner = owner;
    triangle.depth.set(primitive, state, tile);
#pragma GCC unroll 3
    for (unsigned i = 0; i < 3; ++i) {
      const Edge edge = primitive.edge(i);
      triangle.a[i] = static_cast<float>(edge.a);
      triangle.b[i] = static_cast<float>(edge.b);
      for (uint32_t s = 0; s < (kMultisampled ? state.samples.count : 1); ++s) {
        const int64_t value =
            edge.at(tile.x * kSubPixels + state.samples.x[s], tile.y * kSubPixels + state.samples.y[s]);
        triangle.c[s][i] = static_cast<float>(value >> kSubPixelBits);
      }
    }
    const Rect box = primitive.bounds().moved(-tile.x, -tile.y) & Rect{0, 0, kTilePixels, kTilePixels};
    const int32_t across = ((box.right + 3) >> 2) - (box.left >> 2);
    const int32_t down = ((box.bottom + 3) >> 2) - (box.top >> 2);
    const auto first = static_cast<int32_t>(count_++ << 16) | (box.top & ~3) << 8 | (box.left & ~3);
    (BlockInts::load(kSteps[across - 1].data()) + BlockInts::all(first)).store(&blocks_[block_count_]);
    block_count_ += across * down;
  }

  HWY_INLINE void claim(const CoverageState& state, CoverageTile& tile) {
    const uint32_t samples = kMultisampled ? state.samples.count : 1;
    for (size_t i = 0; i < block_count_; ++i) {
      const Triangle& triangle = triangles_[blocks_[i] >> 16];
      const int32_t x = blocks_[i] & 0xFF;
      const int32_t y = blocks_[i] >> 8 & 0xFF;
      const Claimer claimer{tile, samples, triangle.owner};
      uint32_t pixels = 0;
      for (uint32_t s = 0; s < samples; ++s) {
        const auto edge = [&](size_t e) HWY_ATTR {
          return pixels_at(kPixelX, x)
              .times_plus(triangle.a[e],
                          pixels_at(kPixelY, y).times_plus(triangle.b[e], BlockFloats::all(triangle.c[s][e])));
        };
        uint32_t mask = BlockFloats::all(-1) < edge(0).lesser(edge(1)).lesser(edge(2));
        if (state.depth_format != DepthFormat::none)
          mask = test_depth(triangle.depth.at(x, y, s), state, tile, x, y, s, mask);
        claimer.add(x, y, s, mask);
        pixels |= mask;
        tile.samples_passed += std::popcount(mask);
      }
      claimer.end_block(x, y, pixels);
    }
    count_ = block_count_ = 0;
  }

 private:
  static constexpr int32_t kMostAcross = 4;

  // Edge functions in whole pixels from the tile's corner. They are whole numbers that floats hold exactly.
  struct Triangle {
    float a[3];
    float b[3];
    float c[kMultisampled ? kMaxSamples : 1][3];
    TileDepth<kMultisampled> depth;
    int32_t owner;
  };

  // For each width in blocks, the x and y of the blocks of a box, row by row.
  static constexpr auto kSteps = [] {
    std::array<std::array<int32_t, 16>, kMostAcross> steps{};
    for (int32_t across = 1; across <= kMostAcross; ++across) {
      for (int32_t i = 0; i < 16; ++i) steps[across - 1][i] = i / across * 4 << 8 | i % across * 4;
    }
    return steps;
  }();

  size_t count_ = 0;
  size_t block_count_ = 0;
  std::array<Triangle, kCapacity> triangles_;
  std::array<int32_t, 16 * kCapacity> blocks_;  // The triangle, y and x, from the highest byte down.
};

template <bool kMultisampled>
HWY_NOINLINE void claim_all(const Primitive* const* primitives, size_t count, uint32_t first,
                            const CoverageState& given, CoverageTile& given_tile) {
  // Copies, which no store can change.
  const CoverageState state = given;
  CoverageTile tile = given_tile;
  const bool all_samples = (~state.sample_mask & ((1U << state.samples.count) - 1)) == 0;
  SmallTriangles<kMultisampled> small;
  for (size_t i = 0; i < count;) {
    for (; i < count && all_samples && !small.is_full() && small.accepts(*primitives[i], state); ++i) {
      small.add(*primitives[i], static_cast<int32_t>(first + i + 1), state, tile);
    }
    const bool stopped_at_large = i < count && !small.is_full();
    small.claim(state, tile);
    if (!stopped_at_large) continue;
    Claimer claimer{tile, kMultisampled ? state.samples.count : 1, static_cast<int32_t>(first + i + 1)};
    walk<kMultisampled>(*primitives[i++], state, tile, claimer);
  }
  given_tile = tile;
}

void claim(const Primitive* const* primitives, size_t count, uint32_t first, const CoverageState& state,
           CoverageTile& tile) {
  (state.samples.count == 1 ? claim_all<false> : claim_all<true>)(primitives, count, first, state, tile);
}

HWY_INLINE void list_block(const Primitive* const* primitives, uint32_t samples, int32_t* owners, int32_t x, int32_t y,
                           BlockLister& lister) {
  std::array<uint32_t, kMaxSamples> left{};
  for (size_t s = 0; s < samples; ++s) left[s] = BlockInts::all(0) < BlockInts::load(owners + s * kBlockTexels);
  for (size_t first = 0; first < samples; ++first) {
    while (left[first] != 0) {
      const int32_t owner = owners[first * kBlockTexels + std::countr_zero(left[first])];
      uint32_t pixels = 0;
      for (uint32_t s = 0; s < samples; ++s) {
        const uint32_t mask = BlockInts::all(owner).equals(BlockInts::load(owners + size_t{s} * kBlockTexels));
        lister.add(x, y, s, mask);
        left[s] &= ~mask;
        pixels |= mask;
      }
      lister.primitive = primitives[owner - 1];
      lister.end_block(x, y, pixels);
    }
  }
  for (size_t s = 0; s < samples; ++s) BlockInts::all(0).store(owners + s * kBlockTexels);
}

size_t list_owned(const Primitive* const* primitives, uint32_t samples, uint32_t row, CoverageTile& tile,
                  CoveredBlock* blocks) {
  BlockLister lister{nullptr, blocks};
  const auto y = static_cast<int32_t>(row * kBlockSide);
  for (uint32_t owned = tile.owned_blocks[row]; owned != 0; owned &= owned - 1) {
    const int32_t x = std::countr_zero(owned) * 4;
    if (samples == 1) {
      list_block(primitives, 1, owners_of(tile, 1, x, y), x, y, lister);
    } else {
      list_block(primitives, samples, owners_of(tile, samples, x, y), x, y, lister);
    }
  }
  tile.owned_blocks[row] = 0;
  return lister.next - blocks;
}

}  // namespace pumice::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pumice::kernels {

RasterKernels raster_kernels_for(base::Isa isa) {
  RasterKernels table{.cover = PUMICE_FOR_ISA(isa, cover),
                      .claim = PUMICE_FOR_ISA(isa, claim),
                      .list_owned = PUMICE_FOR_ISA(isa, list_owned)};
  add_triangle_setup(table, isa);
  return table;
}

}  // namespace pumice::kernels
#endif
