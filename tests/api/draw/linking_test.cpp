// Draws whose shaders and state are put together late: from pipeline libraries, and from shader objects.
#include "api/api_test.hpp"

namespace pumice::test {
namespace {

constexpr uint32_t kWidth = 8;
constexpr VkRect2D kArea{{0, 0}, {kWidth, 1}};
constexpr VkViewport kViewport{0, 0, kWidth, 1, 0, 1};
constexpr VkFormat kFormat = VK_FORMAT_R32_UINT;
using Row = std::vector<uint32_t>;

// The fragment shader takes the second of two outputs, so the stages must meet by location.
constexpr const char* kVertexShader = R"(
  layout(location = 1) out uint unused;
  layout(location = 5) out uint value;
  void main() {
    gl_Position = vec4(gl_VertexIndex == 1 ? 3 : -1, gl_VertexIndex == 2 ? 3 : -1, 0, 1);
    unused = 77;
    value = gl_InstanceIndex;
  })";
constexpr const char* kFragmentShader = R"(
  layout(constant_id = 3) const uint kAdded = 100;
  layout(location = 5) flat in uint value;
  layout(location = 0) out uint result;
  void main() { result = value + kAdded; })";

constexpr VkSpecializationMapEntry kAddedEntry{3, 0, 4};

class Linking : public UnvalidatedTest {
 protected:
  Row row_after(const Recorder& contents) {
    const Image target = attachment({kFormat, {kWidth, 1, 1}});
    submit([&](VkCommandBuffer commands) {
      render(commands, {kArea, {cleared(target.view, {})}}, [&] { contents(commands); });
    });
    return download<uint32_t>(target);
  }

  // Its vertex shader passes on `x`.
  static void draw_pixel(VkCommandBuffer commands, int32_t x) {
    const VkRect2D scissor{{x, 0}, {1, 1}};
    vkCmdSetScissorWithCount(commands, 1, &scissor);
    vkCmdDraw(commands, 3, 1, 0, x);
  }
};

using Parts = VkGraphicsPipelineLibraryFlagsEXT;
constexpr Parts kInput = VK_GRAPHICS_PIPELINE_LIBRARY_VERTEX_INPUT_INTERFACE_BIT_EXT;
constexpr Parts kGeometry = VK_GRAPHICS_PIPELINE_LIBRARY_PRE_RASTERIZATION_SHADERS_BIT_EXT;
constexpr Parts kFragments = VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_SHADER_BIT_EXT;
constexpr Parts kOutput = VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_OUTPUT_INTERFACE_BIT_EXT;

class PipelineLibraries : public Linking {
 protected:
  // The state of the parts that are not named is made wrong, since it must be ignored. The caller destroys the result.
  VkPipeline make(Parts parts, const std::vector<VkPipeline>& libraries, VkPipelineCreateFlags flags) {
    const auto owns = [&](Parts part) { return (parts & part) != 0; };
    const VkSpecializationInfo constants{1, &kAddedEntry, 4, &added_};
    std::vector<VkPipelineShaderStageCreateInfo> stages;
    const auto add_stage = [&](VkShaderStageFlagBits stage, const char* glsl) {
      stages.emplace_back(shader_stage(stage, compile_glsl(stage, glsl))).pSpecializationInfo = &constants;
    };
    if (owns(kGeometry)) add_stage(VK_SHADER_STAGE_VERTEX_BIT, kVertexShader);
    if (owns(kFragments)) add_stage(VK_SHADER_STAGE_FRAGMENT_BIT, kFragmentShader);
    const VkPipelineVertexInputStateCreateInfo input{VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO};
    const VkPipelineInputAssemblyStateCreateInfo assembly{
        .sType = VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO,
        .topology = owns(kInput) ? VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST : VK_PRIMITIVE_TOPOLOGY_POINT_LIST};
    const VkPipelineViewportStateCreateInfo viewports{VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO, nullptr, 0,
                                                      1, &kViewport};
    const VkPipelineRasterizationStateCreateInfo rasterization{
        .sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO,
        .cullMode = owns(kGeometry) ? VK_CULL_MODE_NONE : VK_CULL_MODE_FRONT_AND_BACK,
        .lineWidth = 1};
    const VkPipelineMultisampleStateCreateInfo multisample{VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO,
                                                           nullptr, 0, VK_SAMPLE_COUNT_1_BIT};
    const VkPipelineDepthStencilStateCreateInfo depth{VK_STRUCTURE_TYPE_PIPELINE_DEPTH_STENCIL_STATE_CREATE_INFO};
    const VkPipelineColorBlendAttachmentState writes{.colorWriteMask = owns(kOutput) ? 0xFU : 0U};
    const VkPipelineColorBlendStateCreateInfo blend{.sType = VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO,
                                                    .attachmentCount = 1,
                                                    .pAttachments = &writes};
    const VkDynamicState scissor = VK_DYNAMIC_STATE_SCISSOR_WITH_COUNT;
    const VkPipelineDynamicStateCreateInfo dynamic{VK_STRUCTURE_TYPE_PIPELINE_DYNAMIC_STATE_CREATE_INFO, nullptr, 0,
                                                   owns(kGeometry) ? 1U : 0U, &scissor};
    const VkPipelineRenderingCreateInfo formats{VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO, nullptr, 0, 1,
                                                &kFormat};
    const VkPipelineLibraryCreateInfoKHR linked{VK_STRUCTURE_TYPE_PIPELINE_LIBRARY_CREATE_INFO_KHR, &formats,
                                                static_cast<uint32_t>(libraries.size()), libraries.data()};
    const VkGraphicsPipelineLibraryCreateInfoEXT own_parts{VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_LIBRARY_CREATE_INFO_EXT,
                                                           &linked, parts};
    const VkGraphicsPipelineCreateInfo info{.sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
                                            .pNext = parts != 0 ? static_cast<const void*>(&own_parts) : &linked,
                                            .flags = flags,
                                            .stageCount = static_cast<uint32_t>(stages.size()),
                                            .pStages = stages.data(),
                                            .pVertexInputState = &input,
                                            .pInputAssemblyState = &assembly,
                                            .pViewportState = &viewports,
                                            .pRasterizationState = &rasterization,
                                            .pMultisampleState = &multisample,
                                            .pDepthStencilState = &depth,
                                            .pColorBlendState = &blend,
                                            .pDynamicState = &dynamic,
                                            .layout = layout_};
    VkPipeline pipeline = VK_NULL_HANDLE;
    VK_CHECK(vkCreateGraphicsPipelines(device, VK_NULL_HANDLE, 1, &info, nullptr, &pipeline));
    return pipeline;
  }

  VkPipeline library(Parts parts, const std::vector<VkPipeline>& libraries = {}) {
    return own(make(parts, libraries, VK_PIPELINE_CREATE_LIBRARY_BIT_KHR), vkDestroyPipeline);
  }
  VkPipeline link(const std::vector<VkPipeline>& libraries, Parts parts = 0) {
    return own(make(parts, libraries, 0), vkDestroyPipeline);
  }

  // Each pipeline draws one pixel, from the left.
  Row row_of(const std::vector<VkPipeline>& pipelines) {
    return row_after([&](VkCommandBuffer commands) {
      int32_t x = 0;
      for (VkPipeline pipeline : pipelines) {
        vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
        draw_pixel(commands, x++);
      }
    });
  }

  uint32_t added_ = 10;
  VkPipelineLayout layout_ =
      create(vkCreatePipelineLayout, vkDestroyPipelineLayout, {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO});
};

TEST_F(PipelineLibraries, EachPartComesFromItsOwnLibraryHoweverTheyAreGrouped) {
  EXPECT_EQ(row_of({link({library(kInput), library(kGeometry), library(kFragments), library(kOutput)}),
                    link({library(kOutput), library(kFragments), library(kGeometry), library(kInput)}),
                    link({library(kInput | kOutput), library(kGeometry | kFragments)}),
                    link({library(kOutput, {library(0, {library(kInput), library(kFragments)})}), library(kGeometry)}),
                    link({library(kGeometry)}, kInput | kFragments | kOutput)}),
            (Row{10, 11, 12, 13, 14, 0, 0, 0}));
}

TEST_F(PipelineLibraries, OneLibraryServesManyPipelinesAndMayBeDestroyedBeforeThem) {
  VkPipeline shared = make(kInput | kGeometry | kOutput, {}, VK_PIPELINE_CREATE_LIBRARY_BIT_KHR);
  VkPipeline first = link({shared, library(kFragments)});
  added_ = 20;
  VkPipeline second = link({shared, library(kFragments)});
  vkDestroyPipeline(device, shared, nullptr);
  EXPECT_EQ(row_of({first, second, first}), (Row{10, 21, 12, 0, 0, 0, 0, 0}));
}

class ShaderObjects : public Linking {
 protected:
  VkResult try_shader(VkShaderStageFlagBits stage, VkShaderCodeTypeEXT type, const Row& code, VkShaderEXT& shader,
                      const VkSpecializationInfo* constants = nullptr) {
    const VkShaderCreateInfoEXT info{
        .sType = VK_STRUCTURE_TYPE_SHADER_CREATE_INFO_EXT,
        .stage = stage,
        .nextStage = stage == VK_SHADER_STAGE_VERTEX_BIT ? VkShaderStageFlags{VK_SHADER_STAGE_FRAGMENT_BIT} : 0,
        .codeType = type,
        .codeSize = code.size() * 4,
        .pCode = code.data(),
        .pName = "main",
        .pSpecializationInfo = constants};
    const VkResult result = DEVICE_FUNCTION(vkCreateShadersEXT)(device, 1, &info, nullptr, &shader);
    own(shader, DEVICE_FUNCTION(vkDestroyShaderEXT));
    return result;
  }

  VkShaderEXT shader(VkShaderStageFlagBits stage, const char* glsl, uint32_t added = 0) {
    const VkSpecializationInfo constants{1, &kAddedEntry, 4, &added};
    VkShaderEXT result = VK_NULL_HANDLE;
    VK_CHECK(try_shader(stage, VK_SHADER_CODE_TYPE_SPIRV_EXT, compile_glsl(stage, glsl), result, &constants));
    return result;
  }
  VkShaderEXT adding(uint32_t added) { return shader(VK_SHADER_STAGE_FRAGMENT_BIT, kFragmentShader, added); }

  VkResult from_binary(const Row& binary, VkShaderEXT& result) {
    return try_shader(VK_SHADER_STAGE_FRAGMENT_BIT, VK_SHADER_CODE_TYPE_BINARY_EXT, binary, result);
  }

  Row binary_of(VkShaderEXT shader) {
    size_t size = 0;
    VK_CHECK(DEVICE_FUNCTION(vkGetShaderBinaryDataEXT)(device, shader, &size, nullptr));
    Row binary(size / 4);
    VK_CHECK(DEVICE_FUNCTION(vkGetShaderBinaryDataEXT)(device, shader, &size, binary.data()));
    return binary;
  }

  // Binds the shaders, and sets the state that a draw with them reads.
  void bind(VkCommandBuffer commands, VkShaderEXT fragment) {
    const VkShaderStageFlagBits stages[] = {VK_SHADER_STAGE_VERTEX_BIT, VK_SHADER_STAGE_FRAGMENT_BIT,
                                            VK_SHADER_STAGE_GEOMETRY_BIT, VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT,
                                            VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT};
    const VkShaderEXT shaders[5] = {shader(VK_SHADER_STAGE_VERTEX_BIT, kVertexShader), fragment};
    DEVICE_FUNCTION(vkCmdBindShadersEXT)(commands, 5, stages, shaders);
    for (const auto set :
         {vkCmdSetRasterizerDiscardEnable, vkCmdSetPrimitiveRestartEnable, vkCmdSetDepthTestEnable,
          vkCmdSetDepthWriteEnable, vkCmdSetDepthBiasEnable, vkCmdSetDepthBoundsTestEnable, vkCmdSetStencilTestEnable,
          DEVICE_FUNCTION(vkCmdSetDepthClampEnableEXT), DEVICE_FUNCTION(vkCmdSetLogicOpEnableEXT),
          DEVICE_FUNCTION(vkCmdSetAlphaToCoverageEnableEXT), DEVICE_FUNCTION(vkCmdSetAlphaToOneEnableEXT)})
      set(commands, VK_FALSE);
    const uint32_t all = 0xF;
    const VkBool32 off = VK_FALSE;
    vkCmdSetViewportWithCount(commands, 1, &kViewport);
    vkCmdSetPrimitiveTopology(commands, VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST);
    vkCmdSetCullMode(commands, VK_CULL_MODE_NONE);
    vkCmdSetFrontFace(commands, VK_FRONT_FACE_CLOCKWISE);
    DEVICE_FUNCTION(vkCmdSetVertexInputEXT)(commands, 0, nullptr, 0, nullptr);
    DEVICE_FUNCTION(vkCmdSetPolygonModeEXT)(commands, VK_POLYGON_MODE_FILL);
    DEVICE_FUNCTION(vkCmdSetRasterizationSamplesEXT)(commands, VK_SAMPLE_COUNT_1_BIT);
    DEVICE_FUNCTION(vkCmdSetSampleMaskEXT)(commands, VK_SAMPLE_COUNT_1_BIT, &all);
    DEVICE_FUNCTION(vkCmdSetColorBlendEnableEXT)(commands, 0, 1, &off);
    DEVICE_FUNCTION(vkCmdSetColorWriteMaskEXT)(commands, 0, 1, &all);
  }

  Row row_of(const std::vector<VkShaderEXT>& fragment_shaders) {
    return row_after([&](VkCommandBuffer commands) {
      bind(commands, VK_NULL_HANDLE);
      const VkShaderStageFlagBits stage = VK_SHADER_STAGE_FRAGMENT_BIT;
      int32_t x = 0;
      for (const VkShaderEXT& fragment : fragment_shaders) {
        DEVICE_FUNCTION(vkCmdBindShadersEXT)(commands, 1, &stage, &fragment);
        draw_pixel(commands, x++);
      }
    });
  }
};

TEST_F(ShaderObjects, BindingOneStageKeepsTheOthers) {
  VkShaderEXT first = adding(10);
  EXPECT_EQ(row_of({first, adding(20), first}), (Row{10, 21, 12, 0, 0, 0, 0, 0}));
}

TEST_F(ShaderObjects, TakeTurnsWithAPipeline) {
  const Pipeline pipeline = graphics_pipeline(
      {.vertex = kVertexShader, .fragment = kFragmentShader, .extent = {3, 1}, .color_formats = {kFormat}});
  const Row row = row_after([&](VkCommandBuffer commands) {
    bind(commands, adding(10));
    draw_pixel(commands, 5);
    pipeline.bind(commands);
    vkCmdDraw(commands, 3, 1, 0, 0);
    bind(commands, adding(20));
    draw_pixel(commands, 1);
    vkCmdSetCullMode(commands, VK_CULL_MODE_FRONT_BIT);
    draw_pixel(commands, 6);
  });
  EXPECT_EQ(row, (Row{100, 21, 100, 0, 0, 15, 0, 0}));
}

TEST_F(ShaderObjects, ABinaryKeepsItsSpecialization) {
  VkShaderEXT copy = VK_NULL_HANDLE;
  VK_CHECK(from_binary(binary_of(adding(30)), copy));
  EXPECT_EQ(row_of({copy}), (Row{30, 0, 0, 0, 0, 0, 0, 0}));
}

TEST_F(ShaderObjects, ADamagedBinaryIsRefused) {
  const Row binary = binary_of(adding(30));
  for (size_t word = 0; word < binary.size(); ++word) {
    Row changed = binary;
    changed[word] ^= 0x100;
    VkShaderEXT result = VK_NULL_HANDLE;
    EXPECT_EQ(from_binary(changed, result), VK_INCOMPATIBLE_SHADER_BINARY_EXT) << "word " << word;
    EXPECT_EQ(from_binary({binary.data(), binary.data() + word}, result), VK_INCOMPATIBLE_SHADER_BINARY_EXT);
    EXPECT_EQ(result, VK_NULL_HANDLE);
  }
}

// Version 0.1.0 wrote this for a fragment shader whose output is its constant 3, specialized to 42.
TEST_F(ShaderObjects, AStoredBinaryOfTheFirstFormatOpens) {
  const Row stored = {
      0x696D7570, 0x732D6563, 0x65646168, 0x31762D72, 0x808E515F, 0x24646605, 0xFA21278, 0x80C58675, 0x4F,    0x0,
      0x1,        0x0,        0x4,        0x0,        0x7230203,  0x10500,    0x8000B,   0xA,        0x0,     0x20011,
      0x1,        0x6000B,    0x1,        0x4C534C47, 0x6474732E, 0x3035342E, 0x0,       0x3000E,    0x0,     0x1,
      0x6000F,    0x4,        0x4,        0x6E69616D, 0x0,        0x8,        0x30010,   0x4,        0x7,     0x30003,
      0x2,        0x1CC,      0x40005,    0x4,        0x6E69616D, 0x0,        0x30005,   0x8,        0x72,    0x30005,
      0x9,        0x6B,       0x40047,    0x8,        0x1E,       0x0,        0x40047,   0x9,        0x1,     0x3,
      0x20013,    0x2,        0x30021,    0x3,        0x2,        0x40015,    0x6,       0x20,       0x0,     0x40020,
      0x7,        0x3,        0x6,        0x4003B,    0x7,        0x8,        0x3,       0x40032,    0x6,     0x9,
      0x1,        0x50036,    0x2,        0x4,        0x0,        0x3,        0x200F8,   0x5,        0x3003E, 0x8,
      0x9,        0x100FD,    0x10038,    0x3,        0x0,        0x4,        0x0,       0x2A};
  VkShaderEXT result = VK_NULL_HANDLE;
  VK_CHECK(from_binary(stored, result));
  EXPECT_EQ(row_of({result}), (Row{42, 0, 0, 0, 0, 0, 0, 0}));
}

}  // namespace
}  // namespace pumice::test
