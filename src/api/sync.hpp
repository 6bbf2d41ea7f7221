// Fences, semaphores and events.
#pragma once

#include "api/object.hpp"
#include "exec/queue.hpp"

namespace pumice::api {

class Fence : public Object {
 public:
  explicit Fence(bool signaled) : signal(signaled ? 1 : 0) {}

  exec::Signal signal;
};

class Semaphore : public Object {
 public:
  explicit Semaphore(const VkSemaphoreCreateInfo& info);

  // A wait or a signal. The value counts only for a timeline.
  exec::SignalOperation operation(uint64_t value) { return {&signal, binary ? 1 : value, binary}; }

  exec::Signal signal{0};
  bool binary = true;
};

class Event : public Object {
 public:
  exec::Signal signal{0};
};

}  // namespace pumice::api
