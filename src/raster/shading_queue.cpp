#include "raster/shading_queue.hpp"

#include <algorithm>
#include <bit>

#include "base/math.hpp"

namespace pumice::raster {
namespace {

using shader::Quad;

// A bit in each group of four for the quads that have a covered pixel.
uint32_t used_quads(const CoveredBlock& block) {
  const uint32_t pairs = block.pixels | block.pixels >> 2;
  return (pairs | pairs >> 1) & 0x1111;
}

bool has_all_quads(const CoveredBlock& block) { return used_quads(block) == 0x1111; }

// Moves each quad's four bits to a 16-bit field of its own.
uint64_t spread(uint64_t mask) {
  mask = (mask | mask << 24) & 0x0000'00FF'0000'00FF;
  return (mask | mask << 12) & 0x000F'000F'000F'000F;
}

}  // namespace

void ShadingQueue::run(const jit::Routine& routine, const void* items, size_t count) {
  if (count != 0) routine(draw_->resources, &tile, &plan_->constants, items, count);
}

inline void ShadingQueue::append_quads(const CoveredBlock& block) {
  const uint32_t samples = plan_->coverage.samples.count;
  // For each quad, the coverage of samples 0 to 3 and of 4 to 7.
  uint64_t low = spread(samples == 1 ? block.pixels : block.samples[0]);
  uint64_t high = 0;
  for (uint32_t sample = 1; sample < samples; ++sample)
    (sample < 4 ? low : high) |= spread(block.samples[sample]) << sample % 4 * 4;
  const kernels::Primitive* primitive = block.primitive;
  for (const float* vertex : primitive->vertices) __builtin_prefetch(vertex);
  // The members x, y and index, which advance together.
  const uint32_t place = block.x | block.y << 8 | block.x << 18;
  size_t size = size_;
#pragma GCC unroll 4
  for (uint32_t quad = 0; quad < 4; ++quad) {
    const uint64_t coverage = (low >> 16 * quad & 0xFFFF) | (high >> 16 * quad & 0xFFFF) << 16;
    const uint32_t quad_place = place + (quad % 2 * 2 | quad / 2 * 2 << 8 | quad * 4 << 16);
    quads_[size] =
        std::bit_cast<Quad>(std::array{reinterpret_cast<uint64_t>(primitive), coverage | uint64_t{quad_place} << 32});
    size += coverage != 0 ? 1 : 0;
  }
  size_ = size;
}

// With copies that cover nothing.
void ShadingQueue::pad(size_t from, size_t to) {
  for (size_t i = from; i < to; ++i) {
    quads_[i] = quads_[from - 1];
    quads_[i].coverage = 0;
  }
}

void ShadingQueue::run_quads(size_t count) {
  size_t done = 0;
  if (const jit::Routine* routine = plan_->twin_quad_routine(round_down(count, 8)))
    run(*routine, quads_.data(), done = round_down(count, 8));
  run(*plan_->quad_routine->code, &quads_[done], count - done);
}

// Returns how many it took, which may leave the last.
size_t ShadingQueue::run_blocks(const jit::Routine& routine, std::span<const CoveredBlock> blocks) {
  const size_t count = blocks.size() & -(batch_ / 4);
  run(routine, blocks.data(), count);
  return count;
}

// The lanes of a batch run at once, so no two of them may touch one sample.
void ShadingQueue::separate_overlaps(size_t first_new) {
  const size_t batch_end = (first_new + batch_ - 1) & -batch_;
  bool overlaps = false;
  for (size_t i = first_new; i < std::min(batch_end, size_); ++i) {
    for (size_t j = first_new & -batch_; j < first_new; ++j) {
      const bool same_place = quads_[i].x == quads_[j].x && quads_[i].y == quads_[j].y;
      overlaps |= same_place && (plan_->orders_pixels || (quads_[i].coverage & quads_[j].coverage) != 0);
    }
  }
  if (!overlaps) return;
  std::copy_backward(&quads_[first_new], &quads_[size_], &quads_[size_ + batch_end - first_new]);
  size_ += batch_end - first_new;
  pad(first_new, batch_end);
}

void ShadingQueue::run_full_batches() {
  const size_t whole = size_ & -batch_;
  run_quads(whole);
  std::copy(&quads_[whole], &quads_[size_], quads_.begin());
  size_ -= whole;
}

void ShadingQueue::flush() {
  if (size_ == 0) return;
  pad(size_, round_up(size_, 4));
  run_quads(round_up(size_, 4));
  size_ = 0;
}

void ShadingQueue::add_in_order(std::span<const CoveredBlock> blocks) {
  // Whole blocks pay when few of their lanes are wasted.
  constexpr size_t kFewestBlocks = 8;
  if (blocks.size() >= kFewestBlocks &&
      static_cast<size_t>(std::ranges::count_if(blocks, has_all_quads)) * 4 >= blocks.size() * 3) {
    if (const jit::Routine* routine = plan_->block_routine(blocks.size())) {
      flush();
      blocks = blocks.subspan(run_blocks(*routine, blocks));
    }
  }
  const size_t first_new = size_;
  for (const CoveredBlock& block : blocks) append_quads(block);
  separate_overlaps(first_new);
  if (size_ >= kRunLength) run_full_batches();
}

void ShadingQueue::add_disjoint(std::span<CoveredBlock> blocks) {
  const jit::Routine* routine = plan_->block_routine(0);
  size_t whole = 0;
  for (const CoveredBlock& block : blocks) {
    if (has_all_quads(block)) {
      ++whole;
      if (routine != nullptr) {
        blocks[whole - 1] = block;
        continue;
      }
    }
    append_quads(block);
    if (size_ >= kRunLength) run_full_batches();
  }
  if (routine != nullptr) {
    if (run_blocks(*routine, blocks.first(whole)) != whole) append_quads(blocks[whole - 1]);
  } else {
    plan_->block_routine(whole);
  }
}

}  // namespace pumice::raster
