// Every way for a buffer to reach a shader.
#include <gmock/gmock.h>

#include <numeric>

#include "api/api_test.hpp"

namespace pumice::test {
namespace {

using testing::ElementsAre;
using Words = std::vector<uint32_t>;
using Slots = std::vector<VkDescriptorSetLayoutBinding>;

constexpr VkShaderStageFlagBits kCompute = VK_SHADER_STAGE_COMPUTE_BIT;
constexpr VkDescriptorType kStorage = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER;
constexpr VkDescriptorType kDynamic = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC;
constexpr VkDescriptorType kInline = VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK;
constexpr VkPipelineBindPoint kPoint = VK_PIPELINE_BIND_POINT_COMPUTE;

// Binding 0 receives the results. Word n of the source holds n.
class Descriptors : public ApiTest {
 protected:
  Descriptors() : result_(filled_buffer(16, 0xFF)), source_(buffer(4096)) {
    auto* words = reinterpret_cast<uint32_t*>(source_.memory.data);
    std::iota(words, words + 1024, 0);
  }

  void make_layout(Slots slots, VkDescriptorSetLayoutCreateFlags flags = 0, const void* next = nullptr) {
    slots.push_back({0, kStorage, 1, kCompute});
    set_layout_ = create(vkCreateDescriptorSetLayout, vkDestroyDescriptorSetLayout,
                         {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, next, flags,
                          static_cast<uint32_t>(slots.size()), slots.data()});
    layout_ = create(vkCreatePipelineLayout, vkDestroyPipelineLayout,
                     {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, nullptr, 0, 1, &set_layout_});
  }

  VkDescriptorPool make_pool(uint32_t sets, VkDescriptorPoolCreateFlags flags) {
    const VkDescriptorPoolSize sizes[] = {{kStorage, 64}, {kDynamic, 8}, {kInline, 64}};
    const VkDescriptorPoolInlineUniformBlockCreateInfo blocks{
        VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_INLINE_UNIFORM_BLOCK_CREATE_INFO, nullptr, 2};
    return create(vkCreateDescriptorPool, vkDestroyDescriptorPool,
                  {VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, &blocks, flags, sets, 3, sizes});
  }

  VkDescriptorSet make_set(VkDescriptorPoolCreateFlags flags = 0, const void* next = nullptr) {
    const VkDescriptorSetAllocateInfo info{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, next, make_pool(1, flags), 1,
                                           &set_layout_};
    VkDescriptorSet set = VK_NULL_HANDLE;
    VK_CHECK(vkAllocateDescriptorSets(device, &info, &set));
    write(set, 0, kStorage, {{result_, 0, VK_WHOLE_SIZE}});
    return set;
  }

  static VkWriteDescriptorSet writing(VkDescriptorSet set, uint32_t binding, VkDescriptorType type,
                                      const std::vector<VkDescriptorBufferInfo>& buffers) {
    return {VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, nullptr, set,     binding,       0,
            static_cast<uint32_t>(buffers.size()),  type,    nullptr, buffers.data()};
  }
  void write(VkDescriptorSet set, uint32_t binding, VkDescriptorType type,
             const std::vector<VkDescriptorBufferInfo>& buffers) {
    const VkWriteDescriptorSet info = writing(set, binding, type, buffers);
    vkUpdateDescriptorSets(device, 1, &info, 0, nullptr);
  }
  // Sixteen words, from the given one.
  VkDescriptorBufferInfo words_from(VkDeviceSize first) const { return {source_, first * 4, 64}; }

  // Invocation i of four stores `expression`.
  VkCommandBuffer prepare(const std::string& declarations, const std::string& expression, const Recorder& bind) {
    const Spirv code = compile_glsl(kCompute, "#extension GL_EXT_nonuniform_qualifier : require\n" + declarations + R"(
      layout(local_size_x = 4) in;
      layout(binding = 0) buffer Result { uint result[]; };
      void main() { uint i = gl_LocalInvocationIndex; result[i] = )" +
                                                  expression + "; }");
    const VkComputePipelineCreateInfo info{VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO, nullptr, 0,
                                           shader_stage(kCompute, code), layout_};
    VkPipeline pipeline = VK_NULL_HANDLE;
    VK_CHECK(vkCreateComputePipelines(device, VK_NULL_HANDLE, 1, &info, nullptr, &pipeline));
    own(pipeline, vkDestroyPipeline);
    return record([&](VkCommandBuffer cmd) {
      vkCmdBindPipeline(cmd, kPoint, pipeline);
      bind(cmd);
      vkCmdDispatch(cmd, 1, 1, 1);
    });
  }
  Recorder binding(VkDescriptorSet set, const Words& offsets = {}) {
    return [=, this](VkCommandBuffer cmd) {
      vkCmdBindDescriptorSets(cmd, kPoint, layout_, 0, 1, &set, static_cast<uint32_t>(offsets.size()), offsets.data());
    };
  }
  Words run(VkCommandBuffer commands) {
    execute(commands);
    return result_.read<uint32_t>();
  }

  Buffer result_;
  Buffer source_;
  VkDescriptorSetLayout set_layout_ = VK_NULL_HANDLE;
  VkPipelineLayout layout_ = VK_NULL_HANDLE;
};

constexpr const char* kTwoBindings = R"(
  layout(binding = 1) buffer A { uint words[]; } a[2];
  layout(binding = 5) buffer B { uint words[]; } b;)";
constexpr const char* kFirstWords = "uvec4(a[0].words[0], a[1].words[0], b.words[0], b.words.length())[i]";

TEST_F(Descriptors, DynamicOffsetsGoInTheOrderOfBindingNumbers) {
  make_layout({{5, kDynamic, 1, kCompute}, {1, kDynamic, 2, kCompute}});
  VkDescriptorSet set = make_set();
  write(set, 1, kDynamic, {words_from(0), words_from(64)});
  write(set, 5, kDynamic, {words_from(0)});
  EXPECT_THAT(run(prepare(kTwoBindings, kFirstWords, binding(set, {256, 512, 1024}))), ElementsAre(64, 192, 256, 16));
}

TEST_F(Descriptors, WritesAndCopiesRunOnIntoTheNextBinding) {
  make_layout({{1, kStorage, 2, kCompute}, {2, kStorage, 1, kCompute}});
  VkDescriptorSet original = make_set();
  VkDescriptorSet set = make_set();
  write(original, 1, kStorage, {words_from(64), words_from(128), words_from(192)});
  const VkCopyDescriptorSet copy{VK_STRUCTURE_TYPE_COPY_DESCRIPTOR_SET, nullptr, original, 1, 0, set, 1, 0, 3};
  vkUpdateDescriptorSets(device, 0, nullptr, 1, &copy);
  EXPECT_THAT(
      run(prepare(
          "layout(binding = 1) buffer A { uint words[]; } a[2]; layout(binding = 2) buffer B { uint words[]; } b;",
          kFirstWords, binding(set))),
      ElementsAre(64, 128, 192, 16));
}

TEST_F(Descriptors, ATemplateReadsAtItsOffsetsAndStrides) {
  make_layout({{1, kStorage, 2, kCompute}, {5, kStorage, 1, kCompute}});
  constexpr size_t kStep = sizeof(VkDescriptorBufferInfo);
  const VkDescriptorUpdateTemplateEntry entries[] = {{1, 0, 2, kStorage, 0, 2 * kStep}, {5, 0, 1, kStorage, kStep, 0}};
  VkDescriptorUpdateTemplate pattern =
      create(vkCreateDescriptorUpdateTemplate, vkDestroyDescriptorUpdateTemplate,
             {VK_STRUCTURE_TYPE_DESCRIPTOR_UPDATE_TEMPLATE_CREATE_INFO, nullptr, 0, 2, entries,
              VK_DESCRIPTOR_UPDATE_TEMPLATE_TYPE_DESCRIPTOR_SET, set_layout_});
  const VkDescriptorBufferInfo data[] = {words_from(64), words_from(128), words_from(192)};
  VkDescriptorSet set = make_set();
  vkUpdateDescriptorSetWithTemplate(device, set, pattern, data);
  EXPECT_THAT(run(prepare(kTwoBindings, kFirstWords, binding(set))), ElementsAre(64, 192, 128, 16));
}

TEST_F(Descriptors, PushedDescriptorsAddUp) {
  make_layout({{1, kStorage, 2, kCompute}, {5, kStorage, 1, kCompute}},
              VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT);
  auto bind = [&](VkCommandBuffer cmd) {
    auto push = [&](uint32_t number, const std::vector<VkDescriptorBufferInfo>& buffers) {
      const VkWriteDescriptorSet info = writing(VK_NULL_HANDLE, number, kStorage, buffers);
      DEVICE_FUNCTION(vkCmdPushDescriptorSetKHR)(cmd, kPoint, layout_, 0, 1, &info);
    };
    push(5, {words_from(0)});
    push(0, {{result_, 0, VK_WHOLE_SIZE}});
    push(1, {words_from(64), words_from(128)});
    push(5, {words_from(192)});
  };
  EXPECT_THAT(run(prepare(kTwoBindings, kFirstWords, bind)), ElementsAre(64, 128, 192, 16));
}

TEST_F(Descriptors, AnInlineBlockIsWrittenInBytes) {
  make_layout({{1, kInline, 16, kCompute}});
  VkDescriptorSet set = make_set();
  const Words words{7, 8, 9, 10};
  const VkWriteDescriptorSetInlineUniformBlock block{VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_INLINE_UNIFORM_BLOCK,
                                                     nullptr, 16, words.data()};
  const VkWriteDescriptorSet info{VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, &block, set, 1, 0, 16, kInline};
  vkUpdateDescriptorSets(device, 1, &info, 0, nullptr);
  EXPECT_EQ(run(prepare("layout(binding = 1) uniform U { uvec4 u; };", "u[i]", binding(set))), words);
}

TEST_F(Descriptors, ALongArrayIsIndexedPerLaneAndUpdatedAfterBinding) {
  const VkDescriptorBindingFlags flags[] = {
      VK_DESCRIPTOR_BINDING_UPDATE_AFTER_BIND_BIT | VK_DESCRIPTOR_BINDING_VARIABLE_DESCRIPTOR_COUNT_BIT, 0};
  const VkDescriptorSetLayoutBindingFlagsCreateInfo all_flags{
      VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_BINDING_FLAGS_CREATE_INFO, nullptr, 2, flags};
  make_layout({{1, kStorage, 1'000'000, kCompute}}, VK_DESCRIPTOR_SET_LAYOUT_CREATE_UPDATE_AFTER_BIND_POOL_BIT,
              &all_flags);
  const uint32_t count = 3;
  const VkDescriptorSetVariableDescriptorCountAllocateInfo variable{
      VK_STRUCTURE_TYPE_DESCRIPTOR_SET_VARIABLE_DESCRIPTOR_COUNT_ALLOCATE_INFO, nullptr, 1, &count};
  VkDescriptorSet set = make_set(VK_DESCRIPTOR_POOL_CREATE_UPDATE_AFTER_BIND_BIT, &variable);
  VkCommandBuffer commands = prepare("layout(binding = 1) buffer A { uint words[]; } a[];",
                                     "a[nonuniformEXT(i == 3 ? 999999 : i)].words[i]", binding(set));
  write(set, 1, kStorage, {words_from(64), words_from(128), words_from(192)});
  EXPECT_THAT(run(commands), ElementsAre(64, 129, 194, 195));
}

TEST_F(Descriptors, AccessesStopAtTheEndOfTheRangeAndNullOnesAreEmpty) {
  make_layout({{1, kStorage, 2, kCompute}, {5, kStorage, 1, kCompute}});
  VkDescriptorSet set = make_set();
  write(set, 1, kStorage, {words_from(64), words_from(128)});
  write(set, 5, kStorage, {{VK_NULL_HANDLE, 0, VK_WHOLE_SIZE}});
  const Words before = source_.read<uint32_t>();
  EXPECT_THAT(
      run(prepare(kTwoBindings,
                  "(a[1].words[16 + i] = 1, b.words[i] = 1, a[0].words[14 + i] + b.words[0] + b.words.length())",
                  binding(set))),
      ElementsAre(78, 79, 0, 0));
  EXPECT_EQ(source_.read<uint32_t>(), before);
}

TEST_F(Descriptors, APoolHoldsItsSetsAgainOnceTheyAreFreed) {
  make_layout({{1, kStorage, 31, kCompute}});
  VkDescriptorPool pool = make_pool(2, VK_DESCRIPTOR_POOL_CREATE_FREE_DESCRIPTOR_SET_BIT);
  const VkDescriptorSetLayout layouts[] = {set_layout_, set_layout_};
  const VkDescriptorSetAllocateInfo info{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, nullptr, pool, 2, layouts};
  VkDescriptorSet sets[2];
  ASSERT_EQ(vkAllocateDescriptorSets(device, &info, sets), VK_SUCCESS);
  vkFreeDescriptorSets(device, pool, 1, sets);
  EXPECT_EQ(vkAllocateDescriptorSets(device, &info, sets), VK_ERROR_OUT_OF_POOL_MEMORY);
  EXPECT_THAT(sets, ElementsAre(VK_NULL_HANDLE, VK_NULL_HANDLE));
  vkResetDescriptorPool(device, pool, 0);
  EXPECT_EQ(vkAllocateDescriptorSets(device, &info, sets), VK_SUCCESS);
}

}  // namespace
}  // namespace pumice::test
