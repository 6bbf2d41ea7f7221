#include "scene.hpp"

#include <algorithm>
#include <cstddef>
#include <cstring>

#include "stone.hpp"

namespace example {
namespace {

#include "scene.frag.inc"
#include "scene.vert.inc"

constexpr VkExtent2D kSize{1280, 720};
constexpr VkFormat kColorFormat = VK_FORMAT_R8G8B8A8_SRGB;
constexpr VkFormat kDepthFormat = VK_FORMAT_D32_SFLOAT;
constexpr VkSampleCountFlagBits kSamples = VK_SAMPLE_COUNT_4_BIT;
constexpr uint32_t kStones = 4;

template <typename T>
VkBuffer buffer_of(Gpu& gpu, const std::vector<T>& items, VkBufferUsageFlags usage) {
  const Buffer buffer = gpu.buffer(items.size() * sizeof(T) / 4, usage);
  std::memcpy(buffer.words.data(), items.data(), buffer.words.size_bytes());
  return buffer.handle;
}

VkImageView make_texture(Gpu& gpu) {
  constexpr uint32_t kLevels = 10;
  constexpr int32_t kSide = 1 << (kLevels - 1);
  const Image texture = gpu.image(VK_FORMAT_R8G8B8A8_UNORM, {kSide, kSide}, VK_IMAGE_USAGE_SAMPLED_BIT, kLevels);
  const Buffer texels = gpu.buffer(size_t{kSide} * kSide);
  paint_pores(texels.words, kSide);
  const auto layer_of = [](uint32_t level) { return VkImageSubresourceLayers{VK_IMAGE_ASPECT_COLOR_BIT, level, 0, 1}; };
  const auto corner_of = [](uint32_t level) { return VkOffset3D{kSide >> level, kSide >> level, 1}; };
  gpu.run([&](VkCommandBuffer commands) {
    const VkBufferImageCopy top{0, 0, 0, layer_of(0), {}, {kSide, kSide, 1}};
    vkCmdCopyBufferToImage(commands, texels.handle, texture.handle, kLayout, 1, &top);
    for (uint32_t level = 1; level < kLevels; ++level) {
      barrier(commands);
      const VkImageBlit halve{layer_of(level - 1), {{}, corner_of(level - 1)}, layer_of(level), {{}, corner_of(level)}};
      vkCmdBlitImage(commands, texture.handle, kLayout, texture.handle, kLayout, 1, &halve, VK_FILTER_LINEAR);
    }
  });
  return texture.view;
}

VkDescriptorSet make_texture_set(Gpu& gpu, VkDescriptorSetLayout layout) {
  const VkDescriptorPoolSize one{VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, 1};
  VkDescriptorPool pool = gpu.make(vkCreateDescriptorPool, vkDestroyDescriptorPool,
                                   {VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, nullptr, 0, 1, 1, &one});
  const VkDescriptorSetAllocateInfo allocation{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, nullptr, pool, 1,
                                               &layout};
  VkDescriptorSet set = VK_NULL_HANDLE;
  check(vkAllocateDescriptorSets(gpu.device, &allocation, &set));
  VkSampler trilinear = gpu.make(vkCreateSampler, vkDestroySampler,
                                 {.sType = VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO,
                                  .magFilter = VK_FILTER_LINEAR,
                                  .minFilter = VK_FILTER_LINEAR,
                                  .mipmapMode = VK_SAMPLER_MIPMAP_MODE_LINEAR,
                                  .maxLod = VK_LOD_CLAMP_NONE});
  const VkDescriptorImageInfo image{trilinear, make_texture(gpu), kLayout};
  const VkWriteDescriptorSet write{VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, nullptr, set, 0, 0, 1, one.type, &image};
  vkUpdateDescriptorSets(gpu.device, 1, &write, 0, nullptr);
  return set;
}

VkPipelineShaderStageCreateInfo make_stage(Gpu& gpu, VkShaderStageFlagBits stage, std::span<const uint32_t> code) {
  return {.sType = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
          .stage = stage,
          .module = gpu.make(vkCreateShaderModule, vkDestroyShaderModule,
                             {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, nullptr, 0, code.size_bytes(), code.data()}),
          .pName = "main"};
}

VkPipeline make_pipeline(Gpu& gpu, VkPipelineLayout layout) {
  const VkPipelineShaderStageCreateInfo stages[] = {make_stage(gpu, VK_SHADER_STAGE_VERTEX_BIT, scene_vert),
                                                    make_stage(gpu, VK_SHADER_STAGE_FRAGMENT_BIT, scene_frag)};
  const VkVertexInputBindingDescription binding{0, sizeof(Vertex)};
  const VkVertexInputAttributeDescription attributes[] = {
      {0, 0, VK_FORMAT_R32G32B32_SFLOAT, offsetof(Vertex, position)},
      {1, 0, VK_FORMAT_R32G32B32_SFLOAT, offsetof(Vertex, normal)}};
  const VkPipelineVertexInputStateCreateInfo input{
      VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO, nullptr, 0, 1, &binding, 2, attributes};
  const VkPipelineInputAssemblyStateCreateInfo assembly{VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO,
                                                        nullptr, 0, VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST};
  const VkViewport viewport{0, 0, kSize.width, kSize.height, 0, 1};
  const VkRect2D scissor{{}, kSize};
  const VkPipelineViewportStateCreateInfo view{
      VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO, nullptr, 0, 1, &viewport, 1, &scissor};
  const VkPipelineRasterizationStateCreateInfo rasterization{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO,
      .cullMode = VK_CULL_MODE_BACK_BIT,
      .lineWidth = 1};
  const VkPipelineMultisampleStateCreateInfo multisample{VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO,
                                                         nullptr, 0, kSamples};
  const VkPipelineDepthStencilStateCreateInfo depth{
      VK_STRUCTURE_TYPE_PIPELINE_DEPTH_STENCIL_STATE_CREATE_INFO, nullptr, 0, VK_TRUE, VK_TRUE, VK_COMPARE_OP_LESS};
  const VkPipelineColorBlendAttachmentState opaque{.colorWriteMask = 0xF};
  const VkPipelineColorBlendStateCreateInfo blend{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO, .attachmentCount = 1, .pAttachments = &opaque};
  const VkPipelineRenderingCreateInfo formats{
      VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO, nullptr, 0, 1, &kColorFormat, kDepthFormat};
  const VkGraphicsPipelineCreateInfo info{VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
                                          &formats,
                                          0,
                                          2,
                                          stages,
                                          &input,
                                          &assembly,
                                          nullptr,
                                          &view,
                                          &rasterization,
                                          &multisample,
                                          &depth,
                                          &blend,
                                          nullptr,
                                          layout};
  VkPipeline pipeline = VK_NULL_HANDLE;
  check(vkCreateGraphicsPipelines(gpu.device, VK_NULL_HANDLE, 1, &info, nullptr, &pipeline));
  gpu.at_end([device = gpu.device, pipeline] { vkDestroyPipeline(device, pipeline, nullptr); });
  return pipeline;
}

}  // namespace

Scene draw_scene(Gpu& gpu) {
  const VkDescriptorSetLayoutBinding binding{0, VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, 1,
                                             VK_SHADER_STAGE_FRAGMENT_BIT};
  VkDescriptorSetLayout set_layout =
      gpu.make(vkCreateDescriptorSetLayout, vkDestroyDescriptorSetLayout,
               {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, nullptr, 0, 1, &binding});
  VkPipelineLayout layout = gpu.make(vkCreatePipelineLayout, vkDestroyPipelineLayout,
                                     {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, nullptr, 0, 1, &set_layout});
  VkDescriptorSet set = make_texture_set(gpu, set_layout);
  VkPipeline pipeline = make_pipeline(gpu, layout);
  const Mesh mesh = make_mesh();
  VkBuffer vertices = buffer_of(gpu, mesh.vertices, VK_BUFFER_USAGE_VERTEX_BUFFER_BIT);
  VkBuffer indices = buffer_of(gpu, mesh.indices, VK_BUFFER_USAGE_INDEX_BUFFER_BIT);
  const auto stone_indices = static_cast<uint32_t>(mesh.indices.size()) - Mesh::kFloorIndices;

  // Only the resolved picture is stored.
  const Image result = gpu.image(kColorFormat, kSize, VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT);
  VkRenderingAttachmentInfo color =
      attachment(gpu.image(kColorFormat, kSize, VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT, 1, kSamples),
                 VK_ATTACHMENT_LOAD_OP_CLEAR, {.color = {{0.45F, 0.58F, 0.75F, 1}}});
  VkRenderingAttachmentInfo depth =
      attachment(gpu.image(kDepthFormat, kSize, VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT, 1, kSamples),
                 VK_ATTACHMENT_LOAD_OP_CLEAR, {.depthStencil = {1, 0}});
  color.storeOp = depth.storeOp = VK_ATTACHMENT_STORE_OP_DONT_CARE;
  color.resolveMode = VK_RESOLVE_MODE_AVERAGE_BIT;
  color.resolveImageView = result.view;
  color.resolveImageLayout = kLayout;

  const auto frame = [&](VkCommandBuffer commands) {
    const VkDeviceSize start = 0;
    begin_rendering(commands, {{}, kSize}, color, &depth);
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
    vkCmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, layout, 0, 1, &set, 0, nullptr);
    vkCmdBindVertexBuffers(commands, 0, 1, &vertices, &start);
    vkCmdBindIndexBuffer(commands, indices, 0, VK_INDEX_TYPE_UINT32);
    vkCmdDrawIndexed(commands, stone_indices, kStones, Mesh::kFloorIndices, 0, 1);
    vkCmdDrawIndexed(commands, Mesh::kFloorIndices, 1, 0, 0, 0);
    vkCmdEndRendering(commands);
  };
  const double seconds = std::min({gpu.run(frame), gpu.run(frame), gpu.run(frame)});
  return {gpu.read(result), (kStones * stone_indices + Mesh::kFloorIndices) / 3, seconds};
}

}  // namespace example
