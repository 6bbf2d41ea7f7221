// Collects the covered blocks of one draw in one tile, packs them into full batches of lanes, and runs the fragment
// routine on them.
#pragma once

#include "raster/queued_draw.hpp"

namespace pumice::raster {

using kernels::CoveredBlock;

class ShadingQueue {
 public:
  // The queue must be empty.
  void select(const QueuedDraw& draw) {
    draw_ = &draw;
    plan_ = &draw.plan->fragments;
    batch_ = plan_->twins ? 8 : 4;
  }

  // The blocks of one primitive, which is drawn over all that was added before.
  void add_in_order(std::span<const CoveredBlock> blocks);
  // Blocks of any primitives, no two of which share a sample. They are left in no particular order.
  void add_disjoint(std::span<CoveredBlock> blocks);
  void flush();

  shader::FragmentTile tile{};

 private:
  // The queue runs at this length, so that it stays in the first-level cache.
  static constexpr size_t kRunLength = 512;
  static constexpr size_t kTileQuads = size_t{4} * kernels::kTileBlocks * kernels::kTileBlocks;

  void append_quads(const CoveredBlock& block);
  void separate_overlaps(size_t first_new);
  void pad(size_t from, size_t to);
  void run_quads(size_t count);
  size_t run_blocks(const jit::Routine& routine, std::span<const CoveredBlock> blocks);
  void run_full_batches();
  void run(const jit::Routine& routine, const void* items, size_t count);

  const QueuedDraw* draw_ = nullptr;
  const FragmentPlan* plan_ = nullptr;
  size_t batch_ = 4;  // How many quads may run at once.
  size_t size_ = 0;
  alignas(64) std::array<shader::Quad, kRunLength + kTileQuads + 16> quads_;
};

}  // namespace pumice::raster
