// Scaled and converting copies between images, on all workers. The general case is generated code that samples.
#pragma once

#include <array>

#include "image/layout.hpp"
#include "shader/texture/routines.hpp"

namespace pumice::shader {

struct BlitSide {
  // The layers, or all the slices of a volume, of one plane.
  image::Slices slices;
  // Opposite corners in any order, as in VkImageBlit. For layers, z runs from zero to their count.
  std::array<VkOffset3D, 2> corners;
};

// What lies outside the destination is not written, and the source is clamped to its edges.
struct Blit {
  BlitSide source;
  BlitSide destination;
  VkFilter filter;

  Rect destination_rect() const;
};

void blit(ImageRoutines& routines, const Blit& request);

}  // namespace pumice::shader
