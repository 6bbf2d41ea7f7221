#include "api/swapchain.hpp"

#include "api/device.hpp"
#include "api/surface.hpp"
#include "api/sync.hpp"

namespace pumice::api {

Swapchain::Slot::Slot(Device& device, const VkImageCreateInfo& info)
    : image(info), memory(device, image.storage.layout.size) {
  image.storage.plane_memory[0] = memory.bytes.data();
}

Swapchain::Swapchain(Device& device, const VkSwapchainCreateInfoKHR& info)
    : device_(device), surface_(object_of(info.surface)) {
  if (!surface_.is_ours()) base::fail(VK_ERROR_SURFACE_LOST_KHR, "only headless surfaces are supported");
  if (surface_.swapchain != nullptr && surface_.swapchain != from_handle(info.oldSwapchain)) {
    base::fail(VK_ERROR_NATIVE_WINDOW_IN_USE_KHR, "the surface has a swapchain other than oldSwapchain");
  }
  // The old one is retired even if this one cannot be made.
  surface_.swapchain = nullptr;
  const VkImageCreateInfo image{.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                                .imageType = VK_IMAGE_TYPE_2D,
                                .format = info.imageFormat,
                                .extent = {info.imageExtent.width, info.imageExtent.height, 1},
                                .mipLevels = 1,
                                .arrayLayers = info.imageArrayLayers,
                                .samples = VK_SAMPLE_COUNT_1_BIT,
                                .usage = info.imageUsage};
  for (uint32_t index = 0; index < info.minImageCount; ++index) {
    images.push_back(to_handle(&slots_.emplace_back(device, image).image));
    released_.push_back(index);
  }
  surface_.swapchain = this;
}

Swapchain::~Swapchain() {
  for (const uint32_t index : released_) wait_until_presented(index, UINT64_MAX);
  if (surface_.swapchain == this) surface_.swapchain = nullptr;
}

Swapchain::Slot& Swapchain::slot(uint32_t index) {
  if (index >= slots_.size()) base::fail(kInvalidUsage, "the swapchain has no image %u", index);
  return slots_[index];
}

VkResult Swapchain::wait_until_presented(uint32_t index, uint64_t timeout) {
  const exec::SignalOperation awaited{&slots_[index].presented, 1};
  return device_.wait(
      {&awaited, 1}, [&] { return *awaited.signal != 0; }, timeout);
}

VkResult Swapchain::acquire(uint64_t timeout, uint32_t& index) {
  if (surface_.swapchain != this) return VK_ERROR_OUT_OF_DATE_KHR;
  const VkResult result = released_.empty() ? VK_TIMEOUT : wait_until_presented(released_.front(), timeout);
  if (result != VK_SUCCESS) return result == VK_TIMEOUT && timeout == 0 ? VK_NOT_READY : result;
  index = released_.front();
  released_.erase(released_.begin());
  slots_[index].presented = 0;
  return VK_SUCCESS;
}

exec::SignalOperation Swapchain::release(uint32_t index) {
  exec::Signal& presented = slot(index).presented;
  if (std::ranges::count(released_, index) != 0) base::fail(kInvalidUsage, "image %u must be acquired first", index);
  released_.push_back(index);
  return {&presented, 1};
}

VkResult CreateSwapchainKHR(Device& device, const VkSwapchainCreateInfoKHR& info,
                            const VkAllocationCallbacks* callbacks, VkSwapchainKHR* handle) {
  return create<Swapchain>(device, callbacks, handle, device, info);
}

void DestroySwapchainKHR(Device&, Swapchain* swapchain, const VkAllocationCallbacks*) { destroy(swapchain); }

VkResult GetSwapchainImagesKHR(Device&, Swapchain& swapchain, uint32_t* count, VkImage* images) {
  return enumerate(swapchain.images, count, images);
}

VkResult AcquireNextImageKHR(Device& device, Swapchain& swapchain, uint64_t timeout, Semaphore* semaphore, Fence* fence,
                             uint32_t* index) {
  const VkResult result = swapchain.acquire(timeout, *index);
  if (result != VK_SUCCESS) return result;
  if (semaphore != nullptr) semaphore->signal = 1;
  if (fence != nullptr) fence->signal = 1;
  device.monitor.notify();
  return VK_SUCCESS;
}

VkResult AcquireNextImage2KHR(Device& device, const VkAcquireNextImageInfoKHR& info, uint32_t* index) {
  return AcquireNextImageKHR(device, object_of(info.swapchain), info.timeout, from_handle(info.semaphore),
                             from_handle(info.fence), index);
}

VkResult QueuePresentKHR(Queue& queue, const VkPresentInfoKHR& info) {
  exec::Batch& batch = queue.next_batch;
  batch.clear();
  for (VkSemaphore wait : std::span(info.pWaitSemaphores, info.waitSemaphoreCount))
    batch.waits.push_back(object_of(wait).operation(1));
  try {
    batch.signals.reserve(info.swapchainCount);
    for (uint32_t i = 0; i < info.swapchainCount; ++i)
      batch.signals.push_back(object_of(info.pSwapchains[i]).release(info.pImageIndices[i]));
    queue.work.submit(batch);
  } catch (...) {
    // No queue will present these, and their swapchains must not wait for one to.
    for (const exec::SignalOperation& operation : batch.signals) *operation.signal = operation.value;
    throw;
  }
  const VkResult result = queue.device.monitor.device_lost() ? VK_ERROR_DEVICE_LOST : VK_SUCCESS;
  if (info.pResults != nullptr) std::fill_n(info.pResults, info.swapchainCount, result);
  return result;
}

}  // namespace pumice::api
