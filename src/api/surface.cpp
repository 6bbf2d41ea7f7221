#include "api/surface.hpp"

#include <array>
#include <cstring>

#include "api/instance.hpp"
#include "api/limits.hpp"
#include "api/structures.hpp"

namespace pumice::api {
namespace {

// The swapchain decides the size.
constexpr VkExtent2D kAnyExtent{UINT32_MAX, UINT32_MAX};

constexpr VkSurfaceFormatKHR kFormats[] = {
    {VK_FORMAT_B8G8R8A8_UNORM}, {VK_FORMAT_B8G8R8A8_SRGB}, {VK_FORMAT_R8G8B8A8_UNORM}, {VK_FORMAT_R8G8B8A8_SRGB}};

// With no display to wait for, these all come to the same.
constexpr VkPresentModeKHR kModes[] = {VK_PRESENT_MODE_FIFO_KHR, VK_PRESENT_MODE_MAILBOX_KHR,
                                       VK_PRESENT_MODE_IMMEDIATE_KHR};

}  // namespace

bool Surface::is_ours() const {
  uint32_t first_word = 0;
  std::memcpy(&first_word, static_cast<const void*>(this), sizeof first_word);
  return first_word == Object().loader_data;
}

VkResult CreateHeadlessSurfaceEXT(Instance& instance, const VkHeadlessSurfaceCreateInfoEXT&,
                                  const VkAllocationCallbacks* callbacks, VkSurfaceKHR* handle) {
  return create<Surface>(instance, callbacks, handle);
}

void DestroySurfaceKHR(Instance&, Surface* surface, const VkAllocationCallbacks*) { destroy(surface); }

VkResult GetPhysicalDeviceSurfaceSupportKHR(PhysicalDevice&, uint32_t, Surface& surface, VkBool32* supported) {
  *supported = surface.is_ours() ? VK_TRUE : VK_FALSE;
  return VK_SUCCESS;
}

VkResult GetPhysicalDeviceSurfaceCapabilitiesKHR(PhysicalDevice&, Surface&, VkSurfaceCapabilitiesKHR* capabilities) {
  *capabilities = {.minImageCount = 2,
                   .currentExtent = kAnyExtent,
                   .minImageExtent = {1, 1},
                   .maxImageExtent = {kMaxImageSide, kMaxImageSide},
                   .maxImageArrayLayers = 1,
                   .supportedTransforms = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
                   .currentTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
                   .supportedCompositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
                   .supportedUsageFlags = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT |
                                          VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_STORAGE_BIT |
                                          VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT};
  return VK_SUCCESS;
}

VkResult GetPhysicalDeviceSurfaceFormatsKHR(PhysicalDevice&, Surface*, uint32_t* count, VkSurfaceFormatKHR* formats) {
  return enumerate(kFormats, count, formats);
}

VkResult GetPhysicalDeviceSurfacePresentModesKHR(PhysicalDevice&, Surface*, uint32_t* count, VkPresentModeKHR* modes) {
  return enumerate(kModes, count, modes);
}

VkResult GetPhysicalDevicePresentRectanglesKHR(PhysicalDevice&, Surface&, uint32_t* count, VkRect2D* rects) {
  return enumerate(std::array{VkRect2D{{0, 0}, kAnyExtent}}, count, rects);
}

VkResult GetDeviceGroupPresentCapabilitiesKHR(Device&, VkDeviceGroupPresentCapabilitiesKHR* capabilities) {
  *capabilities = {capabilities->sType, capabilities->pNext, {1}, VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_BIT_KHR};
  return VK_SUCCESS;
}

VkResult GetDeviceGroupSurfacePresentModesKHR(Device&, Surface&, VkDeviceGroupPresentModeFlagsKHR* modes) {
  *modes = VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_BIT_KHR;
  return VK_SUCCESS;
}

}  // namespace pumice::api
