// Load ops, vkCmdClearAttachments and resolves under dynamic rendering.
#include "api/model.hpp"

namespace pumice::test {
namespace {

constexpr VkClearValue kRed{.color = {{1, 0, 0, 1}}};
constexpr VkClearValue kTeal{.color = {{0, 0.6F, 0.6F, 0.2F}}};
constexpr VkExtent3D kSize{200, 135, 1};
constexpr VkRect2D kPatch{{61, 30}, {75, 70}};

using Rendering = ApiTest;

TEST_F(Rendering, ClearAndStoreWithNothingDrawnClearsEveryTile) {
  const Model target(*this, {.extent = {333, 201, 1}});
  submit([&](VkCommandBuffer commands) { render(commands, {area_of(target), {cleared(target.view, kRed.color)}}); });
  EXPECT_TRUE(repeats(download(target), {255, 0, 0, 255}));
}

TEST_F(Rendering, ALoadOpClearsOnlyTheRenderAreaOfItsViewsLevelAndLayers) {
  Model target(*this, {.extent = {400, 300, 1}, .levels = 3, .layers = 4});
  VkImageView part = view(target, {kColor, 1, 1, 1, 3});
  submit([&](VkCommandBuffer commands) {
    render(commands, {.area = kPatch, .colors = {cleared(part, kRed.color)}, .layers = 2});
  });
  target.fill(kColor, box_of(kPatch, 1, 2, 1), kRed);
  EXPECT_TRUE(target.agrees());
}

TEST_F(Rendering, AClearUsesTheFormatOfTheView) {
  const Model target(*this, {.flags = VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT});
  VkImageView srgb = view(target, target.whole(), VK_FORMAT_B8G8R8A8_SRGB);
  submit([&](VkCommandBuffer commands) { render(commands, {area_of(target), {cleared(srgb, {{1, 0.5F, 0, 0.2F}})}}); });
  EXPECT_TRUE(repeats(download(target), {0, 188, 255, 51}));
}

TEST_F(Rendering, SlicesOfAVolumeServeAsLayers) {
  Model target(*this, {.extent = {70, 70, 5},
                       .usage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT,
                       .type = VK_IMAGE_TYPE_3D,
                       .flags = VK_IMAGE_CREATE_2D_ARRAY_COMPATIBLE_BIT});
  VkImageView slices = view(target, {kColor, 0, 1, 2, 2});
  submit([&](VkCommandBuffer commands) {
    render(commands, {.area = area_of(target), .colors = {cleared(slices, kRed.color)}, .layers = 2});
  });
  target.fill(kColor, box_of(area_of(target), 2, 2), kRed);
  EXPECT_TRUE(target.agrees());
}

TEST_F(Rendering, AClearReachesEveryLayerAndSample) {
  Model target(*this, {.extent = kSize, .layers = 4, .samples = VK_SAMPLE_COUNT_4_BIT});
  submit([&](VkCommandBuffer commands) {
    render(commands, {.area = area_of(target), .colors = {loaded(target.view)}, .layers = 4}, [&] {
      clear_attachment(commands, target, {kColor, 0, kTeal}, {{area_of(target), 0, 4}});
    });
  });
  EXPECT_TRUE(target.agrees());
}

TEST_F(Rendering, PartialClearsOfSamplesChangeExactlyTheirRectangles) {
  Model target(*this, {.extent = kSize, .samples = VK_SAMPLE_COUNT_4_BIT});
  submit([&](VkCommandBuffer commands) {
    render(commands, {area_of(target), {loaded(target.view)}}, [&] {
      clear_attachment(commands, target, {kColor, 0, kRed}, {{kPatch, 0, 1}, {{{199, 134}, {1, 1}}, 0, 1}});
      clear_attachment(commands, target, {kColor, 0, kTeal}, {{{{0, 63}, {200, 2}}, 0, 1}});
    });
    barrier(commands);
    render(commands, {{{3, 3}, {9, 9}}, {cleared(target.view, kTeal.color)}});
  });
  target.fill(kColor, box_of({{3, 3}, {9, 9}}), kTeal);
  EXPECT_TRUE(target.agrees());
}

TEST_F(Rendering, ThousandsOfOverlappingRectanglesKeepTheirOrder) {
  Model target(*this, {.extent = {640, 480, 1}});
  submit([&](VkCommandBuffer commands) {
    render(commands, {area_of(target), {loaded(target.view)}}, [&] {
      for (int32_t i = 0; i < 3000; ++i) {
        const VkClearValue shade = color_value({{static_cast<float>(i % 256) / 255, 0, 1, 1}});
        clear_attachment(commands, target, {kColor, 0, shade},
                         {{{{i * 37 % 500, i * 91 % 400}, {1U + i % 140, 1U + i % 79}}, 0, 1}});
      }
    });
  });
  EXPECT_TRUE(target.agrees());
}

TEST_F(Rendering, ASlotWithoutAViewIsSkipped) {
  Model first(*this, {.extent = kSize});
  Model third(*this, {.format = VK_FORMAT_R16G16_SFLOAT, .extent = kSize});
  submit([&](VkCommandBuffer commands) {
    render(commands, {area_of(first), {loaded(first.view), cleared(VK_NULL_HANDLE, kRed.color), loaded(third.view)}},
           [&] {
             const VkClearAttachment clears[] = {{kColor, 1, kRed}, {kColor, 2, kTeal}};
             const VkClearRect rect{kPatch, 0, 1};
             vkCmdClearAttachments(commands, 2, clears, 1, &rect);
           });
  });
  third.fill(kColor, box_of(kPatch), kTeal);
  EXPECT_TRUE(first.agrees());
  EXPECT_TRUE(third.agrees());
}

TEST_F(Rendering, MultiviewClearsTheLayersOfItsMask) {
  Model target(*this, {.extent = kSize, .layers = 4});
  submit([&](VkCommandBuffer commands) {
    render(commands, {.area = area_of(target), .colors = {cleared(target.view, kRed.color)}, .view_mask = 0b1010}, [&] {
      const VkClearAttachment clear{kColor, 0, kTeal};
      const VkClearRect rect{kPatch, 0, 1};
      vkCmdClearAttachments(commands, 1, &clear, 1, &rect);
    });
  });
  for (const uint32_t layer : {1, 3}) {
    target.fill(kColor, box_of(area_of(target), layer), kRed);
    target.fill(kColor, box_of(kPatch, layer), kTeal);
  }
  EXPECT_TRUE(target.agrees());
}

TEST_F(Rendering, ASuspendedPassIsClearedAndResolvedOnce) {
  Model samples(*this, {.extent = kSize, .samples = VK_SAMPLE_COUNT_4_BIT});
  Model target(*this, {.extent = kSize});
  Pass pass{area_of(target), {resolved(cleared(samples.view, kRed.color), target.view)}};
  samples.fill(samples.whole(), kRed);
  // Nothing may come between the parts, not even the barrier that record() adds.
  VkCommandBuffer parts[] = {command_buffer(gpu.universal_queue), VK_NULL_HANDLE};
  const VkCommandBufferBeginInfo begin{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
  VK_CHECK(vkBeginCommandBuffer(parts[0], &begin));
  pass.flags = VK_RENDERING_SUSPENDING_BIT;
  render(parts[0], pass, [&] { clear_attachment(parts[0], samples, {kColor, 0, kTeal}, {{kPatch, 0, 1}}); });
  VK_CHECK(vkEndCommandBuffer(parts[0]));
  parts[1] = record([&](VkCommandBuffer commands) {
    pass.flags = VK_RENDERING_RESUMING_BIT;
    render(commands, pass, [&] {
      clear_attachment(commands, samples, {kColor, 0, kTeal}, {{{{0, 0}, {9, 9}}, 0, 1}});
    });
  });
  const VkSubmitInfo both{.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 2, .pCommandBuffers = parts};
  VK_CHECK(vkQueueSubmit(gpu.universal_queue.handle, 1, &both, VK_NULL_HANDLE));
  VK_CHECK(vkQueueWaitIdle(gpu.universal_queue.handle));
  target.copy(kColor, target.whole_level(), samples, samples.whole_level());
  EXPECT_TRUE(target.agrees());
}

TEST_F(Rendering, ASecondaryCommandBufferClearsWhicheverAttachmentIsCurrent) {
  const VkFormat format = VK_FORMAT_R8G8B8A8_UNORM;
  const VkCommandBufferInheritanceRenderingInfo inherited{
      .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_RENDERING_INFO,
      .colorAttachmentCount = 1,
      .pColorAttachmentFormats = &format,
      .rasterizationSamples = VK_SAMPLE_COUNT_1_BIT};
  VkCommandBuffer secondary = record_secondary(
      [&](VkCommandBuffer commands) {
        const VkClearAttachment clear{kColor, 0, kTeal};
        const VkClearRect rect{kPatch, 0, 1};
        vkCmdClearAttachments(commands, 1, &clear, 1, &rect);
      },
      {.pNext = &inherited});
  for (const uint32_t seed : {1, 2}) {
    Model target(*this, {.extent = kSize}, seed);
    submit([&](VkCommandBuffer commands) {
      render(commands,
             {.area = area_of(target),
              .colors = {loaded(target.view)},
              .flags = VK_RENDERING_CONTENTS_SECONDARY_COMMAND_BUFFERS_BIT},
             [&] { vkCmdExecuteCommands(commands, 1, &secondary); });
    });
    target.fill(kColor, box_of(kPatch), kTeal);
    EXPECT_TRUE(target.agrees());
  }
}

TEST_F(Rendering, AResolveWritesTheRenderAreaEvenIfTheSamplesAreNotStored) {
  const Model samples(*this, {.extent = kSize, .samples = VK_SAMPLE_COUNT_8_BIT});
  Model target(*this, {.extent = kSize});
  VkRenderingAttachmentInfo attachment = resolved(cleared(samples.view, kTeal.color), target.view);
  attachment.storeOp = VK_ATTACHMENT_STORE_OP_DONT_CARE;
  submit([&](VkCommandBuffer commands) { render(commands, {kPatch, {attachment}}); });
  target.fill(kColor, box_of(kPatch), kTeal);
  EXPECT_TRUE(target.agrees());
}

TEST_F(Rendering, DepthAndStencilResolveIndependently) {
  const Model samples(*this,
                      {.format = VK_FORMAT_D24_UNORM_S8_UINT, .extent = kSize, .samples = VK_SAMPLE_COUNT_4_BIT});
  const VkRenderingAttachmentInfo attachment = cleared_depth_stencil(samples.view, 0.25F, 77);
  for (const VkImageAspectFlags aspect : {kDepth, kStencil}) {
    Model target(*this, {.format = samples.format, .extent = kSize});
    Pass pass{.area = kPatch, .depth = attachment, .stencil = attachment};
    (aspect == kDepth ? pass.depth : pass.stencil) = resolved(attachment, target.view, VK_RESOLVE_MODE_SAMPLE_ZERO_BIT);
    submit([&](VkCommandBuffer commands) { render(commands, pass); });
    target.fill(aspect, box_of(kPatch), attachment.clearValue);
    EXPECT_TRUE(target.agrees());
  }
}

TEST_F(Rendering, NoneOpsLeaveTheAttachmentAlone) {
  const Model target(*this, {.extent = kSize});
  VkRenderingAttachmentInfo attachment = loaded(target.view);
  attachment.loadOp = VK_ATTACHMENT_LOAD_OP_NONE;
  attachment.storeOp = VK_ATTACHMENT_STORE_OP_NONE;
  submit([&](VkCommandBuffer commands) { render(commands, {area_of(target), {attachment}}); });
  EXPECT_TRUE(target.agrees());
}

// Debian 12's layer predates the rule that such a clear has no effect.
using LenientRendering = UnvalidatedTest;

TEST_F(LenientRendering, AnAspectWithoutAViewIsLeftAlone) {
  const VkClearAttachment clear{kDepth | kStencil, 0, depth_stencil_value(0.5F, 3)};
  const VkClearRect rect{kPatch, 0, 1};
  for (const VkImageAspectFlags aspect : {kDepth, kStencil}) {
    Model target(*this, {.format = VK_FORMAT_D32_SFLOAT_S8_UINT, .extent = kSize});
    Pass pass{area_of(target)};
    (aspect == kDepth ? pass.depth : pass.stencil) = loaded(target.view);
    submit([&](VkCommandBuffer commands) {
      render(commands, pass, [&] { vkCmdClearAttachments(commands, 1, &clear, 1, &rect); });
    });
    target.fill(aspect, box_of(kPatch), clear.clearValue);
    EXPECT_TRUE(target.agrees());
  }
}

}  // namespace
}  // namespace pumice::test
