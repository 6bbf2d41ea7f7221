// The library's only exported symbols: the loader's driver interface, and the entry point for direct linking.
#include <pumice/pumice.h>
#include <vulkan/vk_icd.h>

#include <algorithm>
#include <string_view>

#include "dispatch.hpp"

// NOLINTBEGIN(readability-identifier-naming,bugprone-reserved-identifier): the loader fixes these names.

extern "C" {

VKAPI_ATTR VkResult VKAPI_CALL vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t* pVersion) {
  constexpr uint32_t kNewestInterface = 7;
  *pVersion = std::min(*pVersion, kNewestInterface);
  return VK_SUCCESS;
}

VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL vk_icdGetPhysicalDeviceProcAddr(VkInstance instance, const char* pName) {
  return pumice::icd::get_physical_device_proc_addr(instance, pName);
}

VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL vk_icdGetInstanceProcAddr(VkInstance instance, const char* pName) {
  // From interface version 7 on, the loader may look these up instead of finding them among the exports.
  const std::string_view name = pName != nullptr ? pName : "";
  if (name == "vk_icdNegotiateLoaderICDInterfaceVersion") {
    return reinterpret_cast<PFN_vkVoidFunction>(vk_icdNegotiateLoaderICDInterfaceVersion);
  }
  if (name == "vk_icdGetPhysicalDeviceProcAddr")
    return reinterpret_cast<PFN_vkVoidFunction>(vk_icdGetPhysicalDeviceProcAddr);
  return pumice::icd::get_instance_proc_addr(instance, pName);
}

VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL pumiceGetInstanceProcAddr(VkInstance instance, const char* name) {
  return vk_icdGetInstanceProcAddr(instance, name);
}
}

// NOLINTEND(readability-identifier-naming,bugprone-reserved-identifier)
