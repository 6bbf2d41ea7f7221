// The next level of a mip chain: each texel is the mean of one 2×2 quad, which is four consecutive texels of a block.
#include "kernels/targets.hpp"

#include <span>

#include "kernels/families.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/halve.cpp"
#include <hwy/foreach_target.h>

#include "kernels/lines-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace pumice::kernels::HWY_NAMESPACE {

constexpr uint32_t kEvenBytes = 0x00FF00FF;
constexpr uint32_t kRounding = 0x00020002;

// `upper` and `lower` are two blocks each. Even and odd bytes are summed apart, in the 16 bits that hold them.
template <Stores kStores>
HWY_INLINE void halve_block(uint32_t* block, const uint32_t* upper, const uint32_t* lower) {
  const auto source = [&](size_t texel) { return texel < 32 ? upper + texel : lower + (texel - 32); };
#if HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128
  const hn::CappedTag<uint32_t, kBlockTexels> d;
  const size_t lanes = hn::Lanes(d);
  const auto mask = hn::Set(d, kEvenBytes);
  for (size_t i = 0; i < kBlockTexels; i += lanes) {
    const auto load = [&](size_t index) HWY_ATTR { return hn::Load(d, source(4 * i + index * lanes)); };
    const auto first_left = hn::ConcatEven(d, load(1), load(0));
    const auto first_right = hn::ConcatOdd(d, load(1), load(0));
    const auto second_left = hn::ConcatEven(d, load(3), load(2));
    const auto second_right = hn::ConcatOdd(d, load(3), load(2));
    auto even = hn::Set(d, kRounding);
    auto odd = even;
    for (const auto& corner :
         {hn::ConcatEven(d, second_left, first_left), hn::ConcatOdd(d, second_left, first_left),
          hn::ConcatEven(d, second_right, first_right), hn::ConcatOdd(d, second_right, first_right)}) {
      even = hn::Add(even, hn::And(corner, mask));
      odd = hn::Add(odd, hn::And(hn::ShiftRight<8>(corner), mask));
    }
    const auto mean = hn::Or(hn::And(hn::ShiftRight<2>(even), mask), hn::AndNot(mask, hn::ShiftLeft<6>(odd)));
    if constexpr (kStores == Stores::streaming) {
      hn::Stream(mean, d, block + i);
    } else {
      hn::Store(mean, d, block + i);
    }
  }
#else
  for (size_t i = 0; i < kBlockTexels; ++i) {
    uint32_t even = kRounding;
    uint32_t odd = kRounding;
    for (const uint32_t texel : std::span(source(4 * i), 4)) {
      even += texel & kEvenBytes;
      odd += texel >> 8 & kEvenBytes;
    }
    block[i] = (even >> 2 & kEvenBytes) | (odd << 6 & ~kEvenBytes);
  }
#endif
}

template <Stores kStores>
HWY_INLINE void halve_rows(Rows destination, Rows source, size_t across, size_t block_rows) {
  for (size_t row = 0; row < block_rows; ++row) {
    auto* blocks = reinterpret_cast<uint32_t*>(destination.first + row * destination.pitch);
    const auto* upper = reinterpret_cast<const uint32_t*>(source.first + 2 * row * source.pitch);
    const uint32_t* lower = upper + source.pitch / 4;
    for (size_t i = 0; i < across * kBlockTexels; i += kBlockTexels) {
      halve_block<kStores>(blocks + i, upper + 2 * i, lower + 2 * i);
    }
  }
}

void halve_unorm8(Rows destination, Rows source, size_t across, size_t block_rows, Stores stores) {
  if (stores == Stores::streaming) {
    halve_rows<Stores::streaming>(destination, source, across, block_rows);
  } else {
    halve_rows<Stores::cached>(destination, source, across, block_rows);
  }
  finish(stores);
}

}  // namespace pumice::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pumice::kernels {

void add_halving(Kernels& table, base::Isa isa) { table.halve_unorm8 = PUMICE_FOR_ISA(isa, halve_unorm8); }

}  // namespace pumice::kernels
#endif
