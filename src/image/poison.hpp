// The loud values that PUMICE_DEBUG=poison gives to contents which Vulkan leaves undefined.
#pragma once

#include <span>

#include "image/format.hpp"
#include "image/surface.hpp"

namespace pumice::image {

void poison_memory(std::span<std::byte> bytes);

// For one aspect of an attachment.
Texel poison_texel(const Format& format);

}  // namespace pumice::image
