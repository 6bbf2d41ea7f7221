// What a device knows for the settings that look for faults in the application's shaders: PUMICE_TIMEOUT and
// PUMICE_DEBUG=bounds. With neither, nothing is kept here and no code is added.
#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <mutex>
#include <span>

namespace pumice::shader {

// Any number of threads may use it at once.
class Inspector {
 public:
  // The memory of live buffers, which is what device addresses may point into.
  void add_buffer(std::span<const std::byte> bytes);
  void remove_buffer(std::span<const std::byte> bytes);
  bool is_in_a_buffer(uintptr_t address, size_t size) const;

  // Once it is set, every shader of the device ends at once, and the device is lost at the end of the batch.
  std::atomic<uint32_t> timed_out{0};

 private:
  mutable std::mutex mutex_;
  std::multimap<uintptr_t, size_t> buffers_;  // Sizes by address. Buffers may alias.
};

}  // namespace pumice::shader
