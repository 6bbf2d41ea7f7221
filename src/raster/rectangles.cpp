#include "raster/rectangles.hpp"

#include <algorithm>
#include <bit>

namespace pumice::raster {
namespace {

uint32_t word_of(const float* vertex, uint32_t word) { return std::bit_cast<uint32_t>(vertex[word]); }

// The vertices of a triangle with a level and an upright side, by where they lie from its right angle.
struct RightTriangle {
  explicit RightTriangle(const Vertices& vertices) {
    const auto opposite_of_side = [&](uint32_t axis) {
      return vertices[0][axis] == vertices[1][axis] ? 2 : vertices[0][axis] == vertices[2][axis] ? 1 : 0;
    };
    const int off_upright_side = opposite_of_side(0);
    const int off_level_side = opposite_of_side(1);
    beside = vertices[off_upright_side];
    above = vertices[off_level_side];
    corner = vertices[(6 - off_upright_side - off_level_side) % 3];
  }

  const float* corner;
  const float* beside;
  const float* above;  // Or below.
};

}  // namespace

bool form_rectangle(const GeometryPlan& plan, const PrimitiveSource& first, const PrimitiveSource& second) {
  if (first.draw != second.draw || first.layer != second.layer) return false;
  const RightTriangle a(first.vertices);
  const RightTriangle b(second.vertices);
  if (b.corner[0] != a.beside[0] || b.corner[1] != a.above[1]) return false;
  for (uint32_t word = 0; word < plan.rectangles.words; ++word) {
    if (plan.rectangles.flat_words[word]) {
      if (word_of(first.vertices[0], word) != word_of(second.vertices[0], word)) return false;
      continue;
    }
    const uint32_t near = word_of(a.corner, word);
    const uint32_t beside = word_of(a.beside, word);
    const uint32_t above = word_of(a.above, word);
    const uint32_t far = word_of(b.corner, word);
    // Only a value that changes along one axis is sure to lie in one plane, without rounding.
    const bool is_plane = (near == beside && above == far) || (near == above && beside == far);
    if (!is_plane || word_of(b.above, word) != beside || word_of(b.beside, word) != above) return false;
  }
  return true;
}

bool widen_to_rectangle(Primitive& triangle) {
  // Unlike a triangle's, this box must leave out the centres that lie on the right and bottom edges.
  const auto past = [](const std::array<int32_t, 3>& corners) {
    return (std::ranges::max(corners) + kernels::kSubPixels / 2 - 1) >> kernels::kSubPixelBits;
  };
  Rect box = triangle.bounds();
  box.right = std::min(box.right, past(triangle.x));
  box.bottom = std::min(box.bottom, past(triangle.y));
  triangle.set_bounds(box);
  triangle.shape = kernels::Shape::rectangle;
  return !box.empty();
}

}  // namespace pumice::raster
