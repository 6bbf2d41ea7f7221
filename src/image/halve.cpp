#include "image/halve.hpp"

#include "base/math.hpp"
#include "image/transfer.hpp"

namespace pumice::image {
namespace {

void halve_through_rows(const Surface& destination, const Rect& rect, const Surface& source, VkOffset2D from) {
  constexpr int32_t kSide = 32;
  constexpr uint32_t kTexelBytes = 4;
  alignas(kCacheLine) std::byte large[4 * kSide * kSide * kTexelBytes];
  alignas(kCacheLine) std::byte small[kSide * kSide * kTexelBytes];
  const Surface read{large, size_t{2} * kSide * kTexelBytes, 2 * kSide, 2 * kSide, kTexelBytes};
  const Surface halved{small, size_t{kSide} * kTexelBytes, kSide, kSide, kTexelBytes};
  for (int32_t y = rect.top; y < rect.bottom; y += kSide) {
    for (int32_t x = rect.left; x < rect.right; x += kSide) {
      const Rect part = rect.moved(-x, -y) & halved.bounds();
      copy(read, {0, 0}, source,
           Rect::of_size(2 * part.width(), 2 * part.height())
               .moved(from.x + 2 * (x - rect.left), from.y + 2 * (y - rect.top)));
      kernels::active().halve_unorm8_rows({small, halved.pitch}, {large, read.pitch}, part.width(), part.height());
      copy(destination, {x, y}, halved, part);
    }
  }
}

}  // namespace

void halve_unorm8(const Surface& destination, const Rect& rect, const Surface& source, VkOffset2D from,
                  kernels::Stores stores) {
  const bool in_rows = destination.tiling == Tiling::linear && source.tiling == Tiling::linear;
  const bool in_blocks = destination.tiling == Tiling::blocks && source.tiling == Tiling::blocks &&
                         (rect.left | rect.top | rect.right | rect.bottom | from.x | from.y) % kBlockSide == 0;
  if (!in_rows && !in_blocks) return halve_through_rows(destination, rect, source, from);
  const kernels::Rows written{destination.address(rect.left, rect.top), destination.pitch};
  const kernels::Rows read{source.address(from.x, from.y), source.pitch};
  if (in_rows) return kernels::active().halve_unorm8_rows(written, read, rect.width(), rect.height());
  kernels::active().halve_unorm8(written, read, rect.width() / kBlockSide, rect.height() / kBlockSide, stores);
}

}  // namespace pumice::image
