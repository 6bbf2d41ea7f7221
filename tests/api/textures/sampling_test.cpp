// Each kind of image and sampler, from its creation to a compute shader that reads it.
#include <gmock/gmock.h>

#include <numeric>

#include "api/api_test.hpp"

namespace pumice::test {
namespace {

using testing::ElementsAre;
using testing::FloatNear;
using testing::Pointwise;
using Floats = std::vector<float>;

constexpr VkImageUsageFlags kSampled = VK_IMAGE_USAGE_SAMPLED_BIT;
constexpr VkSamplerCreateInfo kLinear{.magFilter = VK_FILTER_LINEAR,
                                      .minFilter = VK_FILTER_LINEAR,
                                      .mipmapMode = VK_SAMPLER_MIPMAP_MODE_LINEAR,
                                      .maxLod = VK_LOD_CLAMP_NONE};
constexpr uint64_t kRedBc1Block = 0xF800;
constexpr uint64_t kBlueBc1Block = 0x001F;

class Textures : public ApiTest {
 protected:
  // The value of a GLSL expression, in which `t` is the descriptor.
  Floats evaluate(const std::string& type, const Binding& descriptor, const std::string& expression) {
    const Buffer result = buffer(16);
    dispatch("layout(binding = 0) buffer Result { vec4 value; }; layout(binding = 1) uniform " + type +
                 " t; void main() { value = vec4(" + expression + "); }",
             {storage(result), descriptor});
    return result.read<float>();
  }

  // One float per texel, counting up from `first`.
  void upload_ramp(const Image& target, float first, uint32_t level = 0) {
    const VkExtent3D extent = target.level_extent(level);
    Floats texels(size_t{extent.width} * extent.height * extent.depth * target.layers);
    std::iota(texels.begin(), texels.end(), first);
    upload(target, texels, level);
  }
};

TEST_F(Textures, TrilinearFilterBlendsTwoLevels) {
  const Image texture = image({VK_FORMAT_R32_SFLOAT, {8, 8, 1}, kSampled, 2});
  upload_ramp(texture, 0);
  upload_ramp(texture, 100, 1);
  // The centre lies between texels 27, 28, 35 and 36, and between 105, 106, 109 and 110.
  EXPECT_THAT(evaluate("sampler2D", sampled(texture.view, sampler(kLinear)), "textureLod(t, vec2(0.5), 0.25)"),
              ElementsAre(0.75F * 31.5F + 0.25F * 107.5F, 0, 0, 1));
}

TEST_F(Textures, GatherGoesRoundTheFootprintFromTheBottomLeft) {
  const Image texture = image({VK_FORMAT_R32_SFLOAT, {8, 8, 1}, kSampled});
  upload_ramp(texture, 0);
  const Binding binding = sampled(texture.view, sampler());
  EXPECT_THAT(evaluate("sampler2D", binding, "textureGather(t, vec2(0.5))"), ElementsAre(35, 36, 28, 27));
  EXPECT_THAT(evaluate("sampler2D", binding,
                       "textureGatherOffsets(t, vec2(0.5), ivec2[](ivec2(0), ivec2(1, 0), ivec2(0, 1), ivec2(-4, 0)))"),
              ElementsAre(27, 28, 35, 31));
}

TEST_F(Textures, VolumeIsFilteredBetweenSlices) {
  const Image texture =
      image({.format = VK_FORMAT_R32_SFLOAT, .extent = {4, 4, 4}, .usage = kSampled, .type = VK_IMAGE_TYPE_3D});
  upload_ramp(texture, 0);
  EXPECT_THAT(evaluate("sampler3D", sampled(texture.view, sampler(kLinear)),
                       "textureLod(t, vec3(0.125, 0.125, 0.5), 0).r, textureSize(t, 0)"),
              ElementsAre(24, 4, 4, 4));
}

TEST_F(Textures, AViewChoosesDepthOrStencil) {
  const Image texture = image({VK_FORMAT_D24_UNORM_S8_UINT, {8, 8, 1}, kSampled});
  const VkImageSubresourceRange whole = texture.whole();
  const VkClearDepthStencilValue value{0.5F, 77};
  submit(
      [&](VkCommandBuffer commands) { vkCmdClearDepthStencilImage(commands, texture, kGeneral, &value, 1, &whole); });
  VkSampler less = sampler({.compareEnable = VK_TRUE, .compareOp = VK_COMPARE_OP_LESS});
  EXPECT_THAT(evaluate("sampler2DShadow", sampled(view(texture, {kDepth, 0, 1, 0, 1}), less),
                       "textureLod(t, vec3(0, 0, 0.4), 0), textureLod(t, vec3(0, 0, 0.6), 0), 0, 0"),
              ElementsAre(1, 0, 0, 0));
  EXPECT_EQ(evaluate("usampler2D", sampled(view(texture, {kStencil, 0, 1, 0, 1}), sampler()),
                     "texelFetch(t, ivec2(3), 0)")[0],
            77);
}

TEST_F(Textures, ACopyIntoACompressedImageChangesOnlyItsBlocks) {
  const Image texture = image({VK_FORMAT_BC1_RGB_UNORM_BLOCK, {8, 8, 1}, kSampled});
  upload(texture, std::vector(4, kRedBc1Block));
  const Buffer blue = buffer_of(std::vector{kBlueBc1Block});
  const VkBufferImageCopy corner{0, 0, 0, {kColor, 0, 0, 1}, {4, 4, 0}, {4, 4, 1}};
  submit([&](VkCommandBuffer commands) { vkCmdCopyBufferToImage(commands, blue, texture, kGeneral, 1, &corner); });
  EXPECT_THAT(evaluate("sampler2D", sampled(texture.view, sampler(kLinear)), "textureLod(t, vec2(0.5), 0)"),
              Pointwise(FloatNear(1e-6F), Floats{0.75F, 0, 0.25F, 1}));
}

// A red compressed image, and a view in which each texel is one of its blocks.
class BlockTexels : public Textures {
 protected:
  void make(VkImageUsageFlags usage) {
    texture_ = image({.format = VK_FORMAT_BC1_RGB_UNORM_BLOCK,
                      .extent = {8, 8, 1},
                      .usage = kSampled | usage,
                      .flags = VK_IMAGE_CREATE_BLOCK_TEXEL_VIEW_COMPATIBLE_BIT | VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT |
                               VK_IMAGE_CREATE_EXTENDED_USAGE_BIT});
    upload(texture_, std::vector(4, kRedBc1Block));
    blocks_ = view(texture_, texture_.whole(), VK_FORMAT_R32G32_UINT);
  }

  void expect_one_blue_block() {
    EXPECT_THAT(evaluate("sampler2D", sampled(texture_.view, sampler(kLinear)), "textureLod(t, vec2(0.5), 0)"),
                Pointwise(FloatNear(1e-6F), Floats{0.75F, 0, 0.25F, 1}));
  }

  Image texture_{};
  VkImageView blocks_ = VK_NULL_HANDLE;
};

TEST_F(BlockTexels, WhatAShaderWritesIsSampledAfterAGlobalBarrier) {
  make(VK_IMAGE_USAGE_STORAGE_BIT);
  dispatch(
      "layout(binding = 0, rg32ui) uniform uimage2D t; void main() { imageStore(t, ivec2(1), uvec4(0x1F, 0, 0, 0)); }",
      {storage_image(blocks_)});
  expect_one_blue_block();
}

TEST_F(BlockTexels, WhatAPassClearsIsSampled) {
  make(VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT);
  submit([&](VkCommandBuffer commands) {
    render(commands, {{{1, 1}, {1, 1}}, {cleared(blocks_, {.uint32 = {kBlueBc1Block}})}});
  });
  expect_one_blue_block();
}

TEST_F(Textures, AFormatWithoutAlphaHasAnOpaqueBorder) {
  const Image texture = image({VK_FORMAT_BC1_RGB_UNORM_BLOCK, {4, 4, 1}, kSampled});
  VkSampler transparent = sampler({.addressModeU = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER});
  EXPECT_THAT(evaluate("sampler2D", sampled(texture.view, transparent), "textureLod(t, vec2(2), 0)"),
              ElementsAre(0, 0, 0, 1));
}

TEST_F(Textures, TexelBufferStartsAtItsOffsetAndEndsAtItsRange) {
  const Buffer source = filled_buffer(512, 9);
  std::ranges::copy(Bytes{51, 102, 153, 204}, source.memory.data + 256);
  VkBufferView texels =
      create(vkCreateBufferView, vkDestroyBufferView,
             {VK_STRUCTURE_TYPE_BUFFER_VIEW_CREATE_INFO, nullptr, 0, source, VK_FORMAT_R8G8_UNORM, 256, 4});
  const Binding binding{.type = VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER, .texel_buffer = texels};
  EXPECT_THAT(evaluate("samplerBuffer", binding, "texelFetch(t, 1).rg, texelFetch(t, 2).r, textureSize(t)"),
              Pointwise(FloatNear(1e-6F), Floats{0.6F, 0.8F, 0, 2}));
}

TEST_F(Textures, StorageImageIsWrittenAndCountedAtomically) {
  const Image target = image({VK_FORMAT_R32_UINT, {5, 4, 1}, VK_IMAGE_USAGE_STORAGE_BIT});
  upload(target, std::vector<uint32_t>(20, 0));
  dispatch(R"(layout(local_size_x = 40) in;
              layout(binding = 0, r32ui) uniform uimage2D target;
              void main() {
                int i = int(gl_LocalInvocationIndex);
                imageStore(target, ivec2(i, 1), uvec4(i + 1));
                imageAtomicAdd(target, ivec2(i % 2, 3), 1);
              })",
           {storage_image(target.view)});
  EXPECT_THAT(download<uint32_t>(target), ElementsAre(0, 0, 0, 0, 0, 1, 2, 3, 4, 5, 0, 0, 0, 0, 0, 20, 20, 0, 0, 0));
}

}  // namespace
}  // namespace pumice::test
