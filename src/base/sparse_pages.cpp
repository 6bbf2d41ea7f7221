#include "base/sparse_pages.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cstring>

#include "base/error.hpp"

namespace pumice::base {

SparsePages::SparsePages(size_t size)
    : size_(round_up(size, kSparseBlockBytes)),
      range_(size_ + kSparseBlockBytes, Pages::Kind::reserved),
      table_(size_ / kSparseBlockBytes + sizeof(uint32_t), Pages::Kind::reserved) {
  if (range_.data() == nullptr || table_.data() == nullptr) {
    fail(VK_ERROR_OUT_OF_DEVICE_MEMORY, "the system refused %zu bytes of address space", size);
  }
}

void SparsePages::bind(size_t offset, size_t size, std::byte* source) const {
  if (size == 0) return;
  std::byte* target = data() + offset;
  // With an old size of zero, mremap maps shared pages a second time.
  const void* mapping = source != nullptr ? mremap(source, 0, size, MREMAP_MAYMOVE | MREMAP_FIXED, target)
                                          : mmap(target, size, PROT_READ | PROT_WRITE,
                                                 MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED, -1, 0);
  if (mapping == MAP_FAILED) {
    fail(VK_ERROR_OUT_OF_DEVICE_MEMORY, "the system refused a sparse binding; vm.max_map_count limits their number");
  }
  std::memset(table_.data() + offset / kSparseBlockBytes, source != nullptr ? 1 : 0, size / kSparseBlockBytes);
}

void SparsePages::for_each_bound(std::span<std::byte> bytes, FunctionRef<void(std::span<std::byte>)> visit) const {
  if (bytes.empty()) return;
  const auto start = static_cast<size_t>(bytes.data() - data());
  const size_t end = start + bytes.size();
  for (size_t first = start, next = start; first < end; first = next) {
    const bool bound = is_bound(data() + first);
    while (next < end && is_bound(data() + next) == bound) next = std::min(round_up(next + 1, kSparseBlockBytes), end);
    if (bound) visit({data() + first, next - first});
  }
}

}  // namespace pumice::base
