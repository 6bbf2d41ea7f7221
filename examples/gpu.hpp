// The Vulkan set-up that the example needs, on the first device that the loader offers. Errors are thrown.
#pragma once

#include <vulkan/vulkan.h>

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

namespace example {

constexpr VkImageLayout kLayout = VK_IMAGE_LAYOUT_GENERAL;

struct Buffer {
  VkBuffer handle;
  std::span<uint32_t> words;
};

struct Image {
  VkImage handle;
  VkImageView view;
  VkExtent2D size;
  VkImageSubresourceRange range;
};

// Rows of RGBA pixels, red in the lowest byte.
struct Picture {
  VkExtent2D size;
  std::span<const uint32_t> pixels;
};

void check(VkResult result);

class Gpu {
 public:
  Gpu();
  ~Gpu();
  Gpu(const Gpu&) = delete;
  Gpu& operator=(const Gpu&) = delete;

  // Makes an object that lives as long as the device.
  template <typename Info, typename Handle, typename Destroy>
  Handle make(VkResult (*create)(VkDevice, const Info*, const VkAllocationCallbacks*, Handle*), Destroy destroy,
              const std::type_identity_t<Info>& info) {
    Handle object;
    check(create(device, &info, nullptr, &object));
    at_end([=, this] { destroy(device, object, nullptr); });
    return object;
  }
  void at_end(std::function<void()> action) { cleanups_.push_back(std::move(action)); }

  Buffer buffer(size_t words, VkBufferUsageFlags usage = 0);
  Image image(VkFormat format, VkExtent2D size, VkImageUsageFlags usage, uint32_t levels = 1,
              VkSampleCountFlagBits samples = VK_SAMPLE_COUNT_1_BIT);

  // Records commands, runs them and waits. Returns the seconds that all this took.
  double run(const std::function<void(VkCommandBuffer)>& record);
  // The first level of an image of 32-bit texels.
  Picture read(const Image& image);

  VkPhysicalDevice physical = VK_NULL_HANDLE;
  VkDevice device = VK_NULL_HANDLE;

 private:
  VkDeviceMemory allocate(const VkMemoryRequirements& needs, VkMemoryPropertyFlags wanted);

  VkInstance instance_ = VK_NULL_HANDLE;
  VkQueue queue_ = VK_NULL_HANDLE;
  VkCommandBuffer commands_ = VK_NULL_HANDLE;
  std::vector<std::function<void()>> cleanups_;
};

// Orders all earlier commands before all later ones.
void barrier(VkCommandBuffer commands);

VkRenderingAttachmentInfo attachment(const Image& image, VkAttachmentLoadOp load, VkClearValue value = {});
void begin_rendering(VkCommandBuffer commands, VkRect2D area, const VkRenderingAttachmentInfo& color,
                     const VkRenderingAttachmentInfo* depth = nullptr);

}  // namespace example
