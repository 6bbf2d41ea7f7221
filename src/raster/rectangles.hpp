// Finds the pairs of triangles that can be drawn as one upright rectangle, as sprites, glyphs and panels can. No quad
// along the diagonal is then shaded twice, and coverage needs no edges.
#pragma once

#include "raster/primitive_source.hpp"

namespace pumice::raster {

// Both must have Verdict::half_rectangle. True if they fill their box, and the planes of the first give every input of
// the fragment shader in the second as well.
bool form_rectangle(const GeometryPlan& plan, const PrimitiveSource& first, const PrimitiveSource& second);

// Makes the first of such a pair stand for both. False if it then covers no pixel.
bool widen_to_rectangle(Primitive& triangle);

}  // namespace pumice::raster
