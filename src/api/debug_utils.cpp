// VK_EXT_debug_utils. The loader provides it too, but a program that links the driver directly has no loader.
#include "api/instance.hpp"

namespace pumice::api {

class DebugUtilsMessenger : public Object {
 public:
  DebugUtilsMessenger(Instance& instance, const VkDebugUtilsMessengerCreateInfoEXT& info)
      : instance_(instance), info_(info) {
    const std::lock_guard lock(instance_.messengers_mutex);
    instance_.messengers.push_back(this);
  }

  ~DebugUtilsMessenger() {
    const std::lock_guard lock(instance_.messengers_mutex);
    std::erase(instance_.messengers, this);
  }

  void offer(VkDebugUtilsMessageSeverityFlagBitsEXT severity, VkDebugUtilsMessageTypeFlagsEXT types,
             const VkDebugUtilsMessengerCallbackDataEXT& message) const {
    if ((info_.messageSeverity & severity) != 0 && (info_.messageType & types) != 0)
      info_.pfnUserCallback(severity, types, &message, info_.pUserData);
  }

 private:
  Instance& instance_;
  VkDebugUtilsMessengerCreateInfoEXT info_;
};

VkResult CreateDebugUtilsMessengerEXT(Instance& instance, const VkDebugUtilsMessengerCreateInfoEXT& info,
                                      const VkAllocationCallbacks* callbacks, VkDebugUtilsMessengerEXT* handle) {
  return create<DebugUtilsMessenger>(instance, callbacks, handle, instance, info);
}

void DestroyDebugUtilsMessengerEXT(Instance&, DebugUtilsMessenger* messenger, const VkAllocationCallbacks*) {
  destroy(messenger);
}

void SubmitDebugUtilsMessageEXT(Instance& instance, VkDebugUtilsMessageSeverityFlagBitsEXT severity,
                                VkDebugUtilsMessageTypeFlagsEXT types,
                                const VkDebugUtilsMessengerCallbackDataEXT& message) {
  const std::lock_guard lock(instance.messengers_mutex);
  for (const DebugUtilsMessenger* messenger : instance.messengers) messenger->offer(severity, types, message);
}

// Names, tags and labels are for layers and debuggers. No message of the driver's refers to them.

VkResult SetDebugUtilsObjectNameEXT(Device&, const VkDebugUtilsObjectNameInfoEXT&) { return VK_SUCCESS; }

VkResult SetDebugUtilsObjectTagEXT(Device&, const VkDebugUtilsObjectTagInfoEXT&) { return VK_SUCCESS; }

void QueueBeginDebugUtilsLabelEXT(Queue&, const VkDebugUtilsLabelEXT&) {}

void QueueEndDebugUtilsLabelEXT(Queue&) {}

void QueueInsertDebugUtilsLabelEXT(Queue&, const VkDebugUtilsLabelEXT&) {}

void CmdBeginDebugUtilsLabelEXT(CommandBuffer&, const VkDebugUtilsLabelEXT&) {}

void CmdEndDebugUtilsLabelEXT(CommandBuffer&) {}

void CmdInsertDebugUtilsLabelEXT(CommandBuffer&, const VkDebugUtilsLabelEXT&) {}

}  // namespace pumice::api
