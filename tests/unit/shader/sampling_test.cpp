#include <gmock/gmock.h>

#include <cmath>
#include <limits>

#include "sampling_reference.hpp"
#include "support/formats.hpp"

namespace pumice::shader::test {
namespace {

using image::get_format;
using jit::Float;

constexpr VkFormat kBytes = VK_FORMAT_R8G8B8A8_UNORM;
constexpr VkFormat kFloats = VK_FORMAT_R32G32B32A32_SFLOAT;
constexpr VkSamplerCreateInfo kTrilinear{.magFilter = VK_FILTER_LINEAR,
                                         .minFilter = VK_FILTER_LINEAR,
                                         .mipmapMode = VK_SAMPLER_MIPMAP_MODE_LINEAR,
                                         .maxLod = VK_LOD_CLAMP_NONE};

Doubles point_of(const Rows& rows, unsigned lane) {
  return {rows.input(0, lane), rows.input(1, lane), rows.input(2, lane), rows.input(3, lane)};
}

void expect_color(const Rows& rows, unsigned lane, const Doubles& expected, double tolerance) {
  for (unsigned c = 0; c < 4; ++c) ASSERT_NEAR(rows.real(c, lane), expected[c], tolerance) << "lane " << lane;
}

// Pixels of a 4×4 block, mapped to s and t.
Rows affine_block(std::array<float, 2> origin, std::array<float, 2> across, std::array<float, 2> down) {
  Rows rows;
  for (unsigned lane = 0; lane < jit::kLanes; ++lane) {
    const auto x = static_cast<float>((lane & 1) | (lane >> 1 & 2));
    const auto y = static_cast<float>((lane >> 1 & 1) | (lane >> 2 & 2));
    for (unsigned axis = 0; axis < 2; ++axis) rows.set(axis, lane, origin[axis] + x * across[axis] + y * down[axis]);
  }
  return rows;
}

// Every choice of image, sampler and instruction is drawn from the seed.
class RandomSampling : public testing::TestWithParam<unsigned> {
 protected:
  uint32_t below(uint32_t limit) { return random_() % limit; }
  template <typename Enum>
  Enum any(uint32_t count) {
    return static_cast<Enum>(below(count));
  }

  image::ImageShape draw_shape(const ImageType& type) {
    VkExtent3D extent{1 + below(40), type.dim == Dim::d1 ? 1 : 1 + below(40), type.dim == Dim::d3 ? 2 + below(6) : 1};
    if (type.dim == Dim::cube) extent.height = extent.width;
    return {.format = &get_format(std::array{kBytes, kBytes, kFloats, VK_FORMAT_R8_UNORM, VK_FORMAT_R8G8_UNORM,
                                             VK_FORMAT_R32G32_SFLOAT}[below(6)]),
            .extent = extent,
            .levels = 1 + below(std::bit_width(std::max(extent.width, extent.height))),
            .layers = (type.arrayed ? 1 + below(3) : 1) * (type.dim == Dim::cube ? 6 : 1),
            .linear = below(5) == 0};
  }

  void draw_sampler(ReferenceSampler& sampler) {
    sampler.info = {.flags = below(4) == 0 ? uint32_t{VK_SAMPLER_CREATE_NON_SEAMLESS_CUBE_MAP_BIT_EXT} : 0U,
                    .magFilter = below(4) == 0 ? VK_FILTER_NEAREST : VK_FILTER_LINEAR,
                    .minFilter = below(4) == 0 ? VK_FILTER_NEAREST : VK_FILTER_LINEAR,
                    .mipmapMode = any<VkSamplerMipmapMode>(2),
                    .addressModeU = any<VkSamplerAddressMode>(5),
                    .addressModeV = any<VkSamplerAddressMode>(5),
                    .addressModeW = any<VkSamplerAddressMode>(5),
                    .mipLodBias = static_cast<float>(below(5)) / 4 - 0.5F,
                    .compareEnable = VK_TRUE,
                    .compareOp = VK_COMPARE_OP_LESS_OR_EQUAL,
                    .minLod = below(4) == 0 ? 0.75F : -1,
                    .maxLod = below(4) == 0 ? 1.25F : VK_LOD_CLAMP_NONE,
                    .borderColor = VK_BORDER_COLOR_FLOAT_CUSTOM_EXT};
    sampler.border = {0.2, 0, 0, 1};
    std::copy_n(Doubles{0.2, 1, 0, 0.6}.begin(), sampler.image.format().channel_count(), sampler.border.begin());
    if (below(5) == 0) sampler.reduction = any<VkSamplerReductionMode>(3);
    if (sampler.type.dim == Dim::cube) return;
    if (below(5) == 0) sampler.reference = 0.501;
    if (below(3) == 0) std::ranges::generate(sampler.offset, [&] { return static_cast<int>(below(64)) - 32; });
  }

  // Coordinates have so few bits that no step rounds them, and for a cube the major axis is 1. Quads are clustered, as
  // under a triangle, or scattered. The fifth row is the LOD.
  Rows draw_rows(const ImageType& type) {
    Rows rows;
    const bool clustered = below(3) != 0;
    std::array<float, 5> centre{};
    uint32_t face = 0;
    for (unsigned lane = 0; lane < jit::kLanes; ++lane) {
      if (!clustered || (lane % 4 == 0 && (lane == 0 || below(4) == 0))) {
        const bool far = type.dim != Dim::cube && below(3) == 0;
        for (float& value : centre) value = static_cast<float>(below(far ? 80 : 16)) / 16 - (far ? 2.0F : 0.0F);
        centre[4] = static_cast<float>(below(64)) / 16 - 1;
        face = below(6);
      }
      for (unsigned row = 0; row < 4; ++row) {
        const float value = centre[row] + static_cast<float>(2 * below(16) + 1) / 512;
        const bool is_direction = type.dim == Dim::cube && row < 3;
        rows.set(row, lane, !is_direction ? value : row != face / 2 ? 2 * value - 1 : face % 2 == 0 ? 1.0F : -1.0F);
      }
      rows.set(4, lane, centre[4]);
    }
    return rows;
  }

  std::mt19937 random_{GetParam()};
};

TEST_P(RandomSampling, MatchesTheSpecification) {
  ImageType type{.dim = below(2) == 0 ? Dim::d2 : any<Dim>(4)};
  type.arrayed = type.dim != Dim::d3 && below(3) == 0;
  TestImage image(draw_shape(type));
  ReferenceSampler reference{image, type};
  draw_sampler(reference);
  const bool gathers = (type.dim == Dim::d2 || type.dim == Dim::cube) && below(5) == 0;
  const uint32_t component = reference.reference ? 0 : below(4);

  const ImageDescriptor view = image.view();
  const SamplerDescriptor sampler =
      describe_sampler(reference.info, reference.reduction, {.float32 = {0.2F, 1, 0, 0.6F}});
  const auto add_operands = [&](ImageOperation& operation, const Inputs& inputs) {
    operation.component = static_cast<uint8_t>(component);
    if (!gathers) operation.operands.lod = inputs[4];
    if (reference.reference) operation.operands.reference = *reference.reference;
    if (reference.offset != std::array<int, 3>{})
      std::ranges::copy(reference.offset, operation.operands.offset.begin());
  };
  const LaneProgram program = compile_operation(
      {view, &sampler, gathers ? ImageAction::gather : ImageAction::sample, type, add_operands, below(4) != 0});

  // A cube's corner is rounded to the format.
  const double tolerance = type.dim == Dim::cube && !image.format().is_float() ? 0.5 / 255 : 1e-4;
  for (int round = 0; round < 40 && !HasFailure(); ++round) {
    Rows rows = draw_rows(type);
    program(rows);
    for (unsigned lane = 0; lane < jit::kLanes && !HasFailure(); ++lane) {
      Doubles expected = reference.sample(point_of(rows, lane), rows.input(4, lane));
      if (gathers) {
        const std::array<Doubles, 4> texels = reference.footprint(point_of(rows, lane));
        expected = {texels[2][component], texels[3][component], texels[1][component], texels[0][component]};
      }
      expect_color(rows, lane, expected, tolerance);
    }
  }

  // Whatever the coordinates, nothing outside the image is touched, and every back end agrees.
  constexpr float kInfinity = std::numeric_limits<float>::infinity();
  const float wild[] = {0, 0.5F, -1e-9F, 1e9F, -3e38F, kInfinity, -kInfinity, std::numeric_limits<float>::quiet_NaN()};
  Rows rows;
  for (unsigned i = 0; i < 5 * jit::kLanes; ++i) rows.set(i % 5, i / 5, wild[below(std::size(wild))]);
  program(rows);
}

INSTANTIATE_TEST_SUITE_P(Seeds, RandomSampling, testing::Range(0U, 300U));

class Sampling : public testing::Test {
 protected:
  Rows run(Rows rows, ImageAction action = ImageAction::sample, decltype(OperationSetup::adjust) adjust = {}) {
    compile_operation({view_, &sampler_, action, type_, std::move(adjust)})(rows);
    return rows;
  }

  TestImage image_{{.format = &get_format(kBytes), .extent = {64, 64, 1}, .levels = 7, .layers = 6}};
  ImageDescriptor view_ = image_.view();
  SamplerDescriptor sampler_ = describe_sampler(kTrilinear);
  ImageType type_;
};

TEST_F(Sampling, ImplicitLodFollowsTheLongerDerivative) {
  const LaneProgram program = compile_operation({view_, &sampler_});
  const ReferenceSampler reference{image_, type_, kTrilinear};
  for (int step = 0; step < 200; ++step) {
    const float lod = static_cast<float>(step) / 32 - 1;
    const float length = std::exp2(lod) / 64;
    const float x = std::cos(static_cast<float>(step)) * length;
    const float y = std::sin(static_cast<float>(step)) * length;
    Rows rows = affine_block({lod * 0.37F, lod * -0.21F}, {x * 0.7F, y * 0.7F}, {-y, x});
    program(rows);
    for (unsigned lane = 0; lane < jit::kLanes; ++lane)
      expect_color(rows, lane, reference.sample(point_of(rows, lane), lod), 0.01);
  }
}

TEST_F(Sampling, LodQueryGivesTheClampedLevelAndTheUnclampedLambda) {
  sampler_.lod_bias = 0.5F;
  sampler_.max_lod = 2;
  const Rows rows = run(affine_block({}, {8.0F / 64, 0}, {0, 0}), ImageAction::query_lod);
  EXPECT_EQ(rows.real(0, 5), 2);
  EXPECT_EQ(rows.real(1, 5), 3.5F);
}

TEST_F(Sampling, CubeDerivativesAreTakenOnTheFace) {
  type_.dim = Dim::cube;
  Rows rows = affine_block({}, {0.5F, 0}, {0, 0});
  for (unsigned lane = 0; lane < jit::kLanes; ++lane) rows.set(2, lane, -4.0F);
  EXPECT_EQ(run(rows, ImageAction::query_lod).real(1, 0), 2);
}

TEST_F(Sampling, GradientsBiasAndMinimumAllSelectTheLevel) {
  const Rows rows = affine_block({0.3F, 0.6F}, {1.0F / 64, 0}, {0, 1.0F / 64});
  const auto with = [&](const std::function<void(ImageOperands&)>& add) {
    return run(rows, ImageAction::sample, [&](ImageOperation& operation, const Inputs&) { add(operation.operands); })
        .outputs;
  };
  const auto third_level = with([](ImageOperands& operands) { operands.lod = Float(3); });
  EXPECT_EQ(with([](ImageOperands& operands) { operands.bias = 3; }), third_level);
  EXPECT_EQ(with([](ImageOperands& operands) { operands.min_lod = 3; }), third_level);
  EXPECT_EQ(with([](ImageOperands& operands) {
              operands.x_gradient = operands.y_gradient = {0, 0.125F};
            }),
            third_level);
  EXPECT_NE(run(rows).outputs, third_level);
  view_ = image_.view([](ViewShape& shape) { shape.min_lod = 3; });
  EXPECT_EQ(run(rows).outputs, third_level);
}

TEST_F(Sampling, AnisotropyAveragesAlongTheMajorAxisOfAFinerLevel) {
  VkSamplerCreateInfo info = kTrilinear;
  info.anisotropyEnable = VK_TRUE;
  info.maxAnisotropy = 16;
  sampler_ = describe_sampler(info);
  const Rows rows = run(affine_block({12.0F / 64, 20.5F / 64}, {8.0F / 64, 0}, {0, 1.0F / 64}));
  Doubles mean{};
  for (unsigned i = 0; i < 8 * 4; ++i) mean[i % 4] += image_.color(8 + i / 4, 20)[i % 4] / 8;
  expect_color(rows, 0, mean, 1e-5);
}

TEST_F(Sampling, NothingCarriesOverBetweenTheRoundsOfALoop) {
  VkSamplerCreateInfo info = kTrilinear;
  info.anisotropyEnable = VK_TRUE;
  info.maxAnisotropy = 4;
  sampler_ = describe_sampler(info);
  Rows rows = affine_block({0.3F, 0.1F}, {0.1F, 0}, {0, 0.03F});
  const auto once = run(rows).outputs;
  rows.inputs[2].fill(4);
  LaneProgram([&](const Inputs& inputs, ImageRoutines& routines) {
    const ImageBinding binding{jit::Pointer::to(&view_), jit::Pointer::to(&sampler_), view_.key, sampler_.key};
    const jit::UInt rounds = inputs.builder.uniform(jit::UInt(inputs[2]));
    Color color;
    inputs.builder.for_range(0, rounds, 1, [&](const jit::UInt& round) {
      const Float scale = to_float(rounds - round);
      color = emit_image_operation(inputs.builder, routines, binding,
                                   {.operands = {.coordinates = {Float(inputs[0]) * scale, Float(inputs[1]) * scale}}});
    });
    return color;
  })(rows);
  EXPECT_EQ(rows.outputs, once);
}

TEST_F(Sampling, TheWidestImageHasItsRowsInPlace) {
  TestImage wide({.format = &get_format(VK_FORMAT_R32G32_SFLOAT), .extent = {16384, 16, 1}});
  view_ = wide.view();
  const Rows rows = run(affine_block({0.75F, 0.5F}, {1.0F / 16384, 0}, {0, 1.0F / 16}));
  expect_color(rows, 15, ReferenceSampler{wide, type_, kTrilinear}.sample(point_of(rows, 15), 0), 1e-6);
}

TEST_F(Sampling, SwizzleAppliesToTheViewsLevelsAndLayers) {
  view_ = image_.view([](ViewShape& shape) {
    shape.slices = {shape.slices.storage, 0, 2, 3, 1};
    shape.levels = 2;
    shape.components = {VK_COMPONENT_SWIZZLE_A, VK_COMPONENT_SWIZZLE_ONE, VK_COMPONENT_SWIZZLE_ZERO,
                        VK_COMPONENT_SWIZZLE_G};
  });
  const Doubles texel = image_.color(5, 2, 3, 3);
  expect_color(run(affine_block({5.5F / 8, 2.5F / 8}, {1, 0}, {0, 1})), 0, {texel[3], 1, 0, texel[1]}, 1e-6);
}

TEST_F(Sampling, UnnormalizedCoordinatesCountTexels) {
  const VkSamplerCreateInfo info{.magFilter = VK_FILTER_LINEAR,
                                 .minFilter = VK_FILTER_LINEAR,
                                 .addressModeU = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE,
                                 .addressModeV = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER,
                                 .unnormalizedCoordinates = VK_TRUE};
  sampler_ = describe_sampler(info);
  const Rows rows = run(affine_block({-3.25F, 61.75F}, {30, 0}, {0, 1}));
  for (unsigned lane = 0; lane < jit::kLanes; ++lane) {
    expect_color(rows, lane, ReferenceSampler{image_, type_, info}.sample(point_of(rows, lane), 0), 1e-4);
  }
}

TEST_F(Sampling, OpaqueTexelsStayExactlyOpaque) {
  std::memset(image_.texel(0, 0), 0xFF, image_.storage().layout.size);
  const Rows rows = run(affine_block({0.123F, 0.456F}, {0.0213F, 0.007F}, {0.003F, 0.0171F}));
  for (unsigned lane = 0; lane < jit::kLanes; ++lane) expect_color(rows, lane, {1, 1, 1, 1}, 0);
}

TEST_F(Sampling, FilteredSrgbIsWithinAFractionOfAStepAndAlphaStaysLinear) {
  const auto linear = [](double code) { return pumice::test::linear_from_srgb(code / 255); };
  TestImage image({.format = &get_format(VK_FORMAT_B8G8R8A8_SRGB), .extent = {4, 4, 1}});
  const ImageDescriptor view = image.view();
  const LaneProgram program = compile_operation({view, &sampler_, ImageAction::sample, type_});
  for (int code = 0; code < 256; ++code) {
    std::memset(image.texel(0, 0), code, image.storage().layout.size);
    Rows rows = affine_block({0.123F, 0.456F}, {0.0213F, 0.007F}, {0.003F, 0.0171F});
    program(rows);
    const double tolerance = code % 255 == 0 ? 1e-9 : 0.12 * (linear(code + 0.5) - linear(code - 0.5));
    for (unsigned c = 0; c < 3; ++c) EXPECT_NEAR(rows.real(c, 5), linear(code), tolerance) << code;
    EXPECT_NEAR(rows.real(3, 5), code / 255.0, 1e-7);
  }
}

TEST_F(Sampling, NullDescriptorGivesZeros) {
  view_ = {};
  Rows rows;
  rows.outputs[3].fill(7);
  compile_operation({.image = view_, .sampler = &sampler_, .inlined = false})(rows);
  EXPECT_THAT(rows.outputs, testing::Each(testing::Each(0U)));
}

TEST_F(Sampling, EachLaneMayHaveItsOwnDescriptor) {
  TestImage other({.format = &get_format(kFloats), .extent = {8, 8, 1}});
  const std::array<ImageDescriptor, 3> views = {view_, other.view(), {}};
  const LaneProgram program([&](const Inputs& inputs, ImageRoutines& routines) {
    const ImageBinding binding{
        jit::Pointer::to(views.data()) + inputs.builder.lane_index() % 3 * sizeof(ImageDescriptor),
        jit::Pointer::to(&sampler_)};
    return emit_image_operation(inputs.builder, routines, binding,
                                {.operands = {.coordinates = {inputs[0], inputs[1]}}});
  });
  Rows rows = affine_block({0.25F, 0.5F}, {2.0F / 64, 0}, {0, 2.0F / 64});
  program(rows);
  for (unsigned lane = 0; lane < jit::kLanes; ++lane) {
    const ReferenceSampler reference{lane % 3 == 0 ? image_ : other, type_, kTrilinear};
    expect_color(rows, lane, lane % 3 == 2 ? Doubles{} : reference.sample(point_of(rows, lane), 1), 1e-4);
  }
}

}  // namespace
}  // namespace pumice::shader::test
