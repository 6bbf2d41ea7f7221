// Refuses each of the driver's requests for memory, mappings, threads and files in turn.
#include <unistd.h>

#include <thread>

#include "process/process.hpp"

namespace pumice::test {
namespace {

const Spirv& counting_shader() {
  static const Spirv kCode = compile_glsl(VK_SHADER_STAGE_COMPUTE_BIT, R"(
    layout(binding = 0) buffer Data { uint count; };
    void main() { count += 5; })");
  return kCode;
}

VkSemaphore timeline(Workbench& bench) {
  const VkSemaphoreTypeCreateInfo type{VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, nullptr,
                                       VK_SEMAPHORE_TYPE_TIMELINE};
  return bench.create(vkCreateSemaphore, vkDestroySemaphore, {VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &type});
}

Bytes instances_and_devices(PipelineWorkbench& bench, uint32_t /*size*/) {
  const float priority = 1;
  const VkDeviceQueueCreateInfo queue{VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, nullptr, 0, 0, 1, &priority};
  const VkDeviceCreateInfo info{VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, nullptr, 0, 1, &queue};
  VkDevice device = VK_NULL_HANDLE;
  VK_CHECK(vkCreateDevice(bench.gpu.physical, &info, nullptr, &device));
  vkDestroyDevice(device, nullptr);
  const VkInstanceCreateInfo wanted{VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO};
  VkInstance instance = VK_NULL_HANDLE;
  VK_CHECK(vkCreateInstance(&wanted, nullptr, &instance));
  vkDestroyInstance(instance, nullptr);
  return {};
}

Bytes render_pass_and_transfers(PipelineWorkbench& bench, uint32_t /*size*/) {
  const Image target = bench.attachment({.extent = {300, 300, 1}});
  const VkAttachmentDescription attachment{.format = target.format,
                                           .samples = target.samples,
                                           .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
                                           .finalLayout = kGeneral};
  const VkAttachmentReference reference{0, kGeneral};
  const VkSubpassDescription subpass{.colorAttachmentCount = 1, .pColorAttachments = &reference};
  VkRenderPass pass =
      bench.create(vkCreateRenderPass, vkDestroyRenderPass,
                   {VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO, nullptr, 0, 1, &attachment, 1, &subpass});
  VkFramebuffer framebuffer =
      bench.create(vkCreateFramebuffer, vkDestroyFramebuffer,
                   {VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO, nullptr, 0, pass, 1, &target.view, 300, 300, 1});
  VkCommandBuffer inner = bench.record_secondary(
      [](VkCommandBuffer commands) {
        const VkClearAttachment clear{kColor, 0, {{{0, 1, 0, 1}}}};
        const VkClearRect rect{{{3, 5}, {100, 90}}, 0, 1};
        vkCmdClearAttachments(commands, 1, &clear, 1, &rect);
      },
      {.renderPass = pass});
  const Image copy = bench.image({.extent = target.extent});
  bench.submit([&](VkCommandBuffer commands) {
    const VkClearValue red{{{1, 0, 0, 1}}};
    const VkRenderPassBeginInfo begin{
        VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO, nullptr, pass, framebuffer, area_of(target), 1, &red};
    vkCmdBeginRenderPass(commands, &begin, VK_SUBPASS_CONTENTS_SECONDARY_COMMAND_BUFFERS);
    vkCmdExecuteCommands(commands, 1, &inner);
    vkCmdEndRenderPass(commands);
    barrier(commands);
    const VkImageCopy region{{kColor, 0, 0, 1}, {}, {kColor, 0, 0, 1}, {}, target.extent};
    vkCmdCopyImage(commands, target, kGeneral, copy, kGeneral, 1, &region);
  });
  return bench.download(copy);
}

Bytes shader_objects_and_templates(PipelineWorkbench& bench, uint32_t /*size*/) {
  VkDevice device = bench.device;
  const Buffer data = bench.filled_buffer(4, 0);
  bench.create(vkCreatePipelineCache, vkDestroyPipelineCache, {VK_STRUCTURE_TYPE_PIPELINE_CACHE_CREATE_INFO});
  VkPrivateDataSlot slot = bench.create(vkCreatePrivateDataSlot, vkDestroyPrivateDataSlot,
                                        {VK_STRUCTURE_TYPE_PRIVATE_DATA_SLOT_CREATE_INFO});
  VK_CHECK(vkSetPrivateData(device, VK_OBJECT_TYPE_BUFFER, reinterpret_cast<uint64_t>(data.handle), slot, 1));
  bench.create(vkCreateBufferView, vkDestroyBufferView,
               {VK_STRUCTURE_TYPE_BUFFER_VIEW_CREATE_INFO, nullptr, 0, data, VK_FORMAT_R32_UINT, 0, 4});
  const VkDescriptorSetLayoutBinding binding{0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, VK_SHADER_STAGE_ALL};
  VkDescriptorSetLayout set = bench.create(vkCreateDescriptorSetLayout, vkDestroyDescriptorSetLayout,
                                           {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, nullptr,
                                            VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT, 1, &binding});
  VkPipelineLayout layout = bench.create(vkCreatePipelineLayout, vkDestroyPipelineLayout,
                                         {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, nullptr, 0, 1, &set});
  const VkDescriptorUpdateTemplateEntry entry{0, 0, 1, binding.descriptorType};
  VkDescriptorUpdateTemplate update =
      bench.create(vkCreateDescriptorUpdateTemplate, vkDestroyDescriptorUpdateTemplate,
                   {VK_STRUCTURE_TYPE_DESCRIPTOR_UPDATE_TEMPLATE_CREATE_INFO, nullptr, 0, 1, &entry,
                    VK_DESCRIPTOR_UPDATE_TEMPLATE_TYPE_PUSH_DESCRIPTORS, set, VK_PIPELINE_BIND_POINT_COMPUTE, layout});
  const VkShaderCreateInfoEXT info{.sType = VK_STRUCTURE_TYPE_SHADER_CREATE_INFO_EXT,
                                   .stage = VK_SHADER_STAGE_COMPUTE_BIT,
                                   .codeType = VK_SHADER_CODE_TYPE_SPIRV_EXT,
                                   .codeSize = counting_shader().size() * 4,
                                   .pCode = counting_shader().data(),
                                   .pName = "main",
                                   .setLayoutCount = 1,
                                   .pSetLayouts = &set};
  VkShaderEXT shader = VK_NULL_HANDLE;
  VK_CHECK(DEVICE_FUNCTION(vkCreateShadersEXT)(device, 1, &info, nullptr, &shader));
  bench.own(shader, DEVICE_FUNCTION(vkDestroyShaderEXT));
  bench.submit([&](VkCommandBuffer commands) {
    const VkDescriptorBufferInfo whole = storage(data).buffer;
    DEVICE_FUNCTION(vkCmdBindShadersEXT)(commands, 1, &info.stage, &shader);
    DEVICE_FUNCTION(vkCmdPushDescriptorSetWithTemplateKHR)(commands, update, layout, 0, &whole);
    vkCmdDispatch(commands, 1, 1, 1);
  });
  return data.read<uint8_t>();
}

// Two batches in one submission, which wait for the host. If it fails and the device is not lost, neither may run.
Bytes queued_batches(PipelineWorkbench& bench, uint32_t /*size*/) {
  const Buffer data = bench.filled_buffer(4, 0);
  VkCommandBuffer fill = bench.record([&](VkCommandBuffer commands) { vkCmdFillBuffer(commands, data, 0, 4, 9); });
  const VkSemaphoreSubmitInfo gate{VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, nullptr, timeline(bench), 1};
  const VkCommandBufferSubmitInfo commands{VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO, nullptr, fill};
  const VkSubmitInfo2 batches[] = {{VK_STRUCTURE_TYPE_SUBMIT_INFO_2, nullptr, 0, 1, &gate, 1, &commands},
                                   {VK_STRUCTURE_TYPE_SUBMIT_INFO_2, nullptr, 0, 1, &gate}};
  VkFence done = bench.fence();
  const VkResult submitted = vkQueueSubmit2(bench.gpu.universal_queue.handle, 2, batches, done);
  const VkSemaphoreSignalInfo open{VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO, nullptr, gate.semaphore, 1};
  VK_CHECK(vkSignalSemaphore(bench.device, &open));
  if (submitted == VK_ERROR_OUT_OF_HOST_MEMORY) {
    VK_CHECK(vkDeviceWaitIdle(bench.device));
    EXPECT_EQ(data.read<uint32_t>()[0], 0U) << "part of a failed submission ran";
  }
  VK_CHECK(submitted);
  VK_CHECK(vkWaitForFences(bench.device, 1, &done, VK_TRUE, UINT64_MAX));
  return data.read<uint8_t>();
}

Bytes exported_and_sparse_memory(PipelineWorkbench& bench, uint32_t /*size*/) {
  VkDevice device = bench.device;
  const VkExportFenceCreateInfo exported{VK_STRUCTURE_TYPE_EXPORT_FENCE_CREATE_INFO, nullptr,
                                         VK_EXTERNAL_FENCE_HANDLE_TYPE_OPAQUE_FD_BIT};
  VkFence done = bench.create(vkCreateFence, vkDestroyFence, {VK_STRUCTURE_TYPE_FENCE_CREATE_INFO, &exported});
  const VkFenceGetFdInfoKHR wanted{VK_STRUCTURE_TYPE_FENCE_GET_FD_INFO_KHR, nullptr, done,
                                   VK_EXTERNAL_FENCE_HANDLE_TYPE_OPAQUE_FD_BIT};
  int file = -1;
  VK_CHECK(DEVICE_FUNCTION(vkGetFenceFdKHR)(device, &wanted, &file));
  close(file);
  VkBuffer sparse = bench.create(vkCreateBuffer, vkDestroyBuffer,
                                 {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, nullptr, VK_BUFFER_CREATE_SPARSE_BINDING_BIT,
                                  16, VK_BUFFER_USAGE_TRANSFER_DST_BIT});
  VkMemoryRequirements needs;
  vkGetBufferMemoryRequirements(device, sparse, &needs);
  const Memory memory = bench.memory(needs);
  const VkSparseMemoryBind bind{0, needs.size, memory.handle};
  const VkSparseBufferMemoryBindInfo binds{sparse, 1, &bind};
  const VkBindSparseInfo info{VK_STRUCTURE_TYPE_BIND_SPARSE_INFO, nullptr, 0, nullptr, 1, &binds};
  VK_CHECK(vkQueueBindSparse(bench.gpu.universal_queue.handle, 1, &info, done));
  VK_CHECK(vkWaitForFences(device, 1, &done, VK_TRUE, UINT64_MAX));
  bench.submit([&](VkCommandBuffer commands) { vkCmdFillBuffer(commands, sparse, 0, 16, 0x01020304); });
  return {memory.data, memory.data + 16};
}

Bytes swapchain(PipelineWorkbench& bench, uint32_t /*size*/) {
  const VkHeadlessSurfaceCreateInfoEXT headless{VK_STRUCTURE_TYPE_HEADLESS_SURFACE_CREATE_INFO_EXT};
  VkSurfaceKHR surface = VK_NULL_HANDLE;
  VK_CHECK(vkCreateHeadlessSurfaceEXT(bench.gpu.instance, &headless, nullptr, &surface));
  const std::shared_ptr<void> owner(nullptr, [&](void*) {
    bench.destroy_objects();
    vkDestroySurfaceKHR(bench.gpu.instance, surface, nullptr);
  });
  VkSwapchainKHR chain =
      bench.create(vkCreateSwapchainKHR, vkDestroySwapchainKHR,
                   swapchain_info(surface, {VK_FORMAT_B8G8R8A8_UNORM}, VK_PRESENT_MODE_IMMEDIATE_KHR));
  VkFence ready = bench.fence();
  uint32_t index = 0;
  VK_CHECK(vkAcquireNextImageKHR(bench.device, chain, UINT64_MAX, VK_NULL_HANDLE, ready, &index));
  VK_CHECK(vkWaitForFences(bench.device, 1, &ready, VK_TRUE, UINT64_MAX));
  const VkPresentInfoKHR info{VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, nullptr, 0, nullptr, 1, &chain, &index};
  VK_CHECK(vkQueuePresentKHR(bench.gpu.universal_queue.handle, &info));
  VK_CHECK(vkDeviceWaitIdle(bench.device));
  return {};
}

// A thread that waits, from before the work starts, for a signal that only the loss of the device or its own end gives.
class Waiter {
 public:
  explicit Waiter(Device& gpu) : bench_(gpu), semaphore_(timeline(bench_)), thread_([this] { wait(); }) {}

  VkResult wake(bool by_signal) {
    const VkSemaphoreSignalInfo signal{VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO, nullptr, semaphore_, 1};
    if (by_signal) vkSignalSemaphore(bench_.device, &signal);
    thread_.join();
    return result_;
  }

 private:
  void wait() {
    const uint64_t value = 1;
    const VkSemaphoreWaitInfo info{VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, nullptr, 0, 1, &semaphore_, &value};
    // The wait may itself be the request that is refused.
    do {
      result_ = vkWaitSemaphores(bench_.device, &info, UINT64_MAX);
    } while (result_ == VK_ERROR_OUT_OF_HOST_MEMORY);
  }

  Workbench bench_;
  VkSemaphore semaphore_;
  VkResult result_ = VK_NOT_READY;
  std::thread thread_;
};

// Says whether the scene made that many requests.
bool run_with_a_refusal(Watch& watch, int64_t granted, const Scene& scene, const Bytes& expected, int& losses) {
  Device gpu;
  Waiter waiter(gpu);
  VkResult result = VK_SUCCESS;
  watch.requests_to_grant = granted;
  try {
    EXPECT_TRUE(same_bytes(scene.on(gpu, 1), expected)) << "a failure was hidden";
  } catch (const Failure& failure) {
    result = failure.result;
    const bool allowed = result == VK_ERROR_OUT_OF_HOST_MEMORY || result == VK_ERROR_OUT_OF_DEVICE_MEMORY ||
                         result == VK_ERROR_DEVICE_LOST;
    EXPECT_TRUE(allowed) << failure.what();
  }
  const bool refused = watch.requests_to_grant.exchange(-1) < 0;
  const bool lost = result == VK_ERROR_DEVICE_LOST;
  losses += lost ? 1 : 0;
  EXPECT_EQ(waiter.wake(!lost), lost ? VK_ERROR_DEVICE_LOST : VK_SUCCESS);
  if (result != VK_SUCCESS && !lost) {
    EXPECT_TRUE(same_bytes(scene.on(gpu, 1), expected)) << "the device does not recover";
  }
  return refused;
}

void refuse_each_request(const Scene& scene) {
  Watch& watch = use_watched_driver();
  Bytes expected;
  {
    Device gpu;
    expected = scene.on(gpu, 1);
  }
  const int64_t live = watch.live_allocations;
  const size_t descriptors = holdings()["descriptors"];
  int64_t granted = 0;
  int losses = 0;
  // Most of a scene's thousands of requests are the compiler's. A sanitizer is too slow for them all.
  for (; !testing::Test::HasFailure(); granted += kSanitized ? 1 + granted / 8 : 1) {
    SCOPED_TRACE(testing::Message() << "after " << granted << " requests");
    if (!run_with_a_refusal(watch, granted, scene, expected, losses)) break;
    ASSERT_EQ(watch.live_allocations, live);
  }
  EXPECT_GT(granted, 0);
  // The first executes nothing, and the second compiles its shaders as it executes.
  const std::string_view name = scene.name;
  if (name == "instances_and_devices" || name == "lit_and_textured") {
    EXPECT_EQ(losses != 0, name == "lit_and_textured");
  }
  EXPECT_EQ(holdings()["descriptors"], descriptors);
  EXPECT_EQ(own_thread_count(), 1U);
  std::printf("%s: %jd requests\n", scene.name, intmax_t{granted});
}

using Faults = testing::TestWithParam<Scene>;

TEST_P(Faults, EachRefusalGivesAnErrorAndLeaksNothing) {
  in_new_process([] { refuse_each_request(GetParam()); }, "^(pumice: [^\n]*\n)*$");
}

std::vector<Scene> fault_scenes() {
  std::vector<Scene> all{{"instances_and_devices", instances_and_devices},
                         {"render_pass_and_transfers", render_pass_and_transfers},
                         {"shader_objects_and_templates", shader_objects_and_templates},
                         {"queued_batches", queued_batches},
                         {"exported_and_sparse_memory", exported_and_sparse_memory},
                         {"swapchain", swapchain}};
  all.insert(all.end(), scenes().begin(), scenes().end());
  return all;
}

INSTANTIATE_TEST_SUITE_P(, Faults, testing::ValuesIn(fault_scenes()), [](const auto& info) { return info.param.name; });

}  // namespace
}  // namespace pumice::test
