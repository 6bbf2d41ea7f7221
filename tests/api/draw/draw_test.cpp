#include "api/draw/draw_test.hpp"

#include <cmath>

namespace pumice::test {

Vertex at(double x, double y, const Color& color, double depth, double w) {
  const auto clip = [&](double value) { return static_cast<float>(value * w); };
  return {{clip(2 * x / kSide - 1), clip(2 * y / kSide - 1), clip(depth), clip(1)}, color};
}

Vertices rectangle(const VkRect2D& rect, const Color& color, double depth) {
  const auto corner = [&](double right, double down) {
    return at(rect.offset.x + right * rect.extent.width, rect.offset.y + down * rect.extent.height, color, depth);
  };
  return {corner(0, 0), corner(1, 0), corner(0, 1), corner(0, 1), corner(1, 0), corner(1, 1)};
}

Vertices operator+(Vertices first, const Vertices& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

bool inside(const VkRect2D& rect, int x, int y) {
  return static_cast<uint32_t>(x - rect.offset.x) < rect.extent.width &&
         static_cast<uint32_t>(y - rect.offset.y) < rect.extent.height;
}

std::string vertex_shader(const std::string& body, const std::string& declarations) {
  return declarations + R"(
    layout(location = 0) in vec4 position;
    layout(location = 1) in vec4 vertex_color;
    layout(location = 0) out vec4 color;
    void main() { gl_Position = position; gl_PointSize = 1; color = vertex_color; )" +
         body + "}";
}

std::string fragment_shader(const std::string& body, const std::string& declarations) {
  return declarations + R"(
    #ifndef INTERPOLATION
    #define INTERPOLATION smooth
    #endif
    layout(location = 0) INTERPOLATION in vec4 color;
    layout(location = 0) out vec4 result;
    void main() { )" +
         body + "}";
}

DrawTest::DrawTest() {
  spec_.vertex = vertex_shader();
  spec_.fragment = fragment_shader("result = color;", "#define INTERPOLATION flat");
  spec_.extent = kWhole.extent;
  spec_.vertex_buffers = {{0, sizeof(Vertex), VK_VERTEX_INPUT_RATE_VERTEX}};
  spec_.attributes = {{0, 0, VK_FORMAT_R32G32B32A32_SFLOAT, 0},
                      {1, 0, VK_FORMAT_R32G32B32A32_SFLOAT, offsetof(Vertex, color)}};
  use_target({VK_FORMAT_R32G32B32A32_SFLOAT});
}

void DrawTest::use_target(ImageSpec spec) {
  spec.extent = {kSide, kSide, 1};
  target_ = attachment(spec);
  pass_.colors = {cleared(target_.view, {})};
  pass_.layers = spec.layers;
  spec_.color_formats = {spec.format};
  spec_.multisample.rasterizationSamples = spec.samples;
}

void DrawTest::use_depth_stencil(VkFormat format, float depth, uint32_t stencil) {
  depth_stencil_ = attachment({.format = format, .extent = target_.extent, .samples = target_.samples});
  const VkRenderingAttachmentInfo both = cleared_depth_stencil(depth_stencil_.view, depth, stencil);
  pass_.depth = (depth_stencil_.aspects() & kDepth) != 0 ? both : loaded(VK_NULL_HANDLE);
  pass_.stencil = (depth_stencil_.aspects() & kStencil) != 0 ? both : loaded(VK_NULL_HANDLE);
  spec_.depth_stencil_format = format;
  spec_.depth_stencil = {.depthTestEnable = VK_TRUE, .depthWriteEnable = VK_TRUE, .depthCompareOp = VK_COMPARE_OP_LESS};
}

void DrawTest::bind(VkCommandBuffer commands, const Vertices& vertices) {
  graphics_pipeline(spec_).bind(commands);
  const Buffer source = buffer_of(vertices);
  const VkDeviceSize offset = 0;
  vkCmdBindVertexBuffers(commands, 0, 1, &source.handle, &offset);
}

void DrawTest::draw(VkCommandBuffer commands, const Vertices& vertices) {
  bind(commands, vertices);
  vkCmdDraw(commands, vertices.size(), 1, 0, 0);
}

void DrawTest::run_pass(const Recorder& contents) {
  submit([&](VkCommandBuffer commands) { render(commands, pass_, [&] { contents(commands); }); });
}

void DrawTest::draw(const Vertices& vertices) {
  run_pass([&](VkCommandBuffer commands) { draw(commands, vertices); });
}

// The target itself is not sampled, so that the driver may treat it as it does a plain attachment.
std::vector<Color> DrawTest::samples(uint32_t layer) {
  const Image copy = image({.format = target_.format,
                            .extent = target_.extent,
                            .usage = VK_IMAGE_USAGE_SAMPLED_BIT,
                            .samples = target_.samples});
  const VkImageCopy region{{kColor, 0, layer, 1}, {}, {kColor, 0, 0, 1}, {}, copy.extent};
  submit([&](VkCommandBuffer commands) { vkCmdCopyImage(commands, target_, kGeneral, copy, kGeneral, 1, &region); });
  const Buffer result = buffer(sizeof(Color) * kSide * kSide * copy.samples);
  dispatch(std::string("layout(binding = 0) uniform ") + (copy.samples == 1 ? "sampler2D" : "sampler2DMS") + R"( source;
    layout(binding = 1) buffer Result { vec4 samples[]; };
    layout(local_size_x = 128) in;
    void main() {
      uvec3 id = gl_GlobalInvocationID;
      samples[(id.y * 128 + id.x) * gl_NumWorkGroups.z + id.z] = texelFetch(source, ivec2(id.xy), int(id.z));
    })",
           {sampled(copy.view, sampler()), storage(result)}, {1, kSide, copy.samples});
  return result.read<Color>();
}

testing::AssertionResult DrawTest::shows(const std::function<Color(int, int)>& expected, float tolerance,
                                         uint32_t layer) {
  const std::vector<Color> actual = samples(layer);
  for (size_t i = 0; i < actual.size(); ++i) {
    const auto x = static_cast<int>(i / target_.samples % kSide);
    const auto y = static_cast<int>(i / target_.samples / kSide);
    const Color wanted = expected(x, y);
    for (size_t channel = 0; channel < 4; ++channel) {
      if (std::abs(actual[i][channel] - wanted[channel]) <= tolerance) continue;
      return testing::AssertionFailure() << "sample " << i % target_.samples << " at " << x << ", " << y << " is "
                                         << testing::PrintToString(actual[i]) << " instead of "
                                         << testing::PrintToString(wanted);
    }
  }
  return testing::AssertionSuccess();
}

testing::AssertionResult DrawTest::shows(const VkRect2D& rect, const Color& within, const Color& around) {
  return shows([&](int x, int y) { return inside(rect, x, y) ? within : around; });
}

}  // namespace pumice::test
