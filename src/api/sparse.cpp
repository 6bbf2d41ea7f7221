// The core commands about sparse resources, as they answer on a device without the sparse features.
#include "api/object.hpp"

namespace pumice::api {

void GetPhysicalDeviceSparseImageFormatProperties(PhysicalDevice&, VkFormat, VkImageType, VkSampleCountFlagBits,
                                                  VkImageUsageFlags, VkImageTiling, uint32_t* count,
                                                  VkSparseImageFormatProperties*) {
  *count = 0;
}

void GetPhysicalDeviceSparseImageFormatProperties2(PhysicalDevice&, const VkPhysicalDeviceSparseImageFormatInfo2&,
                                                   uint32_t* count, VkSparseImageFormatProperties2*) {
  *count = 0;
}

void GetImageSparseMemoryRequirements(Device&, Image&, uint32_t* count, VkSparseImageMemoryRequirements*) {
  *count = 0;
}

void GetImageSparseMemoryRequirements2(Device&, const VkImageSparseMemoryRequirementsInfo2&, uint32_t* count,
                                       VkSparseImageMemoryRequirements2*) {
  *count = 0;
}

void GetDeviceImageSparseMemoryRequirements(Device&, const VkDeviceImageMemoryRequirements&, uint32_t* count,
                                            VkSparseImageMemoryRequirements2*) {
  *count = 0;
}

VkResult QueueBindSparse(Queue&, uint32_t, const VkBindSparseInfo*, Fence*) {
  base::fail(kInvalidUsage, "no queue family supports sparse binding");
}

}  // namespace pumice::api
