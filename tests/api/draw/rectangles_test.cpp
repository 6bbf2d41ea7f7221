// Two triangles that form an upright rectangle are drawn as one primitive, which no program may be able to tell.
#include <cmath>
#include <random>

#include "api/draw/draw_test.hpp"

namespace pumice::test {
namespace {

using Rectangles = DrawTest;

// The corners of kMiddle, as the triangles of rectangle() have them.
Vertices with_colors(const Color& top_left, const Color& top_right, const Color& bottom_left,
                     const Color& bottom_right) {
  Vertices vertices = rectangle(kMiddle);
  const std::array colors{top_left, top_right, bottom_left, bottom_left, top_right, bottom_right};
  for (size_t i = 0; i < colors.size(); ++i) vertices[i].color = colors[i];
  return vertices;
}

// From zero to one within kMiddle. No centre lies on the diagonal.
float across(int x) { return (static_cast<float>(x - kMiddle.offset.x) + 0.5F) / kMiddle.extent.width; }
float down(int y) { return (static_cast<float>(y - kMiddle.offset.y) + 0.5F) / kMiddle.extent.height; }

std::function<Color(int, int)> in_halves(const Color& first, const Color& second) {
  return [=](int x, int y) { return !inside(kMiddle, x, y) ? kNothing : across(x) + down(y) < 1 ? first : second; };
}

TEST_F(Rectangles, CoverTheCentresOnTheirTopAndLeftEdgesOnly) {
  spec_.blend = kAdditive;
  std::mt19937 random(5);
  const auto halves = [&](uint32_t most) { return static_cast<double>(random() % (2 * most)) / 2; };
  std::vector<float> layers(size_t{kSide} * kSide);
  Vertices vertices;
  for (int i = 0; i < 200; ++i) {
    const double left = halves(kSide + 10) - 10;
    const double top = halves(kSide + 10) - 10;
    const double right = left + halves(i % 2 == 0 ? 90 : 2);
    const double bottom = top + halves(70);
    const std::array corners{at(left, top), at(right, top), at(right, bottom), at(left, bottom)};
    // Either diagonal and either winding, and at every place in a batch.
    const size_t start = random() % 4;
    const size_t step = random() % 2 * 2 + 1;
    for (const size_t corner : {0, 1, 2, 2, 3, 0}) vertices.push_back(corners[(start + corner * step) % 4]);
    if (i % 5 == 0) vertices.insert(vertices.end(), 3, at(0, 0));
    for (size_t pixel = 0; pixel < layers.size(); ++pixel) {
      const auto [row, column] = std::div(static_cast<int>(pixel), kSide);
      if (column + 0.5 >= left && column + 0.5 < right && row + 0.5 >= top && row + 0.5 < bottom) ++layers[pixel];
    }
  }
  draw(vertices);
  EXPECT_TRUE(shows([&](int x, int y) {
    const float count = layers[y * kSide + x];
    return Color{count, count, count, count};
  }));
}

TEST_F(Rectangles, InterpolateWithinEachTriangle) {
  spec_.fragment = fragment_shader("result = color;");
  for (const float bump : {0.0F, 1.0F}) {
    draw(with_colors({0, 0, 0, 1}, {1, 0, 0, 1}, {0, 1, 0, 1}, {1, 1, bump, 1}));
    EXPECT_TRUE(shows(
        [&](int x, int y) {
          const Color within{across(x), down(y), bump * std::fmax(across(x) + down(y) - 1, 0.0F), 1};
          return inside(kMiddle, x, y) ? within : kNothing;
        },
        1e-5F));
  }
}

TEST_F(Rectangles, GiveAnInputTheSameBitsWhateverElseTheShaderReads) {
  const auto first_input_beside = [&](const std::string& other, float bump) {
    spec_.fragment = fragment_shader("result = vec4(color.xy, " + other + ", 1);");
    draw(with_colors({0.1F, 0.3F, 0}, {0.7F, 0.3F, 0}, {0.1F, 0.9F, 0}, {0.7F, 0.9F, bump}));
    std::vector<Color> colors = samples();
    for (Color& color : colors) color[2] = 0;
    return colors;
  };
  const std::vector<Color> alone = first_input_beside("0", 0);
  EXPECT_TRUE(first_input_beside("color.z", 1) == alone);
  EXPECT_TRUE(first_input_beside("gl_PrimitiveID", 0) == alone);
}

TEST_F(Rectangles, KeepWhatIsEachTrianglesOwn) {
  draw(with_colors(kRed, kRed, kBlue, kBlue));
  EXPECT_TRUE(shows(in_halves(kRed, kBlue))) << "provoking vertex";

  Vertices vertices = rectangle(kMiddle, kRed);
  for (size_t i = 3; i < 6; ++i) vertices[i].position[2] = 0.25F;
  spec_.fragment = fragment_shader("result = vec4(gl_FragCoord.z);");
  draw(vertices);
  EXPECT_TRUE(shows(in_halves({0.5F, 0.5F, 0.5F, 0.5F}, {0.25F, 0.25F, 0.25F, 0.25F}))) << "depth";

  vertices = rectangle(kMiddle);
  spec_.fragment = fragment_shader("result = vec4(gl_PrimitiveID == 0, 0, gl_PrimitiveID, 1);");
  draw(vertices);
  EXPECT_TRUE(shows(in_halves(kRed, kBlue))) << "primitive ID";

  std::swap(vertices[4], vertices[5]);
  spec_.rasterization.frontFace = VK_FRONT_FACE_CLOCKWISE;
  spec_.fragment = fragment_shader("result = vec4(gl_FrontFacing, 0, !gl_FrontFacing, 1);");
  draw(vertices);
  EXPECT_TRUE(shows(in_halves(kRed, kBlue))) << "facing";
}

TEST_F(Rectangles, AreNotMadeOfTrianglesThatOverlap) {
  spec_.blend = kAdditive;
  Vertices vertices = rectangle(kMiddle, kRed);
  std::copy_n(vertices.begin(), 3, vertices.begin() + 3);
  draw(vertices);
  EXPECT_TRUE(shows(in_halves({2, 0, 0, 2}, kNothing)));
}

}  // namespace
}  // namespace pumice::test
