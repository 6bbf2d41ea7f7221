// The clock behind timestamps, time limits and traces.
#pragma once

#include <cstdint>
#include <ctime>

namespace pumice::base {

// Of CLOCK_MONOTONIC, which calibrated timestamps name as the device's time domain.
inline uint64_t nanoseconds_now() {
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC, &now);
  return static_cast<uint64_t>(now.tv_sec) * 1'000'000'000 + static_cast<uint64_t>(now.tv_nsec);
}

}  // namespace pumice::base
