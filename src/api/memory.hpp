// Device memory, which is the host's own.
#pragma once

#include <memory>

#include "api/object.hpp"
#include "base/pages.hpp"

namespace pumice::api {

// It starts as zeroes. Generated code may read a little past its end, so some readable slack follows it.
class DeviceMemory : public Object {
 public:
  DeviceMemory(Device& device, VkDeviceSize size);
  ~DeviceMemory();

  // The address of a resource that is bound here. Fails unless it fits and is aligned.
  std::byte* place(VkDeviceSize offset, VkDeviceSize size, VkDeviceSize alignment) const;

  std::span<std::byte> bytes;

 private:
  Device& device_;
  base::Pages pages_;
  std::unique_ptr<std::byte[]> small_;
};

void fill_requirements(VkMemoryRequirements2& requirements, VkDeviceSize size);

// Calls bind(info) for each, gives each its own VkBindMemoryStatus, and returns the first failure.
template <typename Info>
VkResult bind_each(const char* command, std::span<const Info> infos, void (*bind)(const Info&));

}  // namespace pumice::api
