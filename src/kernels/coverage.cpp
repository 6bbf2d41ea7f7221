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

template <typename T>
alignas(64) constexpr T kLaneX[16] = {0, 1, 0, 1, 2, 3, 2, 3, 0, 1, 0, 1, 2, 3, 2, 3};
template <typename T>
alignas(64) constexpr T kLaneY[16] = {0, 0, 1, 1, 0, 0, 1, 1, 2, 2, 3, 3, 2, 2, 3, 3};
alignas(64) constexpr int32_t kBlockX[16] = {0, 4, 8, 12, 16, 20, 24, 28, 32, 36, 40, 44, 48, 52, 56, 60};

// An edge function in whole pixels from the tile's corner. Dropping the sub-pixel bits of the constant keeps its sign
// at every pixel, and so does clamping a constant too large for the tile to make up.
template <bool kMultisampled>
struct TileEdge {
  HWY_INLINE TileEdge(const Edge& edge, const CoverageTile& tile, const SamplePattern& samples)
      : a(edge.a),
        b(edge.b),
        lanes(BlockInts::all(a) * BlockInts::load(kLaneX<int32_t>) +
              BlockInts::all(b) * BlockInts::load(kLaneY<int32_t>)) {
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

// The same arithmetic as the depth test of generated code, so that either gives the same bits.
HWY_INLINE uint32_t test_depth(const Primitive& primitive, const CoverageState& state, const CoverageTile& tile,
                               int32_t x, int32_t y, uint32_t sample, uint32_t mask) {
  const auto from_origin = [](int32_t pixel, int32_t sub_pixel, float origin, const float* lanes) HWY_ATTR {
    return BlockFloats::all(static_cast<float>(pixel * kSubPixels + sub_pixel) * (1.0F / kSubPixels) - origin) +
           BlockFloats::load(lanes);
  };
  const BlockFloats dx = from_origin(tile.x + x, state.samples.x[sample], primitive.origin_x, kLaneX<float>);
  const BlockFloats dy = from_origin(tile.y + y, state.samples.y[sample], primitive.origin_y, kLaneY<float>);
  const Plane& plane = primitive.depth;
  const DepthRange& range = state.depth_ranges[primitive.viewport];
  const BlockFloats depth =
      (BlockFloats::all(plane.at_origin) + BlockFloats::all(plane.per_x) * dx + BlockFloats::all(plane.per_y) * dy)
          .clamped(range.low, range.high);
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
  uint32_t passed = 0;
  for (int32_t y = box.top & ~3; y < box.bottom; y += 4) {
    const uint32_t rows = rows_between(box.top - y, box.bottom - y);
    uint32_t blocks = columns;
    uint32_t whole_blocks = 0;
    if (wide) {
      blocks &= inside([&](E edge) HWY_ATTR { return edge.best_in_blocks(y); });
      whole_blocks = inside([&](E edge) HWY_ATTR { return edge.worst_in_blocks(y); });
    }
    for (; blocks != 0; blocks &= blocks - 1) {
      const int32_t x = std::countr_zero(blocks) * 4;
      const uint32_t in_box = rows & columns_between(box.left - x, box.right - x);
      const bool whole = (whole_blocks & blocks & -blocks) != 0;
      uint32_t pixels = 0;
      for (uint32_t sample = 0; sample < (kMultisampled ? state.samples.count : 1); ++sample) {
        uint32_t mask = (state.sample_mask >> sample & 1) != 0 ? in_box : 0;
        if (!whole) mask &= inside([&](E edge) HWY_ATTR { return edge.at_pixels(x, y, sample); });
        if (state.depth_format != DepthFormat::none) mask = test_depth(primitive, state, tile, x, y, sample, mask);
        sink.add(x, y, sample, mask);
        pixels |= mask;
        passed += std::popcount(mask);
      }
      sink.end_block(x, y, pixels);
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

size_t cover(const Primitive& primitive, const CoverageState& state, CoverageTile& tile, CoveredBlock* blocks) {
  BlockLister lister{&primitive, blocks};
  if (state.samples.count == 1) {
    walk<false>(primitive, state, tile, lister);
  } else {
    walk<true>(primitive, state, tile, lister);
  }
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

template <bool kMultisampled>
HWY_NOINLINE void claim_all(const Primitive* const* primitives, size_t count, uint32_t first,
                            const CoverageState& given, CoverageTile& tile) {
  constexpr size_t kLookAhead = 6;
  const CoverageState state = given;  // A copy, which no store can change.
  for (size_t i = 0; i < count; ++i) {
    const Primitive* later = primitives[std::min(i + kLookAhead, count - 1)];
    __builtin_prefetch(later);
    __builtin_prefetch(&later->vertices);
    Claimer claimer{tile, kMultisampled ? state.samples.count : 1, static_cast<int32_t>(first + i + 1)};
    walk<kMultisampled>(*primitives[i], state, tile, claimer);
  }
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
