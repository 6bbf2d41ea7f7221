// What the entry points do with an exception.
#pragma once

#include <vulkan/vulkan_core.h>

namespace pumice::api {

// Call within a handler: says once what went wrong in `command`, and gives the result for it.
VkResult report_failure(const char* command) noexcept;

// Keeps the first failure of a command buffer for vkEndCommandBuffer.
void fail_recording(VkCommandBuffer handle, VkResult result) noexcept;

}  // namespace pumice::api
