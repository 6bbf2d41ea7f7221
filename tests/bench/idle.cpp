// What a device costs a process while it does nothing.
#include <unistd.h>

#include <chrono>
#include <ctime>
#include <fstream>
#include <thread>

#include "bench/bench.hpp"

namespace pumice::test {
namespace {

double resident_mebibytes() {
  double pages = 0;
  double resident = 0;
  std::ifstream("/proc/self/statm") >> pages >> resident;
  return resident * static_cast<double>(getpagesize()) / (1 << 20);
}

// The memory includes that of the loader and of loading the driver. One large fill first starts the driver's threads.
void idle(benchmark::State& state, size_t filled_bytes) {
  const double before = resident_mebibytes();
  Bench bench(state);
  {
    Workbench work(bench.gpu);
    const Buffer buffer = work.buffer(filled_bytes);
    work.submit([&](VkCommandBuffer commands) { vkCmdFillBuffer(commands, buffer, 0, VK_WHOLE_SIZE, 1); });
  }
  std::this_thread::sleep_for(std::chrono::milliseconds(50));
  const std::clock_t start = std::clock();
  while (state.KeepRunning()) std::this_thread::sleep_for(std::chrono::seconds(1));
  state.counters["processor_ms"] = static_cast<double>(std::clock() - start) * 1000 / CLOCKS_PER_SEC;
  state.counters["resident_MiB"] = resident_mebibytes() - before;
}
PUMICE_BENCHMARK(device, idle, 64 << 20)->Iterations(1);

}  // namespace
}  // namespace pumice::test
