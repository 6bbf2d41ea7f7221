#include "shader/inspector.hpp"

#include <algorithm>

#include "base/settings.hpp"

namespace pumice::shader {

void Inspector::add_buffer(std::span<const std::byte> bytes) {
  if (!base::settings().debug(base::Debug::bounds)) return;
  const std::scoped_lock lock(mutex_);
  buffers_.emplace(reinterpret_cast<uintptr_t>(bytes.data()), bytes.size());
}

void Inspector::remove_buffer(std::span<const std::byte> bytes) {
  if (!base::settings().debug(base::Debug::bounds)) return;
  const std::scoped_lock lock(mutex_);
  const auto [first, last] = buffers_.equal_range(reinterpret_cast<uintptr_t>(bytes.data()));
  const auto found = std::find_if(first, last, [&](const auto& buffer) { return buffer.second == bytes.size(); });
  if (found != last) buffers_.erase(found);
}

bool Inspector::is_in_a_buffer(uintptr_t address, size_t size) const {
  const std::scoped_lock lock(mutex_);
  return std::any_of(
      std::make_reverse_iterator(buffers_.upper_bound(address)), buffers_.rend(),
      [&](const auto& buffer) { return size <= buffer.second && address - buffer.first <= buffer.second - size; });
}

}  // namespace pumice::shader
