// Records dynamic rendering, which render pass objects are lowered to as well.
#include <bit>

#include "api/buffer.hpp"
#include "api/command_buffer.hpp"
#include "api/image_view.hpp"
#include "api/limits.hpp"
#include "base/float_mode.hpp"
#include "image/texel_conversion.hpp"
#include "image/tile_record.hpp"

namespace pumice::api {
namespace {

void keep_inside(raster::PassDescription& pass, const image::Slices& slices) {
  const Rect bounds = Rect::of_size(slices.level_layout().width, slices.level_layout().height);
  if (!bounds.contains(pass.area) || pass.layers > slices.count) {
    report_outside("vkCmdBeginRendering or vkCmdBeginRenderPass",
                   "the render area and its layers must lie within each attachment");
  }
  pass.area = pass.area & bounds;
  pass.layers = std::min(pass.layers, slices.count);
}

raster::Load load_of(VkAttachmentLoadOp op) {
  if (op == VK_ATTACHMENT_LOAD_OP_CLEAR) return raster::Load::clear;
  return op == VK_ATTACHMENT_LOAD_OP_DONT_CARE ? raster::Load::discard : raster::Load::keep;
}

void add_resolve(raster::PassDescription& pass, raster::Attachment& attachment, const VkRenderingAttachmentInfo& info,
                 VkImageAspectFlags aspect) {
  const ImageView* view = from_handle(info.resolveImageView);
  if (info.resolveMode == VK_RESOLVE_MODE_NONE || view == nullptr) return;
  attachment.resolve_slices = view->attachment_slices(aspect);
  if (attachment.resolve_slices.count == 0) return;
  if (view->aspect_format(aspect).block_bytes != attachment.format->block_bytes) {
    base::fail(kInvalidUsage, "%s cannot be resolved to %s", attachment.format->name, view->format.name);
  }
  attachment.resolve_mode = info.resolveMode;
  keep_inside(pass, attachment.resolve_slices);
}

void add_attachment(raster::PassDescription& pass, uint32_t index, const VkRenderingAttachmentInfo* info,
                    VkImageAspectFlags aspect, VkRenderingFlags flags) {
  if (info == nullptr || info->imageView == VK_NULL_HANDLE) return;
  const ImageView& view = object_of(info->imageView);
  raster::Attachment& attachment = pass.attachments[index];
  attachment.slices = view.attachment_slices(aspect);
  if (attachment.slices.count == 0) return;
  const image::Format& format = view.aspect_format(aspect);
  if (!raster::can_be_attachment(format)) base::fail(kInvalidUsage, "%s cannot be an attachment", format.name);
  attachment.format = &format;
  keep_inside(pass, attachment.slices);

  // Suspended and resumed instances run as passes of their own, with the contents kept from one to the next.
  const bool suspending = (flags & VK_RENDERING_SUSPENDING_BIT) != 0;
  if ((flags & VK_RENDERING_RESUMING_BIT) == 0) attachment.load = load_of(info->loadOp);
  attachment.store = suspending || info->storeOp != VK_ATTACHMENT_STORE_OP_DONT_CARE;
  if (!suspending) add_resolve(pass, attachment, *info, aspect);
  if (attachment.load == raster::Load::clear) {
    attachment.clear_value = aspect == VK_IMAGE_ASPECT_COLOR_BIT
                                 ? image::pack_texel(format, info->clearValue.color)
                                 : image::pack_depth_or_stencil(format, info->clearValue.depthStencil);
  }
}

}  // namespace

void CmdBeginRendering(CommandBuffer& cmd, const VkRenderingInfo& info) {
  if (info.colorAttachmentCount > raster::kMaxColourAttachments)
    base::fail(kInvalidUsage, "too many colour attachments");
  const auto* group = find_in<VkDeviceGroupRenderPassBeginInfo>(info);
  const bool group_area = group != nullptr && group->deviceRenderAreaCount != 0;
  const base::DefaultFloatMode mode;
  raster::PassDescription pass{.area = Rect::from(group_area ? group->pDeviceRenderAreas[0] : info.renderArea) &
                                       Rect::of_size(kMaxImageSide, kMaxImageSide),
                               .layers = info.viewMask != 0 ? static_cast<uint32_t>(std::bit_width(info.viewMask))
                                                            : std::min(info.layerCount, kMaxImageLayers),
                               .view_mask = info.viewMask};
  for (uint32_t i = 0; i < info.colorAttachmentCount; ++i)
    add_attachment(pass, i, &info.pColorAttachments[i], VK_IMAGE_ASPECT_COLOR_BIT, info.flags);
  add_attachment(pass, raster::kDepthAttachment, info.pDepthAttachment, VK_IMAGE_ASPECT_DEPTH_BIT, info.flags);
  add_attachment(pass, raster::kStencilAttachment, info.pStencilAttachment, VK_IMAGE_ASPECT_STENCIL_BIT, info.flags);
  if (pass.area.empty()) pass.area = {};
  cmd.record(record::BeginRendering{pass});
  if (cmd.has_graphics()) CmdSetRenderingAttachmentLocations(cmd, {});
}

void CmdEndRendering(CommandBuffer& cmd) { cmd.record(record::EndRendering{}); }

// A render area made of whole tiles never has to load what lies around it.
void GetRenderingAreaGranularity(Device&, const VkRenderingAreaInfo&, VkExtent2D* granularity) {
  *granularity = {image::kTileSide, image::kTileSide};
}

}  // namespace pumice::api
