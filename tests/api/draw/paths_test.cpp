// The renderer has several ways to draw the same thing. Each must give the same picture.
#include <algorithm>
#include <random>

#include "api/draw/draw_test.hpp"

namespace pumice::test {
namespace {

using Paths = DrawTest;

// Triangles of one size, each with its own colours, depths and w.
Vertices scattered(size_t count, double size) {
  std::mt19937 random(7);
  const auto unit = [&] { return static_cast<float>(random() % 4096) / 4096; };
  Vertices vertices;
  for (size_t i = 0; i < count; ++i) {
    const double x = unit() * kSide - size / 2;
    const double y = unit() * kSide - size / 2;
    for (int corner = 0; corner < 3; ++corner) {
      const std::array<float, 7> r{unit(), unit(), unit(), unit(), unit(), unit(), unit()};
      vertices.push_back(at(x + r[0] * size, y + r[1] * size, {r[2], r[3], r[4], 0.5F}, r[5], 1 + r[6]));
    }
  }
  return vertices;
}

TEST_F(Paths, FindingVisibilityFirstShowsWhatShadingInOrderDoes) {
  const Vertices vertices = scattered(1500, 5) + scattered(20, 60) + scattered(300, 14);
  for (const VkSampleCountFlagBits count : {VK_SAMPLE_COUNT_1_BIT, VK_SAMPLE_COUNT_4_BIT}) {
    for (const VkFormat depth : {VK_FORMAT_D16_UNORM, VK_FORMAT_D32_SFLOAT}) {
      use_target({.format = VK_FORMAT_R32G32B32A32_SFLOAT, .extent = {kSide, kSide, 1}, .samples = count});
      use_depth_stencil(depth, 1);
      spec_.depth_stencil = {
          .depthTestEnable = VK_TRUE, .depthWriteEnable = VK_TRUE, .depthCompareOp = VK_COMPARE_OP_LESS};
      spec_.fragment = fragment_shader("result = color + dFdx(color);");
      draw(vertices);
      const std::vector<Color> opaque = samples();
      // It never happens, but the depth test must now wait for the shader.
      spec_.fragment = fragment_shader("result = color + dFdx(color); if (gl_FragCoord.x < 0) discard;");
      draw(vertices);
      EXPECT_TRUE(samples() == opaque) << count << " samples, depth format " << depth;
      EXPECT_GT(std::ranges::count_if(opaque, [](const Color& c) { return c != kNothing; }), kSide * kSide * count / 3);
    }
  }
}

// Code for whole blocks takes over from that for quads once a shader has drawn enough.
TEST_F(Paths, APictureStaysTheSameHoweverOftenItIsDrawn) {
  spec_.blend = kAdditive;
  spec_.fragment = fragment_shader("result = color * gl_FragCoord.w + fwidth(color) + gl_FragCoord;");
  const Vertices vertices = scattered(6, 200);
  draw(vertices);
  const std::vector<Color> first = samples();
  run_pass([&](VkCommandBuffer commands) {
    bind(commands, rectangle(kWhole));
    vkCmdDraw(commands, 6, 40, 0, 0);
  });
  draw(vertices);
  EXPECT_TRUE(samples() == first);
  EXPECT_NE(first, std::vector(first.size(), kNothing));
}

TEST_F(Paths, APassCarriesOnWhenItsBinsFill) {
  constexpr uint32_t kLayersOfPoints = 20;
  spec_.assembly.topology = VK_PRIMITIVE_TOPOLOGY_POINT_LIST;
  spec_.blend = kAdditive;
  spec_.vertex = vertex_shader("gl_PointSize = 1;");
  use_depth_stencil(VK_FORMAT_D32_SFLOAT, 0.5F);
  spec_.depth_stencil = {.depthTestEnable = VK_TRUE, .depthCompareOp = VK_COMPARE_OP_LESS};
  Vertices points;
  for (uint32_t y = 0; y < kSide; ++y) {
    for (uint32_t x = 0; x < kSide; ++x) points.push_back(at(x + 0.5, y + 0.5, kWhite, x % 2 == 0 ? 0.25 : 0.75));
  }
  run_pass([&](VkCommandBuffer commands) {
    bind(commands, points);
    vkCmdDraw(commands, kSide * kSide, kLayersOfPoints, 0, 0);
  });
  constexpr float kSum = kLayersOfPoints;
  EXPECT_TRUE(shows([](int x, int /*y*/) { return x % 2 == 0 ? Color{kSum, kSum, kSum, kSum} : kNothing; }));
}

TEST_F(Paths, APassCarriesOnWhenTooManyDrawsAreQueued) {
  constexpr uint32_t kDraws = 40'000;
  constexpr VkRect2D kPixel{{70, 3}, {1, 1}};
  spec_.blend = kAdditive;
  run_pass([&](VkCommandBuffer commands) {
    bind(commands, rectangle(kPixel, kRed));
    for (uint32_t i = 0; i < kDraws; ++i) vkCmdDraw(commands, 6, 1, 0, 0);
  });
  EXPECT_TRUE(shows(kPixel, {kDraws, 0, 0, kDraws}));
}

}  // namespace
}  // namespace pumice::test
