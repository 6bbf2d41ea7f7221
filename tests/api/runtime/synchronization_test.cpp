// Fences, semaphores, events, barriers, timestamps and the life of command buffers.
#include <algorithm>
#include <cfenv>
#include <thread>

#include "api/model.hpp"
#include "base/math.hpp"

namespace pumice::test {
namespace {

// Long enough for a driver that wrongly runs ahead to be seen doing so. No test depends on it to pass.
constexpr uint64_t kMoment = 5'000'000;
constexpr VkPipelineStageFlags2 kAllCommands = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT;

struct Point {
  VkSemaphore semaphore = VK_NULL_HANDLE;
  uint64_t value = 0;
};

template <typename Base>
class Synchronizing : public Base {
 protected:
  VkSemaphore semaphore(VkSemaphoreType type) {
    const VkSemaphoreTypeCreateInfo info{VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, nullptr, type};
    return this->create(vkCreateSemaphore, vkDestroySemaphore, {VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &info});
  }
  VkEvent event() { return this->create(vkCreateEvent, vkDestroyEvent, {VK_STRUCTURE_TYPE_EVENT_CREATE_INFO}); }

  VkCommandBuffer fill_with(uint8_t byte, const Queue& queue) {
    return this->record(
        [&](VkCommandBuffer commands) { vkCmdFillBuffer(commands, target_, 0, VK_WHOLE_SIZE, byte * 0x01010101U); },
        queue);
  }

  static void enqueue(const Queue& queue, VkCommandBuffer commands, Point wait, Point signal,
                      VkFence fence = VK_NULL_HANDLE) {
    const VkSemaphoreSubmitInfo before{VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, nullptr, wait.semaphore, wait.value,
                                       kAllCommands};
    const VkSemaphoreSubmitInfo after{VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, nullptr, signal.semaphore, signal.value,
                                      kAllCommands};
    const VkCommandBufferSubmitInfo work{VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO, nullptr, commands};
    const VkSubmitInfo2 info{VK_STRUCTURE_TYPE_SUBMIT_INFO_2,
                             nullptr,
                             0,
                             wait.semaphore != VK_NULL_HANDLE,
                             &before,
                             commands != VK_NULL_HANDLE,
                             &work,
                             signal.semaphore != VK_NULL_HANDLE,
                             &after};
    VK_CHECK(vkQueueSubmit2(queue.handle, 1, &info, fence));
  }

  void signal(Point point) {
    const VkSemaphoreSignalInfo info{VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO, nullptr, point.semaphore, point.value};
    VK_CHECK(vkSignalSemaphore(this->device, &info));
  }
  VkResult wait(Point point, uint64_t timeout = UINT64_MAX) {
    const VkSemaphoreWaitInfo info{
        VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, nullptr, 0, 1, &point.semaphore, &point.value};
    return vkWaitSemaphores(this->device, &info, timeout);
  }
  VkResult wait(VkFence fence, uint64_t timeout = UINT64_MAX) {
    return vkWaitForFences(this->device, 1, &fence, VK_TRUE, timeout);
  }

  const Queue& universal_ = this->gpu.universal_queue;
  const Queue& transfer_ = this->gpu.transfer_queue;
  Buffer target_ = this->filled_buffer(256, 0);
};

using Synchronization = Synchronizing<ApiTest>;
// Debian 12's layer blocks or misreports when the host releases work that is already submitted.
using HostSynchronization = Synchronizing<UnvalidatedTest>;

TEST_F(Synchronization, AFenceIsSignalledBySubmissionUntilItIsReset) {
  VkFence fences[] = {fence(), fence(VK_FENCE_CREATE_SIGNALED_BIT)};
  EXPECT_EQ(vkGetFenceStatus(device, fences[0]), VK_NOT_READY);
  EXPECT_EQ(vkWaitForFences(device, 2, fences, VK_TRUE, kMoment), VK_TIMEOUT);
  VK_CHECK(vkQueueSubmit(universal_.handle, 0, nullptr, fences[0]));
  EXPECT_EQ(vkWaitForFences(device, 2, fences, VK_TRUE, UINT64_MAX), VK_SUCCESS);
  VK_CHECK(vkResetFences(device, 1, fences));
  EXPECT_EQ(wait(fences[0], 0), VK_TIMEOUT);
  EXPECT_EQ(vkWaitForFences(device, 2, fences, VK_FALSE, UINT64_MAX), VK_SUCCESS);
}

TEST_F(Synchronization, LargeWorkFinishesThoughNobodyWaits) {
  target_ = buffer(64 * MiB);
  VkFence done = fence();
  enqueue(universal_, fill_with(7, universal_), {}, {}, done);
  while (vkGetFenceStatus(device, done) == VK_NOT_READY) std::this_thread::yield();
  EXPECT_TRUE(repeats(target_.bytes().last(MiB), {7}));
}

TEST_F(Synchronization, ABinarySemaphoreOrdersTwoQueuesEachTimeItIsUsed) {
  target_ = buffer(32 * MiB);
  const Buffer result = buffer(64);
  const Point filled{semaphore(VK_SEMAPHORE_TYPE_BINARY)};
  const VkBufferCopy tail{target_.size - 64, 0, 64};
  VkCommandBuffer copy =
      record([&](VkCommandBuffer commands) { vkCmdCopyBuffer(commands, target_, result, 1, &tail); });
  for (uint8_t round = 1; round < 4; ++round) {
    enqueue(transfer_, fill_with(round, transfer_), {}, filled);
    enqueue(universal_, copy, filled, {});
    VK_CHECK(vkQueueWaitIdle(universal_.handle));
    EXPECT_TRUE(repeats(result.bytes(), {round}));
  }
}

TEST_F(HostSynchronization, ATimelineMayBeWaitedForBeforeItIsSignalled) {
  VkSemaphore timeline = semaphore(VK_SEMAPHORE_TYPE_TIMELINE);
  VkFence later = fence();
  enqueue(universal_, fill_with(1, universal_), {timeline, 5}, {timeline, 1ULL << 40});
  enqueue(universal_, fill_with(2, universal_), {}, {}, later);
  signal({timeline, 4});
  EXPECT_EQ(wait({timeline, 5}, kMoment), VK_TIMEOUT);
  EXPECT_EQ(wait(later, 0), VK_TIMEOUT);
  EXPECT_TRUE(repeats(target_.bytes(), {0}));
  signal({timeline, 6});
  EXPECT_EQ(wait(later), VK_SUCCESS);
  EXPECT_TRUE(repeats(target_.bytes(), {2}));
  uint64_t value = 0;
  VK_CHECK(vkGetSemaphoreCounterValue(device, timeline, &value));
  EXPECT_EQ(value, 1ULL << 40);
}

TEST_F(HostSynchronization, TwoQueuesTakeTurnsOnATimeline) {
  VkSemaphore timeline = semaphore(VK_SEMAPHORE_TYPE_TIMELINE);
  constexpr uint8_t kTurns = 200;
  for (uint8_t turn = 1; turn < kTurns; turn += 2)
    enqueue(transfer_, fill_with(turn, transfer_), {timeline, turn}, {timeline, turn + 1U});
  for (uint8_t turn = 0; turn < kTurns; turn += 2)
    enqueue(universal_, fill_with(turn, universal_), {timeline, turn}, {timeline, turn + 1U});
  EXPECT_EQ(wait({timeline, kTurns}), VK_SUCCESS);
  EXPECT_TRUE(repeats(target_.bytes(), {kTurns - 1}));
}

TEST_F(HostSynchronization, AWaitEndsWhenAnotherThreadSubmits) {
  VkFence done = fence();
  std::jthread waiter([&] { EXPECT_EQ(wait(done), VK_SUCCESS); });
  std::this_thread::sleep_for(std::chrono::nanoseconds(kMoment));
  enqueue(universal_, VK_NULL_HANDLE, {}, {}, done);
}

TEST_F(HostSynchronization, CommandsWaitForAnEventThatTheHostSets) {
  VkEvent go = event();
  VkFence done = fence();
  VkCommandBuffer gated = record([&](VkCommandBuffer commands) {
    vkCmdWaitEvents(commands, 1, &go, VK_PIPELINE_STAGE_HOST_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT, 0, nullptr, 0,
                    nullptr, 0, nullptr);
    vkCmdFillBuffer(commands, target_, 0, VK_WHOLE_SIZE, ~0U);
  });
  enqueue(universal_, gated, {}, {}, done);
  EXPECT_EQ(wait(done, kMoment), VK_TIMEOUT);
  EXPECT_TRUE(repeats(target_.bytes(), {0}));
  VK_CHECK(vkSetEvent(device, go));
  EXPECT_EQ(wait(done), VK_SUCCESS);
  EXPECT_TRUE(repeats(target_.bytes(), {0xFF}));
}

TEST_F(Synchronization, EventsAndBarriersOfTheSecondStyleOrderCommands) {
  VkEvent filled = event();
  const VkMemoryBarrier2 all{
      VK_STRUCTURE_TYPE_MEMORY_BARRIER_2, nullptr,      kAllCommands,
      VK_ACCESS_2_MEMORY_WRITE_BIT,       kAllCommands, VK_ACCESS_2_MEMORY_READ_BIT | VK_ACCESS_2_MEMORY_WRITE_BIT};
  const VkDependencyInfo dependency{VK_STRUCTURE_TYPE_DEPENDENCY_INFO, nullptr, 0, 1, &all};
  submit([&](VkCommandBuffer commands) {
    vkCmdFillBuffer(commands, target_, 0, 256, 0x01010101);
    vkCmdSetEvent2(commands, filled, &dependency);
    vkCmdWaitEvents2(commands, 1, &filled, &dependency);
    vkCmdFillBuffer(commands, target_, 64, 192, 0x02020202);
    vkCmdPipelineBarrier2(commands, &dependency);
    vkCmdFillBuffer(commands, target_, 128, 128, 0x03030303);
  });
  EXPECT_TRUE(is_runs(target_.bytes(), {{64, 1}, {64, 2}, {128, 3}}));
  EXPECT_EQ(vkGetEventStatus(device, filled), VK_EVENT_SET);
  submit([&](VkCommandBuffer commands) { vkCmdResetEvent(commands, filled, VK_PIPELINE_STAGE_TRANSFER_BIT); });
  EXPECT_EQ(vkGetEventStatus(device, filled), VK_EVENT_RESET);
}

using Timestamps = ApiTest;

TEST_F(Timestamps, BecomeAvailableInOrderAndReachTheHostAndBuffersAlike) {
  VkQueryPool pool = create(vkCreateQueryPool, vkDestroyQueryPool,
                            {VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO, nullptr, 0, VK_QUERY_TYPE_TIMESTAMP, 3});
  constexpr VkQueryResultFlags kFlags = VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WITH_AVAILABILITY_BIT;
  const Buffer work = buffer(8 * MiB);
  const Buffer copied = filled_buffer(32, 0);
  submit([&](VkCommandBuffer commands) {
    vkCmdResetQueryPool(commands, pool, 0, 3);
    vkCmdWriteTimestamp(commands, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, pool, 0);
    vkCmdFillBuffer(commands, work, 0, VK_WHOLE_SIZE, 1);
    vkCmdWriteTimestamp2(commands, kAllCommands, pool, 1);
    vkCmdCopyQueryPoolResults(commands, pool, 0, 2, copied, 0, 16, kFlags | VK_QUERY_RESULT_WAIT_BIT);
  });
  std::vector<uint64_t> results(6, 99);
  EXPECT_EQ(vkGetQueryPoolResults(device, pool, 0, 3, 48, results.data(), 16, kFlags), VK_NOT_READY);
  EXPECT_LT(results[0], results[2]);
  EXPECT_EQ(results, (std::vector<uint64_t>{results[0], 1, results[2], 1, 99, 0}));
  EXPECT_TRUE(std::ranges::equal(copied.read<uint64_t>(), std::span(results).first(4)));
  vkResetQueryPool(device, pool, 0, 1);
  EXPECT_EQ(vkGetQueryPoolResults(device, pool, 0, 1, 16, results.data(), 16, kFlags), VK_NOT_READY);
}

using CommandBuffers = ApiTest;

TEST_F(CommandBuffers, BeginningAgainForgetsTheEarlierCommands) {
  const Buffer target = filled_buffer(64, 0xAB);
  VkCommandBuffer reused = record([&](VkCommandBuffer commands) { vkCmdFillBuffer(commands, target, 0, 32, 0); });
  const VkCommandBufferBeginInfo begin{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
  VK_CHECK(vkBeginCommandBuffer(reused, &begin));
  vkCmdFillBuffer(reused, target, 32, 32, 0);
  VK_CHECK(vkEndCommandBuffer(reused));
  execute(reused);
  EXPECT_TRUE(is_runs(target.bytes(), {{32, 0xAB}, {32, 0}}));
}

TEST_F(CommandBuffers, ASecondaryRunsInItsPlaceEachTimeItIsNamed) {
  const Buffer target = filled_buffer(12, 0);
  VkCommandBuffer shift = record_secondary([&](VkCommandBuffer commands) {
    for (const VkBufferCopy region : {VkBufferCopy{4, 8, 4}, {0, 4, 4}}) {
      barrier(commands);
      vkCmdCopyBuffer(commands, target, target, 1, &region);
    }
    barrier(commands);
  });
  submit([&](VkCommandBuffer commands) {
    for (const uint32_t word : {1, 2, 3}) {
      vkCmdExecuteCommands(commands, 1, &shift);
      vkCmdFillBuffer(commands, target, 0, 4, word);
    }
  });
  EXPECT_EQ(target.read<uint32_t>(), (std::vector<uint32_t>{3, 2, 1}));
}

TEST_F(CommandBuffers, TheCallersRoundingModeHasNoEffectAndIsKept) {
  const Image target = image({.format = VK_FORMAT_R8G8B8A8_UNORM, .extent = {1, 1, 1}});
  const VkClearColorValue color{{10.2F / 255, 10.8F / 255, 0, 1}};
  const VkImageSubresourceRange range = target.whole();
  for (const int mode : {FE_UPWARD, FE_DOWNWARD}) {
    std::fesetround(mode);
    submit([&](VkCommandBuffer commands) { vkCmdClearColorImage(commands, target, kGeneral, &color, 1, &range); });
    EXPECT_EQ(std::fegetround(), mode);
    std::fesetround(FE_TONEAREST);
    EXPECT_EQ(download(target), (Bytes{10, 11, 0, 255}));
  }
}

}  // namespace
}  // namespace pumice::test
