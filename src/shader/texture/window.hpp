// Loads the texels under bilinear footprints without gathering. The footprints of a quad nearly always lie in a window
// of 2×2 blocks, which is four cache lines and four registers; two permutes then pick out all sixteen texels.
#pragma once

#include "shader/texture/level.hpp"

namespace pumice::shader {

// For tiled views of 32-bit texels that are not huge. All lanes must be active.
class QuadWindows {
 public:
  // `x` and `y` are those of each footprint's top left texel, unwrapped, with kFractionBits and between -2^22 and 2^23.
  // `one_surface` promises that the lanes of a quad agree in level and slice.
  QuadWindows(const Level& level, const jit::Int& x, const jit::Int& y, const jit::UInt& slice, bool one_surface);

  // Whether the footprints lie inside the level and inside their windows, in every quad that has a wanted lane.
  jit::Bool hold(const jit::UInt& wanted_lanes) const;

  // The top left, top right, bottom left and bottom right texels.
  std::array<jit::UInt, 4> load() const;

 private:
  const Level& level_;
  jit::UInt surface_;
  bool one_surface_;
  // Coordinates, as halves.
  jit::UInt corner_;
  jit::UInt origin_;
};

}  // namespace pumice::shader
