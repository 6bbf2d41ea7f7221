#include "gpu.hpp"

#include <chrono>
#include <stdexcept>
#include <string>

namespace example {

void check(VkResult result) {
  if (result < 0) throw std::runtime_error("Vulkan returned the error " + std::to_string(result));
}

Gpu::Gpu() {
  const VkApplicationInfo application{
      VK_STRUCTURE_TYPE_APPLICATION_INFO, nullptr, "pumice-example", 1, nullptr, 0, VK_API_VERSION_1_3};
  const VkInstanceCreateInfo instance_info{VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, nullptr, 0, &application};
  check(vkCreateInstance(&instance_info, nullptr, &instance_));
  uint32_t count = 1;
  check(vkEnumeratePhysicalDevices(instance_, &count, &physical));
  if (count == 0) throw std::runtime_error("the loader found no Vulkan device");

  const float priority = 1;
  const VkDeviceQueueCreateInfo queue{VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, nullptr, 0, 0, 1, &priority};
  const VkPhysicalDeviceDynamicRenderingFeatures features{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DYNAMIC_RENDERING_FEATURES,
                                                          nullptr, VK_TRUE};
  const VkDeviceCreateInfo device_info{VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, &features, 0, 1, &queue};
  check(vkCreateDevice(physical, &device_info, nullptr, &device));
  vkGetDeviceQueue(device, 0, 0, &queue_);

  VkCommandPool pool =
      make(vkCreateCommandPool, vkDestroyCommandPool,
           {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, nullptr, VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT});
  const VkCommandBufferAllocateInfo one{VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, nullptr, pool,
                                        VK_COMMAND_BUFFER_LEVEL_PRIMARY, 1};
  check(vkAllocateCommandBuffers(device, &one, &commands_));
}

Gpu::~Gpu() {
  for (auto cleanup = cleanups_.rbegin(); cleanup != cleanups_.rend(); ++cleanup) (*cleanup)();
  vkDestroyDevice(device, nullptr);
  vkDestroyInstance(instance_, nullptr);
}

VkDeviceMemory Gpu::allocate(const VkMemoryRequirements& needs, VkMemoryPropertyFlags wanted) {
  VkPhysicalDeviceMemoryProperties memory;
  vkGetPhysicalDeviceMemoryProperties(physical, &memory);
  // The specification promises a type for what this program asks.
  uint32_t type = 0;
  while ((needs.memoryTypeBits >> type & 1) == 0 || (~memory.memoryTypes[type].propertyFlags & wanted) != 0) ++type;
  return make(vkAllocateMemory, vkFreeMemory, {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, nullptr, needs.size, type});
}

Buffer Gpu::buffer(size_t words, VkBufferUsageFlags usage) {
  usage |= VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT;
  VkBuffer handle =
      make(vkCreateBuffer, vkDestroyBuffer, {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, nullptr, 0, 4 * words, usage});
  VkMemoryRequirements needs;
  vkGetBufferMemoryRequirements(device, handle, &needs);
  VkDeviceMemory memory = allocate(needs, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT);
  check(vkBindBufferMemory(device, handle, memory, 0));
  void* mapped = nullptr;
  check(vkMapMemory(device, memory, 0, VK_WHOLE_SIZE, 0, &mapped));
  return {handle, {static_cast<uint32_t*>(mapped), words}};
}

Image Gpu::image(VkFormat format, VkExtent2D size, VkImageUsageFlags usage, uint32_t levels,
                 VkSampleCountFlagBits samples) {
  usage |= VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT;
  VkImage handle = make(vkCreateImage, vkDestroyImage,
                        {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                         nullptr,
                         0,
                         VK_IMAGE_TYPE_2D,
                         format,
                         {size.width, size.height, 1},
                         levels,
                         1,
                         samples,
                         VK_IMAGE_TILING_OPTIMAL,
                         usage});
  VkMemoryRequirements needs;
  vkGetImageMemoryRequirements(device, handle, &needs);
  check(vkBindImageMemory(device, handle, allocate(needs, 0), 0));

  const VkImageAspectFlags aspect =
      format == VK_FORMAT_D32_SFLOAT ? VK_IMAGE_ASPECT_DEPTH_BIT : VK_IMAGE_ASPECT_COLOR_BIT;
  const VkImageSubresourceRange range{aspect, 0, levels, 0, 1};
  run([&](VkCommandBuffer commands) {
    const VkImageMemoryBarrier layout{
        VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER, nullptr, 0, 0, VK_IMAGE_LAYOUT_UNDEFINED, kLayout, 0, 0, handle, range};
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0, nullptr,
                         0, nullptr, 1, &layout);
  });
  VkImageView view =
      make(vkCreateImageView, vkDestroyImageView,
           {VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO, nullptr, 0, handle, VK_IMAGE_VIEW_TYPE_2D, format, {}, range});
  return {handle, view, size, range};
}

double Gpu::run(const std::function<void(VkCommandBuffer)>& record) {
  const auto start = std::chrono::steady_clock::now();
  const VkCommandBufferBeginInfo begin{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
  check(vkBeginCommandBuffer(commands_, &begin));
  record(commands_);
  barrier(commands_);
  check(vkEndCommandBuffer(commands_));
  const VkSubmitInfo submit{VK_STRUCTURE_TYPE_SUBMIT_INFO, nullptr, 0, nullptr, nullptr, 1, &commands_};
  check(vkQueueSubmit(queue_, 1, &submit, VK_NULL_HANDLE));
  check(vkQueueWaitIdle(queue_));
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

Picture Gpu::read(const Image& image) {
  const Buffer target = buffer(size_t{image.size.width} * image.size.height);
  const VkBufferImageCopy whole{
      0, 0, 0, {image.range.aspectMask, 0, 0, 1}, {}, {image.size.width, image.size.height, 1}};
  run([&](VkCommandBuffer commands) {
    vkCmdCopyImageToBuffer(commands, image.handle, kLayout, target.handle, 1, &whole);
  });
  return {image.size, target.words};
}

void barrier(VkCommandBuffer commands) {
  constexpr VkAccessFlags kAll = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT;
  constexpr VkPipelineStageFlags kStages = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT;
  const VkMemoryBarrier memory{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr, kAll, kAll};
  vkCmdPipelineBarrier(commands, kStages, kStages, 0, 1, &memory, 0, nullptr, 0, nullptr);
}

VkRenderingAttachmentInfo attachment(const Image& image, VkAttachmentLoadOp load, VkClearValue value) {
  return {.sType = VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
          .imageView = image.view,
          .imageLayout = kLayout,
          .loadOp = load,
          .clearValue = value};
}

void begin_rendering(VkCommandBuffer commands, VkRect2D area, const VkRenderingAttachmentInfo& color,
                     const VkRenderingAttachmentInfo* depth) {
  const VkRenderingInfo info{VK_STRUCTURE_TYPE_RENDERING_INFO, nullptr, 0, area, 1, 0, 1, &color, depth};
  vkCmdBeginRendering(commands, &info);
}

}  // namespace example
