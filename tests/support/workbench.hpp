// Makes the Vulkan objects that a test or benchmark needs in one line each, and destroys them all at its end. The
// structs it returns are plain values that convert to their handles. Images stay in the GENERAL layout throughout.
#pragma once

#include <cstdint>
#include <cstring>
#include <functional>
#include <span>
#include <vector>

#include "support/device.hpp"

namespace pumice::test {

using Bytes = std::vector<uint8_t>;
using Recorder = std::function<void(VkCommandBuffer)>;

constexpr VkImageLayout kGeneral = VK_IMAGE_LAYOUT_GENERAL;
constexpr VkImageAspectFlags kColor = VK_IMAGE_ASPECT_COLOR_BIT;
constexpr VkImageAspectFlags kDepth = VK_IMAGE_ASPECT_DEPTH_BIT;
constexpr VkImageAspectFlags kStencil = VK_IMAGE_ASPECT_STENCIL_BIT;

template <typename To, typename From>
std::vector<To> reinterpret(const From& items) {
  const auto bytes = std::as_bytes(std::span(items));
  std::vector<To> result(bytes.size() / sizeof(To));
  if (!result.empty()) std::memcpy(static_cast<void*>(result.data()), bytes.data(), result.size() * sizeof(To));
  return result;
}

struct Memory {
  VkDeviceMemory handle;
  uint8_t* data;
};

// Always mapped.
struct Buffer {
  operator VkBuffer() const { return handle; }
  std::span<uint8_t> bytes() const { return {memory.data, size}; }
  template <typename T>
  std::vector<T> read() const {
    return reinterpret<T>(bytes());
  }

  VkBuffer handle;
  VkDeviceSize size;
  Memory memory;
};

struct ImageSpec {
  VkFormat format = VK_FORMAT_R8G8B8A8_UNORM;
  VkExtent3D extent{64, 64, 1};
  VkImageUsageFlags usage = 0;  // Besides transfers.
  uint32_t levels = 1;
  uint32_t layers = 1;
  VkSampleCountFlagBits samples = VK_SAMPLE_COUNT_1_BIT;
  VkImageType type = VK_IMAGE_TYPE_2D;
  VkImageTiling tiling = VK_IMAGE_TILING_OPTIMAL;
  VkImageCreateFlags flags = 0;
  const void* next = nullptr;

  VkImageCreateInfo create_info() const;
  VkImageAspectFlags aspects() const;
  VkExtent3D level_extent(uint32_t level) const;
};

struct Image : ImageSpec {
  operator VkImage() const { return handle; }
  VkImageSubresourceRange whole() const { return {aspects(), 0, levels, 0, layers}; }
  // All layers of one level, tightly packed. An `aspect` of 0 stands for the image's only one.
  VkBufferImageCopy level_copy(uint32_t level = 0, VkImageAspectFlags aspect = 0) const;

  VkImage handle;
  Memory memory;
  VkImageView view;              // Of the whole image (of level 0 for an attachment), if its usage allows views.
  VkImageAspectFlags plane = 0;  // If set, this is one plane of `handle`, with the format and size of that plane.
};

// Of two images, or of one in a shared mode.
VkSwapchainCreateInfoKHR swapchain_info(VkSurfaceKHR surface, const ImageSpec& spec, VkPresentModeKHR mode);

// Makes everything before it visible to everything after it, and to the host.
void barrier(VkCommandBuffer commands);
// For an image that has just been bound.
void make_general(VkCommandBuffer commands, const Image& image);

// A command that the loader does not export: DEVICE_FUNCTION(vkCmdPushDescriptorSetKHR)(commands, ...).
#define DEVICE_FUNCTION(name) reinterpret_cast<PFN_##name>(vkGetDeviceProcAddr(device, #name))

class Workbench {
 public:
  explicit Workbench(Device& owner) : gpu(owner), device(owner.handle) {}
  Workbench(const Workbench&) = delete;
  Workbench& operator=(const Workbench&) = delete;
  ~Workbench() { destroy_objects(); }

  // Any object with the usual pair of commands: create(vkCreateEvent, vkDestroyEvent, info).
  template <typename Info, typename Handle>
  Handle create(VkResult (*make)(VkDevice, const Info*, const VkAllocationCallbacks*, Handle*),
                void (*destroy)(VkDevice, Handle, const VkAllocationCallbacks*),
                const std::type_identity_t<Info>& info) {
    Handle handle = VK_NULL_HANDLE;
    VK_CHECK(make(device, &info, nullptr, &handle));
    return own(handle, destroy);
  }
  template <typename Handle>
  Handle own(Handle handle, void (*destroy)(VkDevice, Handle, const VkAllocationCallbacks*)) {
    destructors_.emplace_back([this, handle, destroy] { destroy(device, handle, nullptr); });
    return handle;
  }
  // Waits for the device, then destroys all that was made so far. For loops over many large objects.
  void destroy_objects();

  Memory memory(const VkMemoryRequirements& needs, bool addressable = false);

  // Fit for every usage of Vulkan 1.0, and for `usage`.
  Buffer buffer(VkDeviceSize size, VkBufferUsageFlags usage = 0);
  Buffer filled_buffer(VkDeviceSize size, uint8_t byte, VkBufferUsageFlags usage = 0);
  template <typename T>
  Buffer buffer_of(const std::vector<T>& items, VkBufferUsageFlags usage = 0) {
    const Buffer result = buffer(items.size() * sizeof(T), usage);
    std::memcpy(result.memory.data, items.data(), result.size);
    return result;
  }
  VkDeviceAddress address_of(const Buffer& buffer) const;

  bool supports(const ImageSpec& spec) const;
  // With `alias`, the image is bound to that memory instead of its own.
  Image image(const ImageSpec& spec, const Memory* alias = nullptr);
  // `spec` with the attachment usage that fits its format.
  Image attachment(ImageSpec spec);
  // Of VK_FORMAT_R8G8_UNORM, with a dynamic view. A texel's low byte is the horizontal density.
  Image density_map(VkExtent2D extent, const std::vector<uint16_t>& texels, uint32_t layers = 1);
  // The view's type follows from the image's and the layer count. VK_FORMAT_UNDEFINED stands for the image's format.
  VkImageView view(const Image& image, const VkImageSubresourceRange& range, VkFormat format = VK_FORMAT_UNDEFINED);

  // These move all layers of one level, in the layout of Image::level_copy. `T` is the texel, or a part of it.
  template <typename T>
  void upload(const Image& image, const std::vector<T>& texels, uint32_t level = 0, VkImageAspectFlags aspect = 0) {
    upload_from(buffer_of(texels), image, image.level_copy(level, aspect));
  }
  template <typename T = uint8_t>
  std::vector<T> download(const Image& image, uint32_t level = 0, VkImageAspectFlags aspect = 0) {
    return download_to_buffer(image, image.level_copy(level, aspect)).read<T>();
  }

  VkFence fence(VkFenceCreateFlags flags = 0);
  VkCommandBuffer command_buffer(const Queue& queue, VkCommandBufferLevel level = VK_COMMAND_BUFFER_LEVEL_PRIMARY);
  // A primary command buffer that ends with a barrier and may be submitted many times.
  VkCommandBuffer record(const Recorder& recorder) { return record(recorder, gpu.universal_queue); }
  VkCommandBuffer record(const Recorder& recorder, const Queue& queue);
  // It continues a render pass if `inherited` names one or has a pNext chain.
  VkCommandBuffer record_secondary(const Recorder& recorder, VkCommandBufferInheritanceInfo inherited = {});
  // These return when the work is done.
  void execute(VkCommandBuffer commands) { execute(commands, gpu.universal_queue); }
  void execute(VkCommandBuffer commands, const Queue& queue);
  void submit(const Recorder& recorder) { execute(record(recorder)); }

  Device& gpu;
  VkDevice device;

 private:
  void upload_from(const Buffer& source, const Image& image, const VkBufferImageCopy& region);
  Buffer download_to_buffer(const Image& image, const VkBufferImageCopy& region);

  std::vector<std::function<void()>> destructors_;
};

// One instance of dynamic rendering. An attachment without a view is unused.
struct Pass {
  VkRect2D area;
  std::vector<VkRenderingAttachmentInfo> colors;
  VkRenderingAttachmentInfo depth{VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO};
  VkRenderingAttachmentInfo stencil{VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO};
  uint32_t layers = 1;
  uint32_t view_mask = 0;
  VkRenderingFlags flags = 0;
  VkImageView density_map = VK_NULL_HANDLE;
};

inline VkRect2D area_of(const ImageSpec& image) { return {{0, 0}, {image.extent.width, image.extent.height}}; }
// Attachments that are stored at the end of the pass.
VkRenderingAttachmentInfo loaded(VkImageView view);
VkRenderingAttachmentInfo cleared(VkImageView view, const VkClearColorValue& color);
VkRenderingAttachmentInfo cleared_depth_stencil(VkImageView view, float depth, uint32_t stencil = 0);
VkRenderingAttachmentInfo resolved(VkRenderingAttachmentInfo attachment, VkImageView target,
                                   VkResolveModeFlagBits mode = VK_RESOLVE_MODE_AVERAGE_BIT);

// Records the pass around `contents`.
void render(VkCommandBuffer commands, const Pass& pass, const std::function<void()>& contents = {});

}  // namespace pumice::test
