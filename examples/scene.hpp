// The part of the example that draws: lit, textured stones on a floor, with mipmaps and four samples a pixel.
#pragma once

#include "gpu.hpp"

namespace example {

struct Scene {
  Picture picture;
  size_t triangles;
  double seconds;  // The best of several frames.
};

Scene draw_scene(Gpu& gpu);

}  // namespace example
