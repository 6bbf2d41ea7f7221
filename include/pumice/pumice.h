/* The interface for programs that link the Pumice Vulkan driver directly, with no loader and no manifest. */
#ifndef PUMICE_PUMICE_H_
#define PUMICE_PUMICE_H_

#include <vulkan/vulkan_core.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The driver's vkGetInstanceProcAddr, from which every other command is found. It also serves as the
 * pfnGetInstanceProcAddr of VK_LUNARG_direct_driver_loading. */
VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL pumiceGetInstanceProcAddr(VkInstance instance, const char* name);

#ifdef __cplusplus
}
#endif

#endif /* PUMICE_PUMICE_H_ */
