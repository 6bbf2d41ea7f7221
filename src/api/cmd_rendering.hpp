// Dynamic rendering, for the render pass objects that are lowered to it.
#pragma once

#include "api/command_buffer.hpp"

namespace pumice::api {

// `density_map`, which may be null, is spread over the size of `framebuffer`. Where that is zero, the render area's far
// corner stands for it.
void record_rendering(CommandBuffer& cmd, const VkRenderingInfo& info, VkImageView density_map, VkExtent2D framebuffer);

}  // namespace pumice::api
