// Makes docs/features.md from what the driver reports, and checks that the page is current.
#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <set>
#include <sstream>

#include "api/api_test.hpp"

namespace pumice::test {
namespace {

constexpr const char* kIntroduction = R"(# Features

What the driver reports with no [setting](settings.md). `vulkaninfo` adds instance extensions, limits and formats.

This page is generated: `UPDATE_DOCS=1 build/tests/api/api_runtime --gtest_filter='FeaturesPage.*'` rewrites it.
)";

std::string listed(const std::set<std::string>& names) {
  std::string text;
  for (const std::string& name : names) text += (text.empty() ? "`" : ", `") + name + "`";
  return text;
}

class FeaturesPage : public UnvalidatedTest {
 protected:
  std::string device_extensions() const {
    std::set<std::string> names;
    for (const auto& offered :
         enumerate<VkExtensionProperties>(vkEnumerateDeviceExtensionProperties, gpu.physical, nullptr))
      names.insert(offered.extensionName);
    std::string text;
    for (const std::string& name : names) text += "- `" + name + "`\n";
    return text;
  }

  // `members` are the names of the structure's booleans, in order.
  std::string row(const std::string& source, VkStructureType type, const std::string& members) const {
    struct {
      VkBaseOutStructure head;
      std::array<VkBool32, 64> values;
    } structure{{type}, {}};
    VkPhysicalDeviceFeatures2 chain{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2};
    if (type != chain.sType) chain.pNext = &structure;
    vkGetPhysicalDeviceFeatures2(gpu.physical, &chain);
    if (type == chain.sType) std::memcpy(structure.values.data(), &chain.features, sizeof chain.features);
    std::array<std::set<std::string>, 2> names;
    std::istringstream words(members);
    size_t index = 0;
    for (std::string name; words >> name;) names.at(structure.values.at(index++)).insert(name);
    return "| " + source + " | " + listed(names[VK_TRUE]) + " | " + listed(names[VK_FALSE]) + " |\n";
  }

  std::string page() const {
    std::string text = kIntroduction;
    text += "\n## Features\n\n| From | Offered | Not offered |\n|---|---|---|\n";
#define FEATURES(source, type, members) text += row(source, type, members)
#include "features.gen.inc"
    return text + "\n## Device extensions\n\n" + device_extensions();
  }
};

TEST_F(FeaturesPage, IsCurrent) {
  if (std::getenv("UPDATE_DOCS") != nullptr) std::ofstream(PUMICE_FEATURES_PAGE) << page();
  std::ostringstream written;
  written << std::ifstream(PUMICE_FEATURES_PAGE).rdbuf();
  EXPECT_EQ(written.str(), page()) << "the page says how to update it";
}

}  // namespace
}  // namespace pumice::test
