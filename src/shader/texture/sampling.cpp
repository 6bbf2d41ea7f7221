#include "shader/texture/sampling.hpp"

#include <optional>

#include "shader/texture/filter.hpp"
#include "shader/texture/footprint.hpp"
#include "shader/texture/lod.hpp"

namespace pumice::shader {
namespace {

using jit::Bool;
using jit::Float;
using jit::Int;
using jit::UInt;
using Word = jit::Variable<UInt>;

// Drops the state that cannot matter for this view and operation, or that the spec forbids for them.
SamplerKey effective_key(const Sampling& sampling) {
  SamplerKey key = sampling.key;
  const bool is_integer = sampling.view.format.is_integer();
  if (is_integer) key.mag_filter = key.min_filter = VK_FILTER_NEAREST;
  if (is_integer || sampling.view.key.mipmapped == 0) key.mipmap_mode = VK_SAMPLER_MIPMAP_MODE_NEAREST;
  if (is_integer || key.reduction != VK_SAMPLER_REDUCTION_MODE_WEIGHTED_AVERAGE ||
      !sampling.operation.operands.lod.empty()) {
    key.anisotropic = 0;
  }
  if (sampling.dim() == Dim::cube) key.unnormalized = 0;
  return key;
}

Bool any_wanted(const Sampling& sampling, const Bool& condition) {
  return (sampling.view.builder.ballot(condition) & sampling.wanted_lanes) != 0;
}

SamplePoint locate(const Sampling& sampling, const CubeProjection* cube) {
  const std::array<jit::Value, 4>& coordinates = sampling.operation.operands.coordinates;
  SamplePoint point;
  for (unsigned axis = 0; axis < sampling.axes(); ++axis) point.position[axis] = Float(coordinates[axis]);
  if (cube != nullptr) point = {.position = cube->position(), .face = cube->face()};
  if (!sampling.operation.type.arrayed) return point;

  const UInt faces = cube != nullptr ? 6 : 1;
  const Float last = to_float(as_int(Level(sampling.view).size(2) / faces) - 1);
  const Float layer(coordinates[cube != nullptr ? 3 : sampling.axes()]);
  point.layer = as_uint(round_to_int(clamp(layer, 0, last))) * faces;
  return point;
}

Blend filter_level(const Sampling& sampling, const SamplePoint& point, const Lod& lod, const UInt& index) {
  const Filter filter(sampling);
  const bool min_linear = sampling.key.min_filter == VK_FILTER_LINEAR;
  const bool mag_linear = sampling.key.mag_filter == VK_FILTER_LINEAR;
  const Level level(sampling.view, index);
  const Footprint footprint(sampling, level, point,
                            min_linear == mag_linear ? Bool(min_linear) : lod.minified ^ mag_linear);
  if (!min_linear && !mag_linear) return filter.single(footprint.texel());
  if (sampling.dim() == Dim::d1) return filter.mix(footprint.texel(0), footprint.texel(1), footprint.weight(0));

  const auto bilinear = [&](unsigned z_step) {
    const TexelSquare square = footprint.square(z_step);
    const Blend top = filter.mix(square[0], square[1], footprint.weight(0));
    return filter.mix(top, filter.mix(square[2], square[3], footprint.weight(0)), footprint.weight(1));
  };
  const Blend front = bilinear(0);
  return sampling.dim() == Dim::d3 ? filter.mix(front, bilinear(1), footprint.weight(2)) : front;
}

// One copy of the code serves both levels: it runs for the coarser one, if any lane gives that weight, then the finer.
Blend filter_levels(const Sampling& sampling, const SamplePoint& point, const Lod& lod) {
  const UInt finer_index = as_uint(lod.level >> kFractionBits);
  if (sampling.key.mipmap_mode == VK_SAMPLER_MIPMAP_MODE_NEAREST)
    return filter_level(sampling, point, lod, finer_index);

  jit::Builder& builder = sampling.view.builder;
  const Bool needs_both = any_wanted(sampling, (lod.level & ((1 << kFractionBits) - 1)) != 0);
  const Word step(builder, select(needs_both, UInt(1), UInt(0)));
  const std::array<Word, 4> kept = {Word(builder), Word(builder), Word(builder), Word(builder)};
  Blend finer;
  builder.loop([&](jit::Label exit) {
    finer = filter_level(sampling, point, lod, finer_index + step.get());
    builder.leave(exit, step.get() == 0);
    for (unsigned i = 0; i < 4 && !finer.words[i].empty(); ++i) kept[i].set(finer.words[i]);
    step.set(0);
  });
  return Filter(sampling).mix(finer, {{kept[0].get(), kept[1].get(), kept[2].get(), kept[3].get()}}, lod.level);
}

Color filter_point(const Sampling& sampling, const SamplePoint& point, const Lod& lod) {
  return Filter(sampling).finish(filter_levels(sampling, reduce_point(sampling, point), lod));
}

// "Texel Anisotropic Filtering": the mean of samples that are spread evenly along the footprint's major axis.
Color filter_anisotropic(const Sampling& sampling, const SamplePoint& center, const Lod& lod) {
  jit::Builder& builder = sampling.view.builder;
  using Real = jit::Variable<Float>;
  const std::array<Real, 4> mean = {Real(builder), Real(builder), Real(builder), Real(builder)};
  const Real taken(builder);
  const Float spacing = 1 / lod.samples;
  builder.loop([&](jit::Label exit) {
    const Float count = taken.get() + 1;
    // A lane that has all its samples stays at its last, whose texels are at hand.
    const Float along = fma(min(count, lod.samples) - 0.5F, spacing, -0.5F);
    SamplePoint point = center;
    for (unsigned axis = 0; axis < sampling.axes(); ++axis) {
      point.position[axis] =
          select(lod.samples > 1, fma(along, lod.major_axis[axis], center.position[axis]), center.position[axis]);
    }
    const Color color = filter_point(sampling, point, lod);
    for (unsigned c = 0; c < 4; ++c) {
      const Float next = fma(Float(color[c]) - mean[c].get(), 1 / count, mean[c].get());
      mean[c].set(select(count <= lod.samples, next, mean[c].get()));
    }
    taken.set(count);
    builder.leave(exit, !any_wanted(sampling, count < lod.samples));
  });
  return {mean[0].get(), mean[1].get(), mean[2].get(), mean[3].get()};
}

// "Texel Gathering".
Color gather(const Sampling& sampling, const SamplePoint& point) {
  const View& view = sampling.view;
  const Level level(view);
  const SamplePoint reduced = reduce_point(sampling, point);
  const TexelSquare square = Footprint(sampling, level, reduced, true).square();
  const Bool has_level =
      view.key.mipmapped != 0 ? view.field<Float>(offsetof(ImageDescriptor, min_level)) < 1 : Bool(true);
  const auto component = [&](unsigned texel) {
    const Color color = view.swizzle(Filter(sampling).decode(square[texel]));
    return select(has_level, UInt(color[sampling.operation.component % 4]), UInt(0));
  };
  return {component(2), component(3), component(1), component(0)};
}

Color sample_in_all_lanes(const Sampling& sampling) {
  const ImageOperation& operation = sampling.operation;
  std::optional<CubeProjection> projection;
  if (sampling.dim() == Dim::cube) {
    const std::array<jit::Value, 4>& coordinates = operation.operands.coordinates;
    projection.emplace(Vector{Float(coordinates[0]), Float(coordinates[1]), Float(coordinates[2])});
  }
  const CubeProjection* cube = projection ? &*projection : nullptr;
  if (operation.action == ImageAction::gather) return gather(sampling, locate(sampling, cube));

  const Lod lod = compute_lod(sampling, cube);
  if (operation.action == ImageAction::query_lod) {
    // SPIR-V lists the level first.
    return {to_float(lod.level) * (1.0F / (1 << kFractionBits)), lod.unclamped, Float(0), Float(0)};
  }
  const SamplePoint point = locate(sampling, cube);
  return sampling.view.swizzle(sampling.key.anisotropic != 0 ? filter_anisotropic(sampling, point, lod)
                                                             : filter_point(sampling, point, lod));
}

}  // namespace

Color sample_image(Sampling sampling) {
  jit::Builder& builder = sampling.view.builder;
  sampling.key = effective_key(sampling);
  sampling.wanted_lanes = builder.ballot(true);
  Color color;
  builder.all_lanes([&] { color = sample_in_all_lanes(sampling); });
  return color;
}

}  // namespace pumice::shader
