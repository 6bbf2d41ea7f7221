// The fixture of the swapchain tests. A class that derives from it creates the surface.
#pragma once

#include "api/api_test.hpp"

namespace pumice::test {

template <typename Base>
class Presenting : public Base {
 protected:
  ~Presenting() override { destroy_surface(); }

  void destroy_surface() {
    this->destroy_objects();
    vkDestroySurfaceKHR(this->gpu.instance, surface_, nullptr);
    surface_ = VK_NULL_HANDLE;
  }

  VkSwapchainKHR swapchain(VkSwapchainKHR old = VK_NULL_HANDLE, VkPresentModeKHR mode = VK_PRESENT_MODE_FIFO_KHR) {
    VkSwapchainCreateInfoKHR info = swapchain_info(surface_, spec_, mode);
    info.pNext = swapchain_next_;
    info.oldSwapchain = old;
    return this->create(vkCreateSwapchainKHR, vkDestroySwapchainKHR, info);
  }

  VkResult acquire(VkSwapchainKHR from, uint32_t& index, uint64_t timeout = UINT64_MAX) {
    VkFence ready = this->fence();
    const VkResult result = vkAcquireNextImageKHR(this->device, from, timeout, VK_NULL_HANDLE, ready, &index);
    return result == VK_SUCCESS ? vkWaitForFences(this->device, 1, &ready, VK_TRUE, UINT64_MAX) : result;
  }

  VkResult present(VkSwapchainKHR to, uint32_t index, const void* next = nullptr) {
    const VkPresentInfoKHR info{VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, next, 0, nullptr, 1, &to, &index};
    return vkQueuePresentKHR(this->gpu.universal_queue.handle, &info);
  }

  void change_layout(const Image& image, VkImageLayout from, VkImageLayout to) {
    const VkImageMemoryBarrier change{
        VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER, nullptr, 0, 0, from, to, 0, 0, image, image.whole()};
    this->submit([&](VkCommandBuffer commands) {
      vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0,
                           nullptr, 0, nullptr, 1, &change);
    });
  }

  ImageSpec spec_{VK_FORMAT_B8G8R8A8_UNORM, {100, 70, 1}};
  const void* swapchain_next_ = nullptr;
  VkSurfaceKHR surface_ = VK_NULL_HANDLE;
};

}  // namespace pumice::test
