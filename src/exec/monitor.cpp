#include "exec/monitor.hpp"

namespace pumice::exec {

void Monitor::notify() {
  if (waiters_ == 0) return;
  // A waiter holds the mutex from testing its condition until it sleeps.
  { const std::lock_guard lock(mutex_); }
  changed_.notify_all();
}

VkResult Monitor::wait(base::FunctionRef<bool()> condition, uint64_t timeout_nanoseconds) {
  bool met = condition();
  if (!met && timeout_nanoseconds != 0) {
    // Longer timeouts, of more than a century, would overflow the clock.
    constexpr uint64_t kLongest = uint64_t{1} << 62;
    std::unique_lock lock(mutex_);
    ++waiters_;
    changed_.wait_for(lock, std::chrono::nanoseconds(std::min(timeout_nanoseconds, kLongest)),
                      [&] { return (met = condition()) || lost_; });
    --waiters_;
  }
  if (lost_) return VK_ERROR_DEVICE_LOST;
  return met ? VK_SUCCESS : VK_TIMEOUT;
}

void Monitor::lose_device() {
  lost_ = true;
  notify();
}

}  // namespace pumice::exec
