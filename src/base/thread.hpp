// A thread of the driver's own.
#pragma once

#include <pthread.h>

#include <functional>

namespace pumice::base {

// It is named for debuggers, takes none of the application's asynchronous signals, runs in the default floating-point
// mode, and is joined when destroyed.
class Thread {
 public:
  // Fails with VK_ERROR_OUT_OF_HOST_MEMORY if the system refuses another thread.
  Thread(const char* name, std::function<void()> body);
  ~Thread();

  Thread(const Thread&) = delete;
  Thread& operator=(const Thread&) = delete;

 private:
  std::function<void()> body_;
  pthread_t handle_{};
};

}  // namespace pumice::base
