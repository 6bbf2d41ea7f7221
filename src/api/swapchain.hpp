// Swapchains: images that pass back and forth between the program and a surface.
#pragma once

#include <deque>

#include "api/image.hpp"
#include "api/memory.hpp"
#include "exec/queue.hpp"

namespace pumice::api {

class Swapchain : public Object {
 public:
  struct Slot {
    Slot(Device& device, const VkImageCreateInfo& info);

    Image image;
    DeviceMemory memory;
    exec::Signal presented{1};  // Zero from the acquisition until a queue has done the presentation.
  };

  Swapchain(Device& device, const VkSwapchainCreateInfoKHR& info);
  ~Swapchain();

  // Fails for an index that the swapchain does not have.
  Slot& slot(uint32_t index);

  VkResult acquire(uint64_t timeout, uint32_t& index);
  // Gives what a queue must signal when it has presented the image.
  exec::SignalOperation release(uint32_t index);

  std::vector<VkImage> images;

 private:
  VkResult wait_until_presented(uint32_t index, uint64_t timeout);

  Device& device_;
  Surface& surface_;
  std::deque<Slot> slots_;
  std::vector<uint32_t> released_;  // Those that the program does not hold, oldest first.
};

}  // namespace pumice::api
