// Records barriers and events. Commands finish in order and memory is coherent, so stages, accesses, layouts and queue
// family ownership need no work, but for compressed images that are written through views of their blocks.
#include "api/command_buffer.hpp"
#include "api/image.hpp"
#include "api/sync.hpp"

namespace pumice::api {
namespace {

template <typename ImageBarrier>
void decode_written_blocks(CommandBuffer& cmd, std::span<const ImageBarrier> barriers) {
  constexpr VkImageUsageFlags kWritingUsage = VK_IMAGE_USAGE_STORAGE_BIT | VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT;
  for (const ImageBarrier& barrier : barriers) {
    const Image& image = object_of(barrier.image);
    if (image.shape().decoded_planes == 0 || (image.usage & kWritingUsage) == 0 ||
        barrier.oldLayout == VK_IMAGE_LAYOUT_UNDEFINED)
      continue;
    const VkImageSubresourceRange& range = barrier.subresourceRange;
    const bool volume = image.type == VK_IMAGE_TYPE_3D;
    for (uint32_t level = range.baseMipLevel;
         level < image.shape().levels && level - range.baseMipLevel < range.levelCount; ++level) {
      cmd.record(record::DecodeBlocks{image.slices("vkCmdPipelineBarrier", 0, level, volume ? 0 : range.baseArrayLayer,
                                                   volume ? VK_REMAINING_ARRAY_LAYERS : range.layerCount)});
    }
  }
}

void wait_events(CommandBuffer& cmd, std::span<const VkEvent> events) {
  for (VkEvent handle : events) cmd.record(record::WaitEvent{&object_of(handle).signal});
  cmd.record(record::Barrier{});
}

}  // namespace

void CmdPipelineBarrier2(CommandBuffer& cmd, const VkDependencyInfo& info) {
  cmd.record(record::Barrier{});
  decode_written_blocks(cmd, std::span(info.pImageMemoryBarriers, info.imageMemoryBarrierCount));
}

void CmdPipelineBarrier(CommandBuffer& cmd, VkPipelineStageFlags, VkPipelineStageFlags, VkDependencyFlags, uint32_t,
                        const VkMemoryBarrier*, uint32_t, const VkBufferMemoryBarrier*, uint32_t image_count,
                        const VkImageMemoryBarrier* images) {
  cmd.record(record::Barrier{});
  decode_written_blocks(cmd, std::span(images, image_count));
}

void CmdSetEvent2(CommandBuffer& cmd, Event& event, const VkDependencyInfo&) {
  cmd.record(record::SetEvent{&event.signal, true});
}

void CmdSetEvent(CommandBuffer& cmd, Event& event, VkPipelineStageFlags) { CmdSetEvent2(cmd, event, {}); }

void CmdResetEvent2(CommandBuffer& cmd, Event& event, VkPipelineStageFlags2) {
  cmd.record(record::SetEvent{&event.signal, false});
}

void CmdResetEvent(CommandBuffer& cmd, Event& event, VkPipelineStageFlags stages) {
  CmdResetEvent2(cmd, event, stages);
}

void CmdWaitEvents2(CommandBuffer& cmd, uint32_t count, const VkEvent* events, const VkDependencyInfo* infos) {
  wait_events(cmd, {events, count});
  for (const VkDependencyInfo& info : std::span(infos, count)) {
    decode_written_blocks(cmd, std::span(info.pImageMemoryBarriers, info.imageMemoryBarrierCount));
  }
}

void CmdWaitEvents(CommandBuffer& cmd, uint32_t count, const VkEvent* events, VkPipelineStageFlags,
                   VkPipelineStageFlags, uint32_t, const VkMemoryBarrier*, uint32_t, const VkBufferMemoryBarrier*,
                   uint32_t image_count, const VkImageMemoryBarrier* images) {
  wait_events(cmd, {events, count});
  decode_written_blocks(cmd, std::span(images, image_count));
}

}  // namespace pumice::api
