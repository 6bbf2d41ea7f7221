// Fragment density maps: a low density shades fewer and larger fragments, and clears make fragments as draws do.
#include "api/draw/draw_test.hpp"

namespace pumice::test {
namespace {

constexpr uint16_t kFull = 0xFFFF;
constexpr uint16_t kHalf = 0x8080;
constexpr uint16_t kQuarter = 0x4040;
constexpr uint16_t kWide = 0xFF40;

// Each quarter of the target has a texel of the map, and so a fragment size of its own.
class DensityMap : public DrawTest {
 protected:
  DensityMap() {
    pass_.density_map = density_map({2, 2}, {kFull, kHalf, kWide, kQuarter}).view;
    spec_.flags = VK_PIPELINE_CREATE_RENDERING_FRAGMENT_DENSITY_MAP_ATTACHMENT_BIT_EXT;
  }

  // The fragment that holds a pixel: its centre, then its size.
  static Color fragment_at(int x, int y) {
    const int width = y >= 64 ? 4 : x >= 64 ? 2 : 1;
    const int height = x >= 64 ? width : 1;
    const auto centre = [](int pixel, int side) { return static_cast<float>(2 * (pixel - pixel % side) + side) / 2; };
    return {centre(x, width), centre(y, height), static_cast<float>(width), static_cast<float>(height)};
  }

  static bool centre_is_in(const VkRect2D& rect, int x, int y) {
    const Color fragment = fragment_at(x, y);
    return inside(rect, static_cast<int>(fragment[0]), static_cast<int>(fragment[1]));
  }

  void show_fragments() {
    spec_.fragment = fragment_shader("result = vec4(gl_FragCoord.xy, gl_FragSizeEXT);",
                                     "#extension GL_EXT_fragment_invocation_density : require");
  }

  static constexpr VkRect2D kOdd{{29, 51}, {70, 42}};
};

TEST_F(DensityMap, EachFragmentIsShadedOnceForAllItsPixels) {
  const Buffer count = filled_buffer(4, 0);
  spec_.bindings = {storage(count)};
  spec_.fragment = fragment_shader("atomicAdd(count, 1); result = vec4(gl_FragCoord.xy, gl_FragSizeEXT);",
                                   R"(#extension GL_EXT_fragment_invocation_density : require
                                      layout(binding = 0) buffer Count { uint count; };)");
  draw(rectangle(kWhole));
  EXPECT_TRUE(shows(fragment_at));
  EXPECT_EQ(count.read<uint32_t>()[0], 64 * 64 + 32 * 32 + 16 * 64 + 16 * 16);
}

TEST_F(DensityMap, InputsAndDerivativesAreThoseOfTheLargeFragment) {
  spec_.fragment = fragment_shader("result = vec4(color.xy, dFdx(color.x), dFdy(color.y));");
  draw({at(0, 0, {0, 0}), at(256, 0, {256, 0}), at(0, 256, {0, 256})});
  EXPECT_TRUE(shows(fragment_at, 0.001F));
}

TEST_F(DensityMap, TrianglesSmallerThanAPixelLeaveNoHoleAndNoOverlap) {
  spec_.blend = kAdditive;
  spec_.vertex = vertex_shader("gl_Position.xy += vec2(gl_InstanceIndex % 200, gl_InstanceIndex / 200) * 0.75 / 64;");
  for (const VkSampleCountFlagBits samples : {VK_SAMPLE_COUNT_1_BIT, VK_SAMPLE_COUNT_4_BIT}) {
    use_target({.format = VK_FORMAT_R8G8B8A8_UNORM, .samples = samples});
    const Color fifth{0.2F, 0.2F, 0.2F, 0.2F};
    run_pass([&](VkCommandBuffer commands) {
      bind(commands, {at(0, 0, fifth), at(0.75, 0, fifth), at(0, 0.75, fifth), at(0, 0.75, fifth), at(0.75, 0, fifth),
                      at(0.75, 0.75, fifth)});
      vkCmdDraw(commands, 6, 200 * 172, 0, 0);
    });
    EXPECT_TRUE(shows([&](int, int) { return fifth; }, 0.01F));
  }
}

TEST_F(DensityMap, AClearFillsTheFragmentsThatADrawOfItsRectangleWould) {
  const auto expected = [](int x, int y) { return centre_is_in(kOdd, x, y) ? kRed : kNothing; };
  draw(rectangle(kOdd, kRed));
  EXPECT_TRUE(shows(expected));
  run_pass([&](VkCommandBuffer commands) {
    const VkClearAttachment red{kColor, 0, {.color = {{1, 0, 0, 1}}}};
    const VkClearRect rect{kOdd, 0, 1};
    vkCmdClearAttachments(commands, 1, &red, 1, &rect);
  });
  EXPECT_TRUE(shows(expected));
}

TEST_F(DensityMap, DepthClearsAndTestsWorkOnFragments) {
  use_depth_stencil(VK_FORMAT_D16_UNORM, 0);
  run_pass([&](VkCommandBuffer commands) {
    const VkClearAttachment far{kDepth, 0, {.depthStencil = {1, 0}}};
    const VkClearRect rect{kOdd, 0, 1};
    vkCmdClearAttachments(commands, 1, &far, 1, &rect);
    draw(commands, rectangle(kWhole, kGreen, 0.25) + rectangle(kWhole, kRed, 0.5));
  });
  EXPECT_TRUE(shows([](int x, int y) { return centre_is_in(kOdd, x, y) ? kGreen : kNothing; }));
}

TEST_F(DensityMap, AWidePointCoversTheFragmentsWhoseCentresItHolds) {
  spec_.assembly.topology = VK_PRIMITIVE_TOPOLOGY_POINT_LIST;
  spec_.vertex = vertex_shader("gl_PointSize = 42;");
  draw({at(68, 68, kBlue)});
  EXPECT_TRUE(shows([](int x, int y) { return centre_is_in({{47, 47}, {42, 42}}, x, y) ? kBlue : kNothing; }));
}

TEST_F(DensityMap, NothingOutsideTheRenderAreaChanges) {
  draw(rectangle(kWhole, kGreen));
  pass_.area = kOdd;
  pass_.colors = {cleared(target_.view, {{1, 0, 0, 1}})};
  run_pass([](VkCommandBuffer) {});
  EXPECT_TRUE(shows(kOdd, kRed, kGreen));
}

TEST_F(DensityMap, ATileWhoseBlocksTheRenderAreaCutsKeepsSinglePixels) {
  draw(rectangle(kWhole, kGreen));
  pass_.area = {{0, 0}, {74, kSide}};
  show_fragments();
  run_pass([&](VkCommandBuffer commands) { draw(commands, rectangle(pass_.area)); });
  EXPECT_TRUE(shows([](int x, int y) {
    if (x >= 74) return kGreen;
    return x < 64 ? fragment_at(x, y) : Color{static_cast<float>(x) + 0.5F, static_cast<float>(y) + 0.5F, 1, 1};
  }));
}

TEST_F(DensityMap, LoadedPixelsThatNoFragmentCoversAreKept) {
  std::vector<Color> detail(size_t{kSide} * kSide);
  const auto pixel = [](int x, int y) { return Color{static_cast<float>(x), static_cast<float>(y), 0, 0}; };
  for (size_t i = 0; i < detail.size(); ++i)
    detail[i] = pixel(static_cast<int>(i % kSide), static_cast<int>(i / kSide));
  upload(target_, detail);
  pass_.colors = {loaded(target_.view)};
  constexpr VkRect2D kAligned{{32, 48}, {64, 40}};
  draw(rectangle(kAligned, kRed));
  EXPECT_TRUE(shows([&](int x, int y) { return inside(kAligned, x, y) ? kRed : pixel(x, y); }));
}

TEST_F(DensityMap, ALaterPassBlendsWithTheSameFragments) {
  show_fragments();
  draw(rectangle(kWhole));
  pass_.colors = {loaded(target_.view)};
  spec_.blend = kAdditive;
  draw(rectangle(kWhole));
  EXPECT_TRUE(shows([](int x, int y) {
    Color twice = fragment_at(x, y);
    for (float& channel : twice) channel *= 2;
    return twice;
  }));
}

TEST_F(DensityMap, EachViewHasItsOwnLayerOfTheMap) {
  use_target({.format = VK_FORMAT_R32G32B32A32_SFLOAT, .layers = 2});
  pass_.density_map = density_map({2, 2}, {kFull, kFull, kFull, kFull, kFull, kHalf, kWide, kQuarter}, 2).view;
  pass_.view_mask = spec_.view_mask = 3;
  show_fragments();
  draw(rectangle(kWhole));
  EXPECT_TRUE(shows([](int x, int y) {
    return Color{static_cast<float>(x) + 0.5F, static_cast<float>(y) + 0.5F, 1, 1};
  }));
  EXPECT_TRUE(shows(fragment_at, 0, 1));
}

}  // namespace
}  // namespace pumice::test
