// Reaches the driver through its one public function, and prints the name of its device.
#include <pumice/pumice.h>

#include <cstdio>

#define COMMAND(instance, name) reinterpret_cast<PFN_##name>(pumiceGetInstanceProcAddr(instance, #name))

int main() {
  VkInstanceCreateInfo info{};
  info.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO;
  VkInstance instance = VK_NULL_HANDLE;
  if (COMMAND(VK_NULL_HANDLE, vkCreateInstance)(&info, nullptr, &instance) != VK_SUCCESS) return 1;

  uint32_t count = 1;
  VkPhysicalDevice device = VK_NULL_HANDLE;
  if (COMMAND(instance, vkEnumeratePhysicalDevices)(instance, &count, &device) != VK_SUCCESS) return 1;
  VkPhysicalDeviceProperties properties;
  COMMAND(instance, vkGetPhysicalDeviceProperties)(device, &properties);
  std::puts(properties.deviceName);
  COMMAND(instance, vkDestroyInstance)(instance, nullptr);
}
