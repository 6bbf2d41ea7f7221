// The library as a loader sees it: its interface, and that unloading it leaves nothing behind.
#include <dlfcn.h>
#include <vulkan/vk_icd.h>

#include <filesystem>

#include "api/api_test.hpp"
#include "base/math.hpp"

namespace pumice::test {
namespace {

class Library : public testing::Test {
 protected:
  ~Library() override { dlclose(library_); }

  template <typename Function>
  Function exported(const char* name) const {
    return reinterpret_cast<Function>(dlsym(library_, name));
  }
  PFN_vkVoidFunction find(VkInstance instance, const char* name) const {
    return exported<PFN_vkGetInstanceProcAddr>("vk_icdGetInstanceProcAddr")(instance, name);
  }

  void* library_ = dlopen(PUMICE_LIBRARY, RTLD_NOW);
};

TEST_F(Library, NegotiatesUpToInterfaceVersionSeven) {
  for (const auto& [offered, agreed] : {std::pair{5U, 5U}, {7U, 7U}, {99U, 7U}}) {
    uint32_t version = offered;
    VK_CHECK(
        exported<PFN_vk_icdNegotiateLoaderICDInterfaceVersion>("vk_icdNegotiateLoaderICDInterfaceVersion")(&version));
    EXPECT_EQ(version, agreed);
  }
  EXPECT_NE(find(VK_NULL_HANDLE, "vk_icdNegotiateLoaderICDInterfaceVersion"), nullptr);
}

TEST_F(Library, WithoutAnInstanceOnlyGlobalCommandsAreFound) {
  EXPECT_NE(find(VK_NULL_HANDLE, "vkCreateInstance"), nullptr);
  EXPECT_EQ(find(VK_NULL_HANDLE, "vkCreateDevice"), nullptr);
  EXPECT_EQ(find(VK_NULL_HANDLE, "vkNoSuchCommand"), nullptr);
}

TEST_F(Library, RefusesAnUnknownInstanceExtension) {
  const char* name = "VK_EXT_no_such_extension";
  const VkInstanceCreateInfo info{
      .sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, .enabledExtensionCount = 1, .ppEnabledExtensionNames = &name};
  VkInstance instance = VK_NULL_HANDLE;
  EXPECT_EQ(reinterpret_cast<PFN_vkCreateInstance>(find(VK_NULL_HANDLE, "vkCreateInstance"))(&info, nullptr, &instance),
            VK_ERROR_EXTENSION_NOT_PRESENT);
}

TEST(Dispatch, OnlyCommandsOfEnabledExtensionsAreFound) {
  const Device plain(nullptr, true);
  const Device full;
  EXPECT_EQ(vkGetDeviceProcAddr(plain.handle, "vkCopyMemoryToImageEXT"), nullptr);
  EXPECT_NE(vkGetDeviceProcAddr(full.handle, "vkCopyMemoryToImageEXT"), nullptr);
  EXPECT_EQ(vkGetDeviceProcAddr(full.handle, "vkCreateDevice"), nullptr);
}

TEST(UnloadingDeathTest, LeavesNoThreadAndNoLibrary) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  const auto use_and_count_leftovers = [] {
    {
      Device gpu;
      Workbench bench(gpu);
      const Buffer target = bench.buffer(64 * MiB);
      bench.submit([&](VkCommandBuffer commands) { vkCmdFillBuffer(commands, target, 0, VK_WHOLE_SIZE, 1); });
    }
    const auto threads = [] { return std::distance(std::filesystem::directory_iterator("/proc/self/task"), {}); };
    // A joined thread lingers in /proc for a moment.
    for (int i = 0; i < 1000 && threads() > 1; ++i) usleep(1000);
    std::fprintf(stderr, "%td thread, %s", threads(),
                 dlopen(PUMICE_LIBRARY, RTLD_NOW | RTLD_NOLOAD) != nullptr ? "loaded" : "unloaded");
    std::exit(0);
  };
  EXPECT_EXIT(use_and_count_leftovers(), testing::ExitedWithCode(0), "^1 thread, unloaded");
}

}  // namespace
}  // namespace pumice::test
