// The part of the example that uses every clear, fill and update command.
#pragma once

#include "gpu.hpp"

namespace example {

// Paints a picture with them, and throws unless each of its pixels is the expected one.
Picture paint_with_clears(Gpu& gpu);

// The best rate of several fills of a buffer that is larger than the caches, in GB/s.
double measure_fill_rate(Gpu& gpu);

}  // namespace example
