#include "api/sync.hpp"

#include "api/device.hpp"
#include "api/structures.hpp"

namespace pumice::api {
namespace {

// `operation(i)` names the signal and the value that it must reach.
template <typename Operation>
VkResult wait_for(Device& device, uint32_t count, const Operation& operation, bool all, uint64_t timeout) {
  const auto condition = [&] {
    for (uint32_t i = 0; i < count; ++i) {
      const exec::SignalOperation wait = operation(i);
      if ((*wait.signal >= wait.value) != all) return !all;
    }
    return all;
  };
  std::vector<exec::SignalOperation> awaited;
  if ((all || count == 1) && !condition()) {
    for (uint32_t i = 0; i < count; ++i) awaited.push_back(operation(i));
  }
  return device.wait(awaited, condition, timeout);
}

}  // namespace

VkResult CreateFence(Device& device, const VkFenceCreateInfo& info, const VkAllocationCallbacks* callbacks,
                     VkFence* handle) {
  return create<Fence>(device, callbacks, handle, (info.flags & VK_FENCE_CREATE_SIGNALED_BIT) != 0);
}

void DestroyFence(Device&, Fence* fence, const VkAllocationCallbacks*) { destroy(fence); }

VkResult ResetFences(Device&, uint32_t count, const VkFence* fences) {
  for (VkFence handle : std::span(fences, count)) object_of(handle).signal = 0;
  return VK_SUCCESS;
}

VkResult GetFenceStatus(Device& device, Fence& fence) {
  if (device.monitor.device_lost()) return VK_ERROR_DEVICE_LOST;
  return fence.signal != 0 ? VK_SUCCESS : VK_NOT_READY;
}

VkResult WaitForFences(Device& device, uint32_t count, const VkFence* fences, VkBool32 all, uint64_t timeout) {
  const auto operation = [&](uint32_t i) { return exec::SignalOperation{&object_of(fences[i]).signal, 1}; };
  return wait_for(device, count, operation, all != VK_FALSE, timeout);
}

Semaphore::Semaphore(const VkSemaphoreCreateInfo& info) {
  const auto* type = find_in<VkSemaphoreTypeCreateInfo>(info);
  binary = type == nullptr || type->semaphoreType == VK_SEMAPHORE_TYPE_BINARY;
  if (!binary) signal = type->initialValue;
}

VkResult CreateSemaphore(Device& device, const VkSemaphoreCreateInfo& info, const VkAllocationCallbacks* callbacks,
                         VkSemaphore* handle) {
  return create<Semaphore>(device, callbacks, handle, info);
}

void DestroySemaphore(Device&, Semaphore* semaphore, const VkAllocationCallbacks*) { destroy(semaphore); }

VkResult GetSemaphoreCounterValue(Device& device, Semaphore& semaphore, uint64_t* value) {
  *value = semaphore.signal;
  return device.monitor.device_lost() ? VK_ERROR_DEVICE_LOST : VK_SUCCESS;
}

VkResult SignalSemaphore(Device& device, const VkSemaphoreSignalInfo& info) {
  device.monitor.set(object_of(info.semaphore).signal, info.value);
  return VK_SUCCESS;
}

VkResult WaitSemaphores(Device& device, const VkSemaphoreWaitInfo& info, uint64_t timeout) {
  const auto operation = [&](uint32_t i) { return object_of(info.pSemaphores[i]).operation(info.pValues[i]); };
  return wait_for(device, info.semaphoreCount, operation, (info.flags & VK_SEMAPHORE_WAIT_ANY_BIT) == 0, timeout);
}

VkResult CreateEvent(Device& device, const VkEventCreateInfo&, const VkAllocationCallbacks* callbacks,
                     VkEvent* handle) {
  return create<Event>(device, callbacks, handle);
}

void DestroyEvent(Device&, Event* event, const VkAllocationCallbacks*) { destroy(event); }

VkResult GetEventStatus(Device& device, Event& event) {
  if (device.monitor.device_lost()) return VK_ERROR_DEVICE_LOST;
  return event.signal != 0 ? VK_EVENT_SET : VK_EVENT_RESET;
}

VkResult SetEvent(Device& device, Event& event) {
  device.monitor.set(event.signal, 1);
  return VK_SUCCESS;
}

VkResult ResetEvent(Device&, Event& event) {
  event.signal = 0;
  return VK_SUCCESS;
}

}  // namespace pumice::api
