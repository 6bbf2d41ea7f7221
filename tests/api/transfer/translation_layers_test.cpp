// Transfers that layers such as Zink and DXVK make, and that Vulkan 1.3 alone does not allow.
#include "api/api_test.hpp"

namespace pumice::test {
namespace {

using TranslationLayers = UnvalidatedTest;

TEST_F(TranslationLayers, AMultisampledImageCanBeCopiedToAndFromABuffer) {
  const Image many = attachment({.extent = {70, 9, 1}, .layers = 2, .samples = VK_SAMPLE_COUNT_4_BIT});
  const Image one = attachment({.extent = many.extent, .layers = 2});
  const Bytes texels = random_bytes(70UL * 9 * 2 * 4, 3);
  upload(many, texels);
  EXPECT_TRUE(same_bytes(download(many), texels));
  const VkImageResolve region{{kColor, 0, 0, 2}, {}, {kColor, 0, 0, 2}, {}, many.extent};
  submit([&](VkCommandBuffer commands) { vkCmdResolveImage(commands, many, kGeneral, one, kGeneral, 1, &region); });
  EXPECT_TRUE(same_bytes(download(one), texels));
}

TEST_F(TranslationLayers, StencilCanBeCopiedToAColourImage) {
  const Image source = image({.format = VK_FORMAT_D32_SFLOAT_S8_UINT});
  const Image target = image({.format = VK_FORMAT_R8_UINT});
  const Bytes values = random_bytes(64UL * 64, 4);
  upload(source, values, 0, kStencil);
  const VkImageCopy region{{kStencil, 0, 0, 1}, {}, {kColor, 0, 0, 1}, {}, source.extent};
  submit([&](VkCommandBuffer commands) { vkCmdCopyImage(commands, source, kGeneral, target, kGeneral, 1, &region); });
  EXPECT_TRUE(same_bytes(download(target), values));
}

TEST_F(TranslationLayers, SecondaryCommandBuffersNestInOrder) {
  const Buffer target = filled_buffer(64, 0);
  VkCommandBuffer inner = VK_NULL_HANDLE;
  for (uint32_t level = 1; level <= 3; ++level) {
    inner = record_secondary([&](VkCommandBuffer commands) {
      vkCmdFillBuffer(commands, target, 0, 16UL * level, 0x01010101 * level);
      barrier(commands);
      if (inner != VK_NULL_HANDLE) vkCmdExecuteCommands(commands, 1, &inner);
    });
  }
  submit([&](VkCommandBuffer commands) { vkCmdExecuteCommands(commands, 1, &inner); });
  EXPECT_TRUE(is_runs(target.bytes(), {{16, 1}, {16, 2}, {16, 3}, {16, 0}}));
}

}  // namespace
}  // namespace pumice::test
