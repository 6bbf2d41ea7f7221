// The address range of a sparse resource, into which the MMU maps blocks of shared memory.
#pragma once

#include <cstdint>
#include <span>

#include "base/function_ref.hpp"
#include "base/math.hpp"
#include "base/pages.hpp"

namespace pumice::base {

constexpr unsigned kSparseBlockShift = 16;
constexpr size_t kSparseBlockBytes = size_t{1} << kSparseBlockShift;

// Unbound blocks, and one more past the end, are private memory that starts as zeroes, so no access faults.
class SparsePages {
 public:
  // Fails with VK_ERROR_OUT_OF_DEVICE_MEMORY.
  explicit SparsePages(size_t size);

  std::byte* data() const { return range_.data(); }
  size_t size() const { return size_; }  // Whole blocks.

  // Whole blocks inside the range. `source` lies in Pages that are shared, or is null to unbind. Throws on failure.
  void bind(size_t offset, size_t size, std::byte* source) const;

  // A byte for each block from the one at `address` on, which is zero unless the block is bound.
  const std::byte* residency(const std::byte* address) const {
    return table_.data() + static_cast<size_t>(address - data()) / kSparseBlockBytes;
  }
  bool is_bound(const std::byte* address) const { return *residency(address) != std::byte{0}; }

  // Visits the longest parts of `bytes` that are bound.
  void for_each_bound(std::span<std::byte> bytes, FunctionRef<void(std::span<std::byte>)> visit) const;

 private:
  size_t size_;
  Pages range_;
  Pages table_;
};

}  // namespace pumice::base
