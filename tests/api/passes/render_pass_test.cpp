// Load ops, vkCmdClearAttachments and resolves in render pass objects.
#include "api/model.hpp"

namespace pumice::test {
namespace {

constexpr VkClearValue kYellow{.color = {{1, 1, 0, 1}}};
constexpr VkClearValue kGrey{.color = {{0.2F, 0.2F, 0.2F, 0.4F}}};
constexpr ImageSpec kTarget{.extent = {140, 100, 1}};
constexpr VkRect2D kArea{{0, 0}, {140, 100}};
constexpr VkRect2D kCorner{{50, 60}, {90, 40}};
constexpr uint32_t kUnused = VK_ATTACHMENT_UNUSED;

struct Attachment {
  const Model& image;
  VkAttachmentLoadOp load = VK_ATTACHMENT_LOAD_OP_LOAD;
  VkAttachmentLoadOp stencil_load = VK_ATTACHMENT_LOAD_OP_LOAD;
};

struct Subpass {
  std::vector<uint32_t> colors;
  std::vector<uint32_t> resolves;
  uint32_t depth_stencil = kUnused;
  uint32_t view_mask = 0;
};

class RenderPass : public ApiTest {
 protected:
  // Every attachment's clear value is `value`.
  void describe(const std::vector<Attachment>& attachments, const std::vector<Subpass>& subpasses,
                const VkClearValue& value = kYellow) {
    std::vector<VkAttachmentDescription> descriptions;
    std::vector<VkImageView> views;
    for (const auto& [image, load, stencil_load] : attachments) {
      descriptions.push_back({0, image.format, image.samples, load, VK_ATTACHMENT_STORE_OP_STORE, stencil_load,
                              VK_ATTACHMENT_STORE_OP_STORE, kGeneral, kGeneral});
      views.push_back(image.view);
    }
    std::vector<std::vector<VkAttachmentReference>> lists;
    const auto references = [&](const std::vector<uint32_t>& indices) {
      std::vector<VkAttachmentReference>& list = lists.emplace_back();
      for (const uint32_t index : indices) list.push_back({index, kGeneral});
      return list.data();
    };
    std::vector<VkSubpassDescription> parts;
    std::vector<VkSubpassDependency> dependencies;
    std::vector<uint32_t> masks;
    for (const Subpass& subpass : subpasses) {
      const uint32_t index = parts.size();
      parts.push_back({.colorAttachmentCount = static_cast<uint32_t>(subpass.colors.size()),
                       .pColorAttachments = references(subpass.colors),
                       .pResolveAttachments = references(subpass.resolves),
                       .pDepthStencilAttachment = references({subpass.depth_stencil})});
      masks.push_back(subpass.view_mask);
      if (index == 0) continue;
      dependencies.push_back({index - 1, index, VK_PIPELINE_STAGE_ALL_GRAPHICS_BIT, VK_PIPELINE_STAGE_ALL_GRAPHICS_BIT,
                              VK_ACCESS_MEMORY_WRITE_BIT, VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT});
    }
    const VkRenderPassMultiviewCreateInfo multiview{VK_STRUCTURE_TYPE_RENDER_PASS_MULTIVIEW_CREATE_INFO, nullptr,
                                                    static_cast<uint32_t>(masks.size()), masks.data()};
    const uint32_t count = views.size();
    pass_ =
        create(vkCreateRenderPass, vkDestroyRenderPass,
               {VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO, &multiview, 0, count, descriptions.data(),
                multiview.subpassCount, parts.data(), static_cast<uint32_t>(dependencies.size()), dependencies.data()});
    framebuffer_ =
        create(vkCreateFramebuffer, vkDestroyFramebuffer,
               {VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO, nullptr, 0, pass_, count, views.data(), 140, 100, 1});
    values_.assign(count, value);
  }

  // One recorder for each subpass.
  void run(const std::vector<Recorder>& subpasses, VkRect2D area = kArea,
           VkSubpassContents contents = VK_SUBPASS_CONTENTS_INLINE) {
    submit([&](VkCommandBuffer commands) {
      const VkRenderPassBeginInfo begin{
          VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO, nullptr,       pass_, framebuffer_, area,
          static_cast<uint32_t>(values_.size()),    values_.data()};
      vkCmdBeginRenderPass(commands, &begin, contents);
      for (const Recorder& subpass : subpasses) {
        if (&subpass != subpasses.data()) vkCmdNextSubpass(commands, contents);
        if (subpass) subpass(commands);
      }
      vkCmdEndRenderPass(commands);
    });
  }

  static Recorder clear_corner_of_slot(uint32_t slot) {
    return [slot](VkCommandBuffer commands) {
      const VkClearAttachment clear{kColor, slot, kGrey};
      const VkClearRect rect{kCorner, 0, 1};
      vkCmdClearAttachments(commands, 1, &clear, 1, &rect);
    };
  }

  Model first_{*this, kTarget, 1};
  Model second_{*this, kTarget, 2};
  VkRenderPass pass_ = VK_NULL_HANDLE;
  VkFramebuffer framebuffer_ = VK_NULL_HANDLE;
  std::vector<VkClearValue> values_;
};

TEST_F(RenderPass, AnUnusedSlotIsSkippedAndARemappedOneClearsItsAttachment) {
  describe({{first_}, {second_}}, {{.colors = {1, kUnused, 0}}});
  run({clear_corner_of_slot(1)});
  run({clear_corner_of_slot(0)});
  second_.fill(kColor, box_of(kCorner), kGrey);
  EXPECT_TRUE(first_.agrees());
  EXPECT_TRUE(second_.agrees());
}

TEST_F(RenderPass, AnAttachmentIsClearedAtItsFirstUseOnly) {
  describe({{first_, VK_ATTACHMENT_LOAD_OP_CLEAR}, {second_, VK_ATTACHMENT_LOAD_OP_CLEAR}},
           {{{0}}, {{0, 1}}, {{1, 0}}});
  run({clear_corner_of_slot(0), clear_corner_of_slot(1), {}});
  for (Model* target : {&first_, &second_}) {
    target->fill(target->whole(), kYellow);
    target->fill(kColor, box_of(kCorner), kGrey);
    EXPECT_TRUE(target->agrees());
  }
}

TEST_F(RenderPass, AnAttachmentThatNoSubpassUsesIsNotCleared) {
  describe({{first_, VK_ATTACHMENT_LOAD_OP_CLEAR}, {second_, VK_ATTACHMENT_LOAD_OP_CLEAR}}, {{{1}}});
  run({{}}, kCorner);
  second_.fill(kColor, box_of(kCorner), kYellow);
  EXPECT_TRUE(first_.agrees());
  EXPECT_TRUE(second_.agrees());
}

TEST_F(RenderPass, DepthAndStencilHaveTheirOwnLoadOps) {
  for (const VkImageAspectFlags aspect : {kDepth, kStencil}) {
    Model target(*this, {.format = VK_FORMAT_D24_UNORM_S8_UINT, .extent = kTarget.extent});
    Attachment attachment{target};
    (aspect == kDepth ? attachment.load : attachment.stencil_load) = VK_ATTACHMENT_LOAD_OP_CLEAR;
    describe({attachment}, {{.depth_stencil = 0}}, depth_stencil_value(0.75F, 200));
    run({{}});
    target.fill(aspect, box_of(kArea), values_[0]);
    EXPECT_TRUE(target.agrees());
  }
}

TEST_F(RenderPass, EachSubpassResolvesWhatItSees) {
  const Model samples(*this, {.extent = kTarget.extent, .samples = VK_SAMPLE_COUNT_4_BIT});
  describe({{samples, VK_ATTACHMENT_LOAD_OP_CLEAR}, {first_}, {second_}}, {{{0}, {1}}, {{0}, {2}}});
  run({{}, clear_corner_of_slot(0)});
  first_.fill(first_.whole(), kYellow);
  second_.fill(second_.whole(), kYellow);
  second_.fill(kColor, box_of(kCorner), kGrey);
  EXPECT_TRUE(first_.agrees());
  EXPECT_TRUE(second_.agrees());
}

TEST_F(RenderPass, EachViewIsClearedAtItsOwnFirstUse) {
  Model target(*this, {.extent = kTarget.extent, .layers = 4});
  describe({{target, VK_ATTACHMENT_LOAD_OP_CLEAR}},
           {{.colors = {0}, .view_mask = 0b0011}, {.colors = {0}, .view_mask = 0b0110}});
  run({clear_corner_of_slot(0), {}});
  target.fill(kColor, box_of(kArea, 0, 3), kYellow);
  target.fill(kColor, box_of(kCorner, 0, 2), kGrey);
  EXPECT_TRUE(target.agrees());
}

TEST_F(RenderPass, ASecondaryCommandBufferNeedsNoFramebuffer) {
  describe({{first_}, {second_}}, {{{0}}, {{1}}});
  VkCommandBuffer secondary = record_secondary(clear_corner_of_slot(0), {.renderPass = pass_, .subpass = 1});
  run({{}, [&](VkCommandBuffer commands) { vkCmdExecuteCommands(commands, 1, &secondary); }}, kArea,
      VK_SUBPASS_CONTENTS_SECONDARY_COMMAND_BUFFERS);
  second_.fill(kColor, box_of(kCorner), kGrey);
  EXPECT_TRUE(first_.agrees());
  EXPECT_TRUE(second_.agrees());
}

}  // namespace
}  // namespace pumice::test
