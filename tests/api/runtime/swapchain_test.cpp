// Swapchains on a headless surface.
#include "api/api_test.hpp"

namespace pumice::test {
namespace {

template <typename Base>
class Presenting : public Base {
 protected:
  Presenting() {
    const VkHeadlessSurfaceCreateInfoEXT info{VK_STRUCTURE_TYPE_HEADLESS_SURFACE_CREATE_INFO_EXT};
    VK_CHECK(vkCreateHeadlessSurfaceEXT(this->gpu.instance, &info, nullptr, &surface_));
  }
  ~Presenting() override {
    this->destroy_objects();
    vkDestroySurfaceKHR(this->gpu.instance, surface_, nullptr);
  }

  VkSwapchainKHR swapchain(VkSwapchainKHR old = VK_NULL_HANDLE) {
    return this->create(vkCreateSwapchainKHR, vkDestroySwapchainKHR,
                        {.sType = VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR,
                         .surface = surface_,
                         .minImageCount = 2,
                         .imageFormat = kSpec.format,
                         .imageExtent = area_of(kSpec).extent,
                         .imageArrayLayers = 1,
                         .imageUsage = kSpec.create_info().usage,
                         .preTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
                         .compositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
                         .oldSwapchain = old});
  }

  VkResult acquire(VkSwapchainKHR from, uint32_t& index, uint64_t timeout = UINT64_MAX) {
    VkFence ready = this->fence();
    const VkResult result = vkAcquireNextImageKHR(this->device, from, timeout, VK_NULL_HANDLE, ready, &index);
    return result == VK_SUCCESS ? vkWaitForFences(this->device, 1, &ready, VK_TRUE, UINT64_MAX) : result;
  }

  VkResult present(VkSwapchainKHR to, uint32_t index) {
    const VkPresentInfoKHR info{VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, nullptr, 0, nullptr, 1, &to, &index};
    return vkQueuePresentKHR(this->gpu.universal_queue.handle, &info);
  }

  void change_layout(const Image& image, VkImageLayout from, VkImageLayout to) {
    const VkImageMemoryBarrier change{
        VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER, nullptr, 0, 0, from, to, 0, 0, image, image.whole()};
    this->submit([&](VkCommandBuffer commands) {
      vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0,
                           nullptr, 0, nullptr, 1, &change);
    });
  }

  static constexpr ImageSpec kSpec{VK_FORMAT_B8G8R8A8_UNORM, {100, 70, 1}};
  VkSurfaceKHR surface_ = VK_NULL_HANDLE;
};

using Swapchains = Presenting<ApiTest>;
using MisusedSwapchains = Presenting<UnvalidatedTest>;

TEST_F(Swapchains, ImagesComeBackInTurnWithTheirContents) {
  VkSwapchainKHR chain = swapchain();
  const auto images = enumerate<VkImage>(vkGetSwapchainImagesKHR, device, chain);
  for (uint8_t frame = 0; frame < 6; ++frame) {
    uint32_t index = 0;
    VK_CHECK(acquire(chain, index));
    const Image target{kSpec, images.at(index)};
    change_layout(target, frame < 2 ? VK_IMAGE_LAYOUT_UNDEFINED : VK_IMAGE_LAYOUT_PRESENT_SRC_KHR, kGeneral);
    EXPECT_TRUE(frame < 2 || repeats(download(target), {static_cast<uint8_t>(frame - 2)}));
    upload(target, Bytes(100UL * 70 * 4, frame));
    change_layout(target, kGeneral, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
    VK_CHECK(present(chain, index));
  }
}

TEST_F(MisusedSwapchains, AcquiringTooManyImagesTimesOut) {
  VkSwapchainKHR chain = swapchain();
  uint32_t index = 0;
  EXPECT_LT(present(chain, 0), 0);
  EXPECT_LT(present(chain, 9), 0);
  VK_CHECK(acquire(chain, index));
  VK_CHECK(acquire(chain, index));
  EXPECT_EQ(acquire(chain, index, 0), VK_NOT_READY);
  EXPECT_EQ(acquire(chain, index, 1000), VK_TIMEOUT);
}

TEST_F(MisusedSwapchains, ASurfaceHasOneSwapchainUntilThatIsReplaced) {
  VkSwapchainKHR first = swapchain();
  EXPECT_THROW(swapchain(), std::runtime_error);
  VkSwapchainKHR second = swapchain(first);
  uint32_t index = 0;
  EXPECT_EQ(acquire(first, index), VK_ERROR_OUT_OF_DATE_KHR);
  EXPECT_EQ(acquire(second, index), VK_SUCCESS);
}

}  // namespace
}  // namespace pumice::test
