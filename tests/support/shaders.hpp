// Turns shader source into SPIR-V while a test runs. Results are kept in the build tree, so each compiles only once.
// An error throws, with the compiler's message.
#pragma once

#include <vulkan/vulkan.h>

#include <cstdint>
#include <string>
#include <vector>

namespace pumice::test {

using Spirv = std::vector<uint32_t>;

// `source` gets "#version 460" if it has no such line.
Spirv compile_glsl(VkShaderStageFlagBits stage, const std::string& source);
Spirv assemble_spirv(const std::string& source);

}  // namespace pumice::test
