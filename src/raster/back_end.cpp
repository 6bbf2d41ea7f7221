#include "raster/back_end.hpp"

#include <bit>
#include <new>
#include <utility>

namespace pumice::raster {
namespace {

using kernels::kTileBlocks;

constexpr size_t kTilePixels = size_t{image::kTileSide} * image::kTileSide;

}  // namespace

void BackEnd::begin_attachments(const PassDescription& pass, Sweep sweep, uint32_t layer, image::TileIndex tile) {
  size_t needed = kCacheLine;  // Generated code may read a little past the last attachment.
  for (const Attachment& attachment : pass.attachments) needed += TileAttachment::scratch_bytes(attachment);
  if (scratch_.size() < needed) scratch_ = base::Pages(needed);
  if (scratch_.data() == nullptr) throw std::bad_alloc();
  std::byte* scratch = scratch_.data();
  const Rect whole = image::tile_rect(tile);
  for (uint32_t i = 0; i < kAttachmentCount; ++i) {
    if (!pass.attachments[i].used()) continue;
    attachments_[i].begin(pass.attachments[i], layer, tile, whole & pass.area, sweep, scratch);
    scratch += TileAttachment::scratch_bytes(pass.attachments[i]);
  }
  resident_ = 0;
  coverage_.x = queue_.tile.x = whole.left;
  coverage_.y = queue_.tile.y = whole.top;
  for (int32_t i = 0; i < static_cast<int32_t>(kTileBlocks); ++i) {
    queue_.tile.block_x[i] = static_cast<float>(whole.left + 4 * i);
    queue_.tile.block_y[i] = static_cast<float>(whole.top + 4 * i);
  }
}

void BackEnd::run(const SweepWork& work, uint32_t bin, const Segment* segments) {
  const uint32_t layer = bin / work.grid.tiles;
  const image::TileIndex tile{bin % work.grid.tiles % work.grid.across, bin % work.grid.tiles / work.grid.across};
  if ((image::tile_rect(tile) & work.pass.area).empty() || (work.grid.layers > 1 && !work.pass.renders_layer(layer)))
    return;
  draws_ = work.draws;
  begin_attachments(work.pass, work.sweep, layer, tile);
  primitives_.clear();
  for (const Segment* segment = segments; segment != nullptr; segment = segment->next) {
    primitives_.insert(primitives_.end(), segment->primitives, segment->primitives + segment->count);
  }
  run_primitives();
  finish_draw();
  shade_visible();
  for (uint32_t i = 0; i < kAttachmentCount; ++i) {
    if (work.pass.attachments[i].used()) attachments_[i].end();
  }
}

// Another worker wrote the primitives, and each draw has its own constants, so both are fetched well ahead.
void BackEnd::run_primitives() {
  constexpr size_t kLongestRun = 32;
  const size_t size = primitives_.size();
  const auto ahead = [&](size_t index) { return primitives_[std::min(index, size - 1)]; };
  size_t fetched = 0;
  for (size_t begin = 0, end = 0; begin < size; begin = end) {
    for (; fetched < std::min(begin + 2 * kLongestRun, size); ++fetched) {
      __builtin_prefetch(primitives_[fetched]);
      __builtin_prefetch(&primitives_[fetched]->vertices);
    }
    const Primitive& first = *primitives_[end++];
    if (first.shape == kernels::Shape::clear) {
      clear(first);
      continue;
    }
    while (end < std::min(begin + kLongestRun, size) && primitives_[end]->draw == first.draw) ++end;
    if (const Primitive* later = ahead(end + 4); later->draw < draws_.size()) __builtin_prefetch(&draws_[later->draw]);
    if (const Primitive* next = ahead(end); next->draw < draws_.size() && next->draw != first.draw) {
      __builtin_prefetch(draws_[next->draw].resources);
      __builtin_prefetch(&draws_[next->draw].resources->push_constants);
      for (const float* vertex : next->vertices) __builtin_prefetch(vertex);
    }
    draw(first.draw, std::span(primitives_).subspan(begin, end - begin));
  }
}

void BackEnd::clear(const Primitive& rectangle) {
  const uint32_t attachment = rectangle.id;
  finish_draw();
  if (attachment < kMaxColourAttachments) shade_visible();
  attachments_[attachment].clear(rectangle.bounds(), clear_value_of(rectangle));
  resident_ &= ~(1U << attachment);
}

void BackEnd::finish_draw() {
  if (current_draw_ == kNoDraw) return;
  queue_.flush();
  const DrawPlan& plan = *draws_[std::exchange(current_draw_, kNoDraw)].plan;
  const uint64_t by_kernel = std::exchange(coverage_.samples_passed, 0);
  const uint64_t by_routine = std::exchange(queue_.tile.samples_passed, 0);
  if (Counter* passed = plan.counters.samples_passed)
    *passed += plan.fragments.kernel_counts_samples ? by_kernel : by_routine;
  plan.counters.add(Statistic::fragment_invocations, std::exchange(queue_.tile.invocations, 0));
}

void BackEnd::switch_to(uint32_t index) {
  finish_draw();
  const FragmentPlan& plan = draws_[index].plan->fragments;
  if (!plan.opaque && plan.quad_routine != nullptr) shade_visible();
  for (uint32_t missing = plan.attachments & ~resident_; missing != 0; missing &= missing - 1) {
    const int attachment = std::countr_zero(missing);
    const image::Stack& texels = attachments_[attachment].texels();
    queue_.tile.targets[attachment] = {texels.first.texels, texels.first.pitch, texels.pitch};
  }
  resident_ |= plan.attachments;
  const shader::TileTarget& depth = queue_.tile.targets[kDepthAttachment];
  coverage_.depth = depth.texels;
  coverage_.depth_pitch = depth.pitch;
  coverage_.depth_sample_pitch = depth.sample_pitch;
  queue_.select(draws_[index]);
  current_draw_ = index;
}

void BackEnd::draw(uint32_t index, std::span<const Primitive* const> primitives) {
  if (index != current_draw_) switch_to(index);
  const FragmentPlan& plan = draws_[index].plan->fragments;
  if (plan.opaque) return claim(plan, primitives);
  if (blocks_.size() <= kTileBlocks * kTileBlocks) blocks_.resize(kTileBlocks * kTileBlocks + 1);
  for (const Primitive* primitive : primitives) {
    const size_t count = kernels_.cover(*primitive, plan.coverage, coverage_, blocks_.data());
    if (count == 0 || plan.quad_routine == nullptr) continue;
    for (uint32_t rest = plan.published; rest != 0; rest &= rest - 1) {
      queue_.flush();
      attachments_[std::countr_zero(rest)].store();
    }
    queue_.add_in_order({blocks_.data(), count});
  }
}

void BackEnd::claim(const FragmentPlan& plan, std::span<const Primitive* const> primitives) {
  if (const size_t needed = kTilePixels * plan.coverage.samples.count; owners_.size() < needed + kCacheLine) {
    owners_.assign(needed + kCacheLine, 0);
    coverage_.owners = owners_.data() + -reinterpret_cast<uintptr_t>(owners_.data()) % kCacheLine / sizeof(uint32_t);
  }
  if (claiming_draws_.empty() || claiming_draws_.back().draw != current_draw_)
    claiming_draws_.push_back({current_draw_, 0});
  kernels_.claim(primitives.data(), primitives.size(), static_cast<uint32_t>(claimants_.size()), plan.coverage,
                 coverage_);
  claimants_.insert(claimants_.end(), primitives.begin(), primitives.end());
}

// No draw may be current.
void BackEnd::shade_visible() {
  if (claiming_draws_.empty()) return;
  const QueuedDraw& first = draws_[claiming_draws_[0].draw];
  const uint32_t samples = first.plan->fragments.coverage.samples.count;
  const size_t most_in_row = kTilePixels / kTileBlocks * samples;
  size_t count = 0;
  for (uint32_t row = 0; row < kTileBlocks; ++row) {
    if (blocks_.size() <= count + most_in_row) blocks_.resize(2 * (count + most_in_row));
    count += kernels_.list_owned(claimants_.data(), samples, row, coverage_, &blocks_[count]);
  }
  if (claiming_draws_.size() == 1) {
    queue_.select(first);
    queue_.add_disjoint({blocks_.data(), count});
    queue_.flush();
  } else {
    shade_visible_by_draw(count);
  }
  claimants_.clear();
  claiming_draws_.clear();
}

void BackEnd::shade_visible_by_draw(size_t count) {
  const std::span blocks(blocks_.data(), count);
  ClaimingDraw* latest = claiming_draws_.data();
  const auto owner_of = [&](const CoveredBlock& block) -> ClaimingDraw& {
    const uint32_t draw = block.primitive->draw;
    if (latest->draw != draw) latest = &*std::ranges::lower_bound(claiming_draws_, draw, {}, &ClaimingDraw::draw);
    return *latest;
  };
  for (const CoveredBlock& block : blocks) ++owner_of(block).blocks;
  uint32_t start = 0;
  for (ClaimingDraw& draw : claiming_draws_) start += std::exchange(draw.blocks, start);
  if (sorted_blocks_.size() < count) sorted_blocks_.resize(blocks_.size());
  for (const CoveredBlock& block : blocks) sorted_blocks_[owner_of(block).blocks++] = block;
  start = 0;
  for (const ClaimingDraw& draw : claiming_draws_) {
    if (draw.blocks == start) continue;
    queue_.select(draws_[draw.draw]);
    queue_.add_disjoint(std::span(sorted_blocks_).subspan(start, draw.blocks - start));
    queue_.flush();
    start = draw.blocks;
  }
}

}  // namespace pumice::raster
