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

// Fills the batch that ends short at `end` with copies that cover nothing.
void ShadingQueue::pad_batch(size_t end) {
  for (size_t i = end; i % 4 != 0; ++i) {
    quads_[i] = quads_[end - 1];
    quads_[i].coverage = 0;
  }
}

// The lanes of a batch run at once, so no two of them may touch one sample.
void ShadingQueue::separate_overlaps(size_t first_new) {
  const size_t batch_end = round_up(first_new, 4);
  bool overlaps = false;
  for (size_t i = first_new; i < std::min(batch_end, size_); ++i) {
    for (size_t j = round_down(first_new, 4); j < first_new; ++j) {
      const bool same_place = quads_[i].x == quads_[j].x && quads_[i].y == quads_[j].y;
      overlaps |= same_place && (plan_->orders_pixels || (quads_[i].coverage & quads_[j].coverage) != 0);
    }
  }
  if (!overlaps) return;
  std::copy_backward(&quads_[first_new], &quads_[size_], &quads_[size_ + batch_end - first_new]);
  size_ += batch_end - first_new;
  pad_batch(first_new);
}

void ShadingQueue::run_full_batches() {
  const size_t whole = round_down(size_, 4);
  run(*plan_->quad_routine->code, quads_.data(), whole);
  std::copy(&quads_[whole], &quads_[size_], quads_.begin());
  size_ -= whole;
}

void ShadingQueue::flush() {
  if (size_ == 0) return;
  pad_batch(size_);
  run(*plan_->quad_routine->code, quads_.data(), round_up(size_, 4));
  size_ = 0;
}

void ShadingQueue::add_in_order(std::span<const CoveredBlock> blocks) {
  // Whole blocks pay when few of their lanes are wasted.
  constexpr size_t kFewestBlocks = 8;
  if (blocks.size() >= kFewestBlocks &&
      static_cast<size_t>(std::ranges::count_if(blocks, has_all_quads)) * 4 >= blocks.size() * 3) {
    if (const jit::Routine* routine = plan_->block_routine(blocks.size())) {
      flush();
      return run(*routine, blocks.data(), blocks.size());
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
    run(*routine, blocks.data(), whole);
  } else {
    plan_->block_routine(whole);
  }
}

}  // namespace pumice::raster
