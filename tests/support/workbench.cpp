#include "support/workbench.hpp"

#include <algorithm>
#include <stdexcept>

#include "support/formats.hpp"

namespace pumice::test {
namespace {

constexpr VkImageUsageFlags kTransferUsage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT;
constexpr VkImageUsageFlags kAttachmentUsage =
    VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT;
constexpr VkImageUsageFlags kViewUsage = kAttachmentUsage | VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_STORAGE_BIT;

VkImageViewType view_type(const Image& image, uint32_t layers) {
  if (image.type == VK_IMAGE_TYPE_1D) return layers == 1 ? VK_IMAGE_VIEW_TYPE_1D : VK_IMAGE_VIEW_TYPE_1D_ARRAY;
  if (image.type == VK_IMAGE_TYPE_3D && (image.flags & VK_IMAGE_CREATE_2D_ARRAY_COMPATIBLE_BIT) == 0) {
    return VK_IMAGE_VIEW_TYPE_3D;
  }
  if ((image.flags & VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT) != 0 && layers % 6 == 0) {
    return layers == 6 ? VK_IMAGE_VIEW_TYPE_CUBE : VK_IMAGE_VIEW_TYPE_CUBE_ARRAY;
  }
  return layers == 1 ? VK_IMAGE_VIEW_TYPE_2D : VK_IMAGE_VIEW_TYPE_2D_ARRAY;
}

void record_into(VkCommandBuffer commands, const VkCommandBufferBeginInfo& begin, const Recorder& recorder) {
  VK_CHECK(vkBeginCommandBuffer(commands, &begin));
  recorder(commands);
  VK_CHECK(vkEndCommandBuffer(commands));
}

}  // namespace

VkImageCreateInfo ImageSpec::create_info() const {
  return {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
          next,
          flags,
          type,
          format,
          extent,
          levels,
          layers,
          samples,
          tiling,
          usage | kTransferUsage};
}

VkImageAspectFlags ImageSpec::aspects() const { return aspects_of(format); }

VkExtent3D ImageSpec::level_extent(uint32_t level) const {
  return {std::max(extent.width >> level, 1U), std::max(extent.height >> level, 1U),
          std::max(extent.depth >> level, 1U)};
}

VkBufferImageCopy Image::level_copy(uint32_t level, VkImageAspectFlags aspect) const {
  if (plane != 0) aspect = plane;
  return {.imageSubresource = {aspect != 0 ? aspect : aspects(), level, 0, layers}, .imageExtent = level_extent(level)};
}

VkSwapchainCreateInfoKHR swapchain_info(VkSurfaceKHR surface, const ImageSpec& spec, VkPresentModeKHR mode) {
  return {.sType = VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR,
          .surface = surface,
          .minImageCount = mode >= VK_PRESENT_MODE_SHARED_DEMAND_REFRESH_KHR ? 1U : 2U,
          .imageFormat = spec.format,
          .imageExtent = area_of(spec).extent,
          .imageArrayLayers = 1,
          .imageUsage = spec.create_info().usage,
          .preTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
          .compositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
          .presentMode = mode};
}

void barrier(VkCommandBuffer commands) {
  const VkMemoryBarrier everything{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr, VK_ACCESS_MEMORY_WRITE_BIT,
                                   VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT};
  vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                       VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &everything, 0, nullptr,
                       0, nullptr);
}

void make_general(VkCommandBuffer commands, const Image& image) {
  const VkImageMemoryBarrier to_general{.sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
                                        .newLayout = kGeneral,
                                        .image = image,
                                        .subresourceRange = image.whole()};
  vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0, nullptr,
                       0, nullptr, 1, &to_general);
}

void Workbench::destroy_objects() {
  vkDeviceWaitIdle(device);
  for (; !destructors_.empty(); destructors_.pop_back()) destructors_.back()();
}

Memory Workbench::memory(const VkMemoryRequirements& needs, bool addressable) {
  constexpr VkMemoryPropertyFlags kMappable =
      VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;
  VkPhysicalDeviceMemoryProperties offered;
  vkGetPhysicalDeviceMemoryProperties(gpu.physical, &offered);
  for (uint32_t type = 0; type < offered.memoryTypeCount; ++type) {
    if ((needs.memoryTypeBits >> type & 1) == 0) continue;
    if ((offered.memoryTypes[type].propertyFlags & kMappable) != kMappable) continue;
    const VkMemoryAllocateFlagsInfo flags{VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO, nullptr,
                                          VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT};
    VkDeviceMemory handle =
        create(vkAllocateMemory, vkFreeMemory,
               {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, addressable ? &flags : nullptr, needs.size, type});
    void* data = nullptr;
    VK_CHECK(vkMapMemory(device, handle, 0, VK_WHOLE_SIZE, 0, &data));
    return {handle, static_cast<uint8_t*>(data)};
  }
  throw std::runtime_error("no memory type can be mapped");
}

Buffer Workbench::buffer(VkDeviceSize size, VkBufferUsageFlags usage) {
  constexpr VkBufferUsageFlags kEveryCoreUsage = 2 * VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT - 1;
  VkBuffer handle =
      create(vkCreateBuffer, vkDestroyBuffer,
             {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = size, .usage = usage | kEveryCoreUsage});
  VkMemoryRequirements needs;
  vkGetBufferMemoryRequirements(device, handle, &needs);
  const Memory block = memory(needs, (usage & VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT) != 0);
  VK_CHECK(vkBindBufferMemory(device, handle, block.handle, 0));
  return {handle, size, block};
}

Buffer Workbench::filled_buffer(VkDeviceSize size, uint8_t byte, VkBufferUsageFlags usage) {
  const Buffer result = buffer(size, usage);
  std::memset(result.memory.data, byte, size);
  return result;
}

VkDeviceAddress Workbench::address_of(const Buffer& buffer) const {
  const VkBufferDeviceAddressInfo info{VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO, nullptr, buffer};
  return vkGetBufferDeviceAddress(device, &info);
}

bool Workbench::supports(const ImageSpec& spec) const {
  if (needs_maintenance5(spec.format) && !gpu.has_extension("VK_KHR_maintenance5")) return false;
  VkImageFormatProperties limits;
  return vkGetPhysicalDeviceImageFormatProperties(gpu.physical, spec.format, spec.type, spec.tiling,
                                                  spec.usage | kTransferUsage, spec.flags, &limits) == VK_SUCCESS &&
         (limits.sampleCounts & spec.samples) != 0 && spec.levels <= limits.maxMipLevels &&
         spec.layers <= limits.maxArrayLayers;
}

Image Workbench::image(const ImageSpec& spec, const Memory* alias) {
  Image result{spec, create(vkCreateImage, vkDestroyImage, spec.create_info())};
  VkMemoryRequirements needs;
  vkGetImageMemoryRequirements(device, result, &needs);
  result.memory = alias != nullptr ? *alias : memory(needs);
  VK_CHECK(vkBindImageMemory(device, result, result.memory.handle, 0));
  if ((spec.usage & kViewUsage) != 0) {
    VkImageSubresourceRange range = result.whole();
    if ((spec.usage & kAttachmentUsage) != 0) range.levelCount = 1;
    result.view = view(result, range);
  }
  submit([&](VkCommandBuffer commands) { make_general(commands, result); });
  return result;
}

Image Workbench::attachment(ImageSpec spec) {
  spec.usage |= attachment_usage(spec.format);
  return image(spec);
}

Image Workbench::density_map(VkExtent2D extent, const std::vector<uint16_t>& texels, uint32_t layers) {
  Image map = image({.format = VK_FORMAT_R8G8_UNORM,
                     .extent = {extent.width, extent.height, 1},
                     .usage = VK_IMAGE_USAGE_FRAGMENT_DENSITY_MAP_BIT_EXT,
                     .layers = layers});
  upload(map, texels);
  map.view = view(map, map.whole());
  return map;
}

VkImageView Workbench::view(const Image& image, const VkImageSubresourceRange& range, VkFormat format) {
  VkImageSubresourceRange seen = range;
  if (image.plane != 0) seen.aspectMask = image.plane;
  const bool is_map = (image.usage & VK_IMAGE_USAGE_FRAGMENT_DENSITY_MAP_BIT_EXT) != 0;
  // The other usages of such an image are for views of its blocks.
  const bool only_sampled =
      (image.flags & VK_IMAGE_CREATE_BLOCK_TEXEL_VIEW_COMPATIBLE_BIT) != 0 && format == VK_FORMAT_UNDEFINED;
  const VkImageViewUsageCreateInfo usage{VK_STRUCTURE_TYPE_IMAGE_VIEW_USAGE_CREATE_INFO, nullptr,
                                         VK_IMAGE_USAGE_SAMPLED_BIT};
  return create(vkCreateImageView, vkDestroyImageView,
                {.sType = VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
                 .pNext = only_sampled ? &usage : nullptr,
                 .flags = is_map ? VkFlags{VK_IMAGE_VIEW_CREATE_FRAGMENT_DENSITY_MAP_DYNAMIC_BIT_EXT} : 0,
                 .image = image,
                 .viewType = view_type(image, range.layerCount),
                 .format = format != VK_FORMAT_UNDEFINED ? format : image.format,
                 .subresourceRange = seen});
}

void Workbench::upload_from(const Buffer& source, const Image& image, const VkBufferImageCopy& region) {
  submit([&](VkCommandBuffer commands) { vkCmdCopyBufferToImage(commands, source, image, kGeneral, 1, &region); });
}

Buffer Workbench::download_to_buffer(const Image& image, const VkBufferImageCopy& region) {
  const Buffer target = buffer(
      packed_size(image.format, image.plane != 0 ? kColor : region.imageSubresource.aspectMask, region.imageExtent) *
      region.imageSubresource.layerCount);
  submit([&](VkCommandBuffer commands) { vkCmdCopyImageToBuffer(commands, image, kGeneral, target, 1, &region); });
  return target;
}

VkFence Workbench::fence(VkFenceCreateFlags flags) {
  return create(vkCreateFence, vkDestroyFence, {VK_STRUCTURE_TYPE_FENCE_CREATE_INFO, nullptr, flags});
}

VkCommandBuffer Workbench::command_buffer(const Queue& queue, VkCommandBufferLevel level) {
  VkCommandPool pool = create(vkCreateCommandPool, vkDestroyCommandPool,
                              {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, nullptr,
                               VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT, queue.family});
  const VkCommandBufferAllocateInfo info{VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, nullptr, pool, level, 1};
  VkCommandBuffer commands = VK_NULL_HANDLE;
  VK_CHECK(vkAllocateCommandBuffers(device, &info, &commands));
  return commands;
}

VkCommandBuffer Workbench::record(const Recorder& recorder, const Queue& queue) {
  VkCommandBuffer commands = command_buffer(queue);
  record_into(commands, {VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO}, [&](VkCommandBuffer) {
    recorder(commands);
    barrier(commands);
  });
  return commands;
}

VkCommandBuffer Workbench::record_secondary(const Recorder& recorder, VkCommandBufferInheritanceInfo inherited) {
  inherited.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO;
  VkCommandBufferUsageFlags flags = VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT;
  if (inherited.renderPass != VK_NULL_HANDLE || inherited.pNext != nullptr) {
    flags |= VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT;
  }
  VkCommandBuffer commands = command_buffer(gpu.universal_queue, VK_COMMAND_BUFFER_LEVEL_SECONDARY);
  record_into(commands, {VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, nullptr, flags, &inherited}, recorder);
  return commands;
}

void Workbench::execute(VkCommandBuffer commands, const Queue& queue) {
  const VkSubmitInfo info{
      .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &commands};
  VK_CHECK(vkQueueSubmit(queue.handle, 1, &info, VK_NULL_HANDLE));
  VK_CHECK(vkQueueWaitIdle(queue.handle));
}

VkRenderingAttachmentInfo loaded(VkImageView view) {
  return {.sType = VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
          .imageView = view,
          .imageLayout = kGeneral,
          .loadOp = VK_ATTACHMENT_LOAD_OP_LOAD,
          .storeOp = VK_ATTACHMENT_STORE_OP_STORE};
}

VkRenderingAttachmentInfo cleared(VkImageView view, const VkClearColorValue& color) {
  VkRenderingAttachmentInfo attachment = loaded(view);
  attachment.loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR;
  attachment.clearValue.color = color;
  return attachment;
}

VkRenderingAttachmentInfo cleared_depth_stencil(VkImageView view, float depth, uint32_t stencil) {
  VkRenderingAttachmentInfo attachment = cleared(view, {});
  attachment.clearValue.depthStencil = {depth, stencil};
  return attachment;
}

VkRenderingAttachmentInfo resolved(VkRenderingAttachmentInfo attachment, VkImageView target,
                                   VkResolveModeFlagBits mode) {
  attachment.resolveMode = mode;
  attachment.resolveImageView = target;
  attachment.resolveImageLayout = kGeneral;
  return attachment;
}

void render(VkCommandBuffer commands, const Pass& pass, const std::function<void()>& contents) {
  const VkRenderingFragmentDensityMapAttachmentInfoEXT density{
      VK_STRUCTURE_TYPE_RENDERING_FRAGMENT_DENSITY_MAP_ATTACHMENT_INFO_EXT, nullptr, pass.density_map, kGeneral};
  const VkRenderingInfo info{.sType = VK_STRUCTURE_TYPE_RENDERING_INFO,
                             .pNext = pass.density_map != VK_NULL_HANDLE ? &density : nullptr,
                             .flags = pass.flags,
                             .renderArea = pass.area,
                             .layerCount = pass.layers,
                             .viewMask = pass.view_mask,
                             .colorAttachmentCount = static_cast<uint32_t>(pass.colors.size()),
                             .pColorAttachments = pass.colors.data(),
                             .pDepthAttachment = &pass.depth,
                             .pStencilAttachment = &pass.stencil};
  vkCmdBeginRendering(commands, &info);
  if (contents) contents();
  vkCmdEndRendering(commands);
}

}  // namespace pumice::test
