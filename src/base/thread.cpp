#include "base/thread.hpp"

#include <csignal>
#include <cstring>

#include "base/error.hpp"
#include "base/float_mode.hpp"
#include "base/math.hpp"

namespace pumice::base {
namespace {

// Set explicitly, because some C libraries give threads very small stacks.
constexpr size_t kStackBytes = 8 * MiB;

void* run_body(void* body) {
  const DefaultFloatMode mode;
  (*static_cast<std::function<void()>*>(body))();
  return nullptr;
}

}  // namespace

Thread::Thread(const char* name, std::function<void()> body) : body_(std::move(body)) {
  // A new thread inherits its creator's signal mask.
  sigset_t blocked;
  sigset_t original;
  sigfillset(&blocked);
  for (const int fault : {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGTRAP, SIGSYS}) sigdelset(&blocked, fault);
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, kStackBytes);
  pthread_sigmask(SIG_SETMASK, &blocked, &original);
  const int error = pthread_create(&handle_, &attributes, run_body, &body_);
  pthread_sigmask(SIG_SETMASK, &original, nullptr);
  pthread_attr_destroy(&attributes);
  if (error != 0) fail(VK_ERROR_OUT_OF_HOST_MEMORY, "cannot start a thread: %s", std::strerror(error));
  pthread_setname_np(handle_, name);
}

Thread::~Thread() { pthread_join(handle_, nullptr); }

}  // namespace pumice::base
