// Shows a swapchain's images in a window of another size, as VkSwapchainPresentScalingCreateInfoEXT asks.
#pragma once

#include "wsi/surface.hpp"

namespace pumice::wsi {

constexpr VkPresentScalingFlagsEXT kScalings = VK_PRESENT_SCALING_ONE_TO_ONE_BIT_EXT |
                                               VK_PRESENT_SCALING_ASPECT_RATIO_STRETCH_BIT_EXT |
                                               VK_PRESENT_SCALING_STRETCH_BIT_EXT;
constexpr VkPresentGravityFlagsEXT kGravities =
    VK_PRESENT_GRAVITY_MIN_BIT_EXT | VK_PRESENT_GRAVITY_MAX_BIT_EXT | VK_PRESENT_GRAVITY_CENTERED_BIT_EXT;

// The window must have a size of its own. The presenter follows it from frame to frame.
std::unique_ptr<Presenter> make_scaling_presenter(NativeWindow& window, const VkSwapchainCreateInfoKHR& info,
                                                  const VkSwapchainPresentScalingCreateInfoEXT& scaling);

}  // namespace pumice::wsi
