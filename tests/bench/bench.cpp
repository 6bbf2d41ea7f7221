// usage: pumice-bench [MANIFEST] [--benchmark_filter=REGEX ...]
// Measures the Vulkan 1.3 driver that the manifest names, or this build of Pumice.
#include "bench/bench.hpp"

#include <cstdio>
#include <cstdlib>

namespace pumice::test {

void Bench::run(const Recorder& recorder) {
  const VkCommandBufferBeginInfo begin{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, nullptr,
                                       VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT};
  VK_CHECK(vkBeginCommandBuffer(commands_, &begin));
  recorder(commands_);
  barrier(commands_);
  VK_CHECK(vkEndCommandBuffer(commands_));
  const VkSubmitInfo batch{VK_STRUCTURE_TYPE_SUBMIT_INFO, nullptr, 0, nullptr, nullptr, 1, &commands_};
  VK_CHECK(vkQueueSubmit(gpu.universal_queue.handle, 1, &batch, done_));
  VK_CHECK(vkWaitForFences(device, 1, &done_, VK_TRUE, UINT64_MAX));
  VK_CHECK(vkResetFences(device, 1, &done_));
}

void Bench::measure(const Recorder& recorder) {
  run(recorder);
  while (state_.KeepRunning()) run(recorder);
}

}  // namespace pumice::test

int main(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  if (argc > 2 || (argc == 2 && argv[1][0] == '-')) {
    std::fprintf(stderr, "usage: %s [MANIFEST] [--benchmark_filter=REGEX ...]\n", argv[0]);
    return 2;
  }
  const char* manifest = argc == 2 ? argv[1] : PUMICE_MANIFEST;
  setenv("VK_DRIVER_FILES", manifest, 1);
  setenv("VK_LOADER_LAYERS_DISABLE", "~implicit~", 1);
  try {
    benchmark::AddCustomContext("device", pumice::test::Device(nullptr, true).properties.deviceName);
    benchmark::RunSpecifiedBenchmarks();
  } catch (const std::exception& error) {
    std::fprintf(stderr, "pumice-bench: %s: %s\n", manifest, error.what());
    return 1;
  }
}
