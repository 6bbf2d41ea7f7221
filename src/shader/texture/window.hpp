// Loads the texels under bilinear footprints without gathering. The footprints of a quad nearly always lie in a window
// of 2×2 blocks, which is loaded whole; permutes then pick out all sixteen texels.
#pragma once

#include "shader/texture/level.hpp"

namespace pumice::shader {

// Top left, top right, bottom left, bottom right.
using TexelSquare = std::array<TexelWords, 4>;

// For tiled views that are not huge, with texels of up to eight bytes. All lanes must be active.
class QuadWindows {
 public:
  // `x` and `y` are those of each footprint's top left texel, unwrapped, with kFractionBits and between -2^22 and 2^23.
  // `one_surface` promises that the lanes of a quad agree in level and slice.
  QuadWindows(const Level& level, const jit::Int& x, const jit::Int& y, const jit::UInt& slice, bool one_surface);

  // Whether a lane's footprint leaves the level or its window. That spoils the texels of its whole quad.
  jit::Bool misses() const;
  TexelSquare load() const;

 private:
  const Level& level_;
  jit::UInt surface_;
  bool one_surface_;
  // Coordinates, as halves.
  jit::UInt corner_;
  jit::UInt origin_;
};

}  // namespace pumice::shader
