// The PUMICE_* variables. They are read once, so each case runs in a process of its own.
#include <algorithm>
#include <cstdlib>
#include <filesystem>

#include "api/api_test.hpp"
#include "base/cpu.hpp"
#include "base/math.hpp"
#include "support/process.hpp"

namespace pumice::test {
namespace {

// What the other tests run: it fills a buffer and says what it ran on.
TEST(SettingsProbe, FillsABuffer) {
  Device gpu(nullptr, true);
  Workbench bench(gpu);
  const Buffer target = bench.buffer(4 * MiB);
  bench.submit([&](VkCommandBuffer commands) { vkCmdFillBuffer(commands, target, 0, VK_WHOLE_SIZE, 0x07070707); });
  EXPECT_TRUE(repeats(target.bytes().last(64), {7}));
  VkPhysicalDeviceDriverProperties driver{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DRIVER_PROPERTIES};
  VkPhysicalDeviceProperties2 properties{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, &driver};
  vkGetPhysicalDeviceProperties2(gpu.physical, &properties);
  std::printf("device: %s %s\nprocess threads: %td\n", gpu.properties.deviceName, driver.driverInfo,
              std::distance(std::filesystem::directory_iterator("/proc/self/task"), {}));
}

TEST(FaultProbe, ReachesOutOfRange) {
  Device gpu;
  PipelineWorkbench bench(gpu);
  const Buffer addressed = bench.filled_buffer(8, 0, VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT);
  const Buffer data = bench.buffer_of(std::vector<uint64_t>{bench.address_of(addressed), 0});
  bench.dispatch(R"(
    #extension GL_EXT_buffer_reference : require
    layout(local_size_x = 3) in;
    layout(buffer_reference) buffer Far { uint words[]; };
    layout(binding = 0) buffer Data { Far far; uint words[]; } data;
    uint pair[2];
    void main() {
      uint i = gl_LocalInvocationIndex;
      pair[i] = 1;
      data.words[i] = data.far.words[i] + pair[i % 2];
    })",
                 {storage(data)}, {4, 1, 1});
  EXPECT_EQ(data.read<uint32_t>()[3], 1);
}

TEST(FaultProbe, LoopsForEver) {
  if (std::getenv("PUMICE_TIMEOUT") == nullptr) GTEST_SKIP() << "Another test runs this one, with a timeout.";
  Device gpu;
  PipelineWorkbench bench(gpu);
  const Pipeline endless = bench.compute_pipeline(R"(
    layout(local_size_x = 32) in;
    layout(binding = 0) buffer Data { uint zero; };
    void main() { while (zero == 0) barrier(); })",
                                                  {storage(bench.filled_buffer(4, 0))});
  EXPECT_THROW(bench.dispatch(endless, {10000, 1, 1}), std::runtime_error);
  EXPECT_EQ(vkDeviceWaitIdle(gpu.handle), VK_ERROR_DEVICE_LOST);
}

struct Probe {
  explicit Probe(const std::string& variables, const std::string& test = "SettingsProbe.*") {
    const Outcome outcome =
        run_shell("env -u PUMICE_ISA -u PUMICE_THREADS -u PUMICE_DEBUG " + variables + " '" +
                  std::filesystem::read_symlink("/proc/self/exe").string() + "' --gtest_filter=" + test);
    EXPECT_EQ(outcome.status, 0) << outcome.output;
    text = outcome.output;
  }

  std::vector<std::string> lines(const std::string& prefix) const {
    std::vector<std::string> found;
    std::istringstream stream(text);
    for (std::string line; std::getline(stream, line);) {
      if (line.starts_with(prefix)) found.push_back(line);
    }
    return found;
  }

  // Exactly one line starts with `prefix`, and it holds all of `words`.
  testing::AssertionResult says(const std::string& prefix, const std::vector<std::string>& words) const {
    const auto found = lines(prefix);
    const auto holds = [&](const std::string& word) { return found[0].find(word) != std::string::npos; };
    if (found.size() == 1 && std::ranges::all_of(words, holds)) return testing::AssertionSuccess();
    return testing::AssertionFailure() << text;
  }

  std::string text;
};

TEST(Settings, BoundsNamesEachStrayAccessOnce) {
  const Probe probe("PUMICE_DEBUG=bounds", "FaultProbe.ReachesOutOfRange");
  const auto reports = probe.lines("pumice: the compute shader \"main\", at word ");
  ASSERT_EQ(reports.size(), 3) << probe.text;
  EXPECT_TRUE(reports[0].ends_with("in \"pair\": index 2 is outside 2 elements")) << reports[0];
  EXPECT_TRUE(reports[1].ends_with("are in no buffer")) << reports[1];
  EXPECT_TRUE(reports[2].ends_with("\"data\" (set 0, binding 0): 4 bytes at offset 16 are outside a range of 16"))
      << reports[2];
  EXPECT_TRUE(Probe("", "FaultProbe.ReachesOutOfRange").lines("pumice:").empty());
}

TEST(Settings, ATimeoutTurnsAnEndlessShaderIntoALostDevice) {
  EXPECT_TRUE(
      Probe("PUMICE_TIMEOUT=0.05", "FaultProbe.LoopsForEver").says("pumice:", {"compute shader", "PUMICE_TIMEOUT"}));
  EXPECT_TRUE(Probe("PUMICE_TIMEOUT=soon").says("pumice:", {"PUMICE_TIMEOUT=soon", "seconds"}));
}

TEST(Settings, ByDefaultTheBestInstructionSetIsUsedInSilence) {
  const Probe probe("");
  EXPECT_TRUE(probe.says("device:", {"Pumice", base::isa_name(base::best_isa())}));
  EXPECT_TRUE(probe.lines("pumice:").empty()) << probe.text;
}

TEST(Settings, LetterCaseDoesNotMatter) {
  const Probe probe("PUMICE_ISA=PortAble PUMICE_DEBUG=COMMANDS");
  EXPECT_TRUE(probe.says("device:", {"portable"}));
  EXPECT_TRUE(probe.says("pumice: fill", {}));
}

TEST(Settings, AnUnknownInstructionSetGetsTheChoicesAndTheDefault) {
  const Probe probe("PUMICE_ISA=mmx");
  EXPECT_TRUE(probe.says("pumice:", {"PUMICE_ISA=mmx", "portable", base::isa_name(base::best_isa())}));
  EXPECT_TRUE(probe.says("device:", {base::isa_name(base::best_isa())}));
}

TEST(Settings, TheThreadCountIncludesTheCaller) {
  EXPECT_TRUE(Probe("PUMICE_THREADS=1").says("process threads:", {" 1"}));
  EXPECT_TRUE(Probe("PUMICE_THREADS=5").says("process threads:", {" 5"}));
}

TEST(Settings, ABadThreadCountGetsOneLine) {
  for (const std::string value : {"0", "-2", "two", "3x", "99999999999999999999"}) {
    EXPECT_TRUE(Probe("PUMICE_THREADS=" + value).says("pumice:", {"PUMICE_THREADS=" + value, "from 1 to"}));
  }
}

TEST(Settings, HelpListsTheDebugOptions) { EXPECT_TRUE(Probe("PUMICE_DEBUG=help").says("  commands", {"executed"})); }

TEST(Settings, AnUnknownDebugOptionLeavesTheOthersInForce) {
  const Probe probe("PUMICE_DEBUG='verbose, help,,'");
  EXPECT_TRUE(probe.says("pumice: PUMICE_DEBUG=", {"verbose", "commands"}));
  EXPECT_TRUE(probe.says("  commands", {}));
}

}  // namespace
}  // namespace pumice::test
