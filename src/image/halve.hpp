// The next level of a mip chain of four 8-bit channels. Halves round up, whatever the tilings.
#pragma once

#include "image/surface.hpp"
#include "kernels/kernels.hpp"

namespace pumice::image {

// Writes `rect` from twice as much of `source`, which starts at `from`. The texels of both must be current.
void halve_unorm8(const Surface& destination, const Rect& rect, const Surface& source, VkOffset2D from,
                  kernels::Stores stores);

}  // namespace pumice::image
