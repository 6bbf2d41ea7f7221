#include "process/process.hpp"

#include <dirent.h>
#include <dlfcn.h>
#include <pthread.h>

#include <fstream>

#include "support/process.hpp"

namespace pumice::test {
namespace {

size_t entries_in(const char* path) {
  DIR* folder = opendir(path);
  size_t count = 0;
  while (const dirent* entry = readdir(folder)) count += entry->d_name[0] != '.' ? 1 : 0;
  closedir(folder);
  return count;
}

// The C library hands out the lowest key that is free.
size_t first_free_key() {
  pthread_key_t key = 0;
  pthread_key_create(&key, nullptr);
  pthread_key_delete(key);
  return key;
}

}  // namespace

void in_new_process(const std::function<void()>& body, const char* errors) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  const auto run = [&] {
    body();
    // A child's own failures are not printed.
    const testing::TestResult& result = *testing::UnitTest::GetInstance()->current_test_info()->result();
    for (int i = 0; i < result.total_part_count(); ++i) std::cerr << result.GetTestPartResult(i);
    std::exit(result.Failed() ? 1 : 0);
  };
  EXPECT_EXIT(run(), testing::ExitedWithCode(0), errors);
}

Watch& use_watched_driver() {
  setenv("VK_DRIVER_FILES", PUMICE_WATCHED_DRIVER "/pumice_icd.json", 1);
  void* library = dlopen(PUMICE_WATCHED_DRIVER "/libwatched_driver.so", RTLD_NOW);
  if (library == nullptr) throw std::runtime_error(dlerror());
  return *static_cast<Watch*>(dlsym(library, "pumice_watch"));
}

std::map<std::string, size_t> holdings() {
  std::map<std::string, size_t> held{
      {"threads", own_thread_count()}, {"descriptors", entries_in("/proc/self/fd")}, {"keys", first_free_key()}};
  // A sanitizer maps memory for itself as it goes.
  if (kSanitized) return held;
  std::ifstream status("/proc/self/status");
  for (std::string word; status >> word;) {
    if (word == "VmSize:") status >> held["KiB mapped"];
  }
  return held;
}

}  // namespace pumice::test
