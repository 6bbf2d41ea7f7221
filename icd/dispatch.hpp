// Finds commands by name, by the rules of the spec's "Command Function Pointers".
#pragma once

#include <vulkan/vulkan_core.h>

namespace pumice::icd {

VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL get_instance_proc_addr(VkInstance instance, const char* name);
VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL get_device_proc_addr(VkDevice device, const char* name);

// Only the commands whose first parameter is a physical device.
PFN_vkVoidFunction get_physical_device_proc_addr(VkInstance instance, const char* name);

}  // namespace pumice::icd
