// The device against what the registry says that Vulkan 1.4 and the Roadmap 2022 and 2024 profiles require.
#include <algorithm>
#include <string_view>

#include "api/api_test.hpp"

namespace pumice::test {
namespace {

class Requirements : public UnvalidatedTest {
 protected:
  template <typename Structure>
  Structure features(VkStructureType type) const {
    Structure structure{type};
    VkPhysicalDeviceFeatures2 chain{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2, &structure};
    vkGetPhysicalDeviceFeatures2(gpu.physical, &chain);
    return structure;
  }

  template <typename Structure>
  Structure properties(VkStructureType type) const {
    Structure structure{type};
    VkPhysicalDeviceProperties2 chain{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, &structure};
    vkGetPhysicalDeviceProperties2(gpu.physical, &chain);
    return structure;
  }

  VkPhysicalDeviceFeatures core_features() const {
    VkPhysicalDeviceFeatures core;
    vkGetPhysicalDeviceFeatures(gpu.physical, &core);
    return core;
  }

  const VkPhysicalDeviceProperties& core_properties() const { return gpu.properties; }

  bool offers(std::string_view name) const {
    return std::ranges::any_of(
        enumerate<VkExtensionProperties>(vkEnumerateDeviceExtensionProperties, gpu.physical, nullptr),
        [&](const VkExtensionProperties& offered) { return name == offered.extensionName; });
  }
};

// One call for each requirement keeps the hundreds of them quick to compile.
void expect(bool met, const char* requirement) { EXPECT_TRUE(met) << requirement; }

#define AT_LEAST(actual, required) expect((actual) >= (required), #actual " >= " #required)
#define AT_MOST(actual, required) expect((actual) <= (required), #actual " <= " #required)
#define EQUALS(actual, required) expect((actual) == (required), #actual " == " #required)
#define HAS_BITS(actual, required) expect(((actual) & (required)) == (required), #actual " has " #required)
#define HAS_EXTENSION(name) expect(offers(name), name)

TEST_F(Requirements, OfCoreVulkanAreMet) {
  EXPECT_GE(gpu.properties.apiVersion, VK_API_VERSION_1_4);
#include "core.gen.inc"
}

TEST_F(Requirements, OfTheRoadmapProfilesAreMet) {
#include "roadmap.gen.inc"
}

}  // namespace
}  // namespace pumice::test
