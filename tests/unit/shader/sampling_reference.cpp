#include "sampling_reference.hpp"

#include <algorithm>
#include <cmath>

namespace pumice::shader::test {
namespace {

struct Weighted {
  Doubles color;
  double weight;
};

int mirror(int n) { return n >= 0 ? n : -(1 + n); }
int modulo(int n, int size) { return (n % size + size) % size; }

int wrap(VkSamplerAddressMode mode, int i, int size) {
  switch (mode) {
    case VK_SAMPLER_ADDRESS_MODE_REPEAT: return modulo(i, size);
    case VK_SAMPLER_ADDRESS_MODE_MIRRORED_REPEAT: return size - 1 - mirror(modulo(i, 2 * size) - size);
    case VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE: return std::clamp(i, 0, size - 1);
    case VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER: return std::clamp(i, -1, size);
    default: return std::clamp(mirror(i), 0, size - 1);
  }
}

// s, t and the face.
Doubles project(double x, double y, double z) {
  Doubles c = {x > 0 ? -z : z, -y, x, 0};
  if (std::abs(y) >= std::abs(c[2])) c = {x, y > 0 ? z : -z, y, 2};
  if (std::abs(z) >= std::abs(c[2])) c = {z > 0 ? x : -x, -y, z, 4};
  return {c[0] / std::abs(c[2]) / 2 + 0.5, c[1] / std::abs(c[2]) / 2 + 0.5, c[3] + (c[2] < 0 ? 1 : 0)};
}

// The texel that the centre of (i, j) points at, which lies on another face if (i, j) is beyond an edge.
Doubles cube_texel(const TestImage& image, uint32_t level, int i, int j, int slice) {
  const int size = static_cast<int>(image.extent(level).width);
  const int inner_i = std::clamp(i, 0, size - 1);
  const int inner_j = std::clamp(j, 0, size - 1);
  if (i != inner_i && j != inner_j) {
    Doubles mean{};
    for (const auto& [x, y] : {std::pair(i, inner_j), std::pair(inner_i, j), std::pair(inner_i, inner_j)}) {
      for (unsigned c = 0; c < 4; ++c) mean[c] += cube_texel(image, level, x, y, slice)[c] / 3;
    }
    return mean;
  }
  const auto centre = [&](int index) { return std::clamp((2.0 * index + 1) / size - 1, -1.000001, 1.000001); };
  const double s = centre(i);
  const double t = centre(j);
  const double directions[6][3] = {{1, -t, -s}, {-1, -t, s}, {s, 1, t}, {s, -1, -t}, {s, -t, 1}, {-s, -t, -1}};
  const double* direction = directions[slice % 6];
  const Doubles at = project(direction[0], direction[1], direction[2]);
  return image.color(static_cast<uint32_t>(at[0] * size), static_cast<uint32_t>(at[1] * size),
                     slice / 6 * 6 + static_cast<uint32_t>(at[2]), level);
}

unsigned axes_of(const ImageType& type) { return type.dim == Dim::d1 ? 1 : type.dim == Dim::d3 ? 3 : 2; }

Doubles texel(const ReferenceSampler& sampler, uint32_t level, std::array<int, 3> at, bool linear) {
  const bool seamless =
      sampler.type.dim == Dim::cube && (sampler.info.flags & VK_SAMPLER_CREATE_NON_SEAMLESS_CUBE_MAP_BIT_EXT) == 0;
  if (seamless && linear) return cube_texel(sampler.image, level, at[0], at[1], at[2]);
  const auto sizes = std::bit_cast<std::array<int, 3>>(sampler.image.extent(level));
  const std::array modes = {sampler.info.addressModeU, sampler.info.addressModeV, sampler.info.addressModeW};
  for (unsigned axis = 0; axis < axes_of(sampler.type); ++axis) {
    at[axis] = wrap(seamless ? VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE : modes[axis], at[axis], sizes[axis]);
    if (at[axis] < 0 || at[axis] >= sizes[axis]) return sampler.border;
  }
  return sampler.image.color(at[0], at[1], at[2], level);
}

std::vector<Weighted> texels_of_level(const ReferenceSampler& sampler, Doubles point, uint32_t level, bool linear) {
  const unsigned axes = axes_of(sampler.type);
  const bool cube = sampler.type.dim == Dim::cube;
  const int faces = cube ? 6 : 1;
  std::array<int, 3> first{};
  if (sampler.type.arrayed) {
    const int layers = static_cast<int>(sampler.image.slices().count) / faces;
    first[2] = std::clamp(static_cast<int>(std::nearbyint(point[cube ? 3 : axes])), 0, layers - 1) * faces;
  }
  if (cube) {
    point = project(point[0], point[1], point[2]);
    first[2] += static_cast<int>(point[2]);
  }
  const auto sizes = std::bit_cast<std::array<int, 3>>(sampler.image.extent(level));
  std::array<double, 3> fractions{};
  for (unsigned axis = 0; axis < axes; ++axis) {
    double u =
        point[axis] * (sampler.info.unnormalizedCoordinates != VK_FALSE ? 1 : sizes[axis]) + sampler.offset[axis];
    if (linear) u = std::nearbyint((u - 0.5) * 256) / 256;
    first[axis] = static_cast<int>(std::floor(u));
    fractions[axis] = linear ? u - std::floor(u) : 0;
  }
  std::vector<Weighted> texels;
  for (unsigned corner = 0; corner < (linear ? 1U << axes : 1); ++corner) {
    std::array<int, 3> at = first;
    double weight = 1;
    for (unsigned axis = 0; axis < axes; ++axis) {
      const bool second = (corner >> axis & 1) != 0;
      at[axis] += second ? 1 : 0;
      weight *= second ? fractions[axis] : 1 - fractions[axis];
    }
    Doubles color = texel(sampler, level, at, linear);
    if (sampler.reference) color[0] = *sampler.reference <= color[0] ? 1 : 0;
    texels.push_back({color, weight});
  }
  return texels;
}

Doubles reduce(VkSamplerReductionMode mode, const std::vector<Weighted>& values) {
  Doubles result = mode == VK_SAMPLER_REDUCTION_MODE_WEIGHTED_AVERAGE ? Doubles{} : values[0].color;
  for (const auto& [color, weight] : values) {
    for (unsigned c = 0; c < 4 && weight != 0; ++c) {
      if (mode == VK_SAMPLER_REDUCTION_MODE_WEIGHTED_AVERAGE) result[c] += color[c] * weight;
      if (mode == VK_SAMPLER_REDUCTION_MODE_MIN) result[c] = std::min(result[c], color[c]);
      if (mode == VK_SAMPLER_REDUCTION_MODE_MAX) result[c] = std::max(result[c], color[c]);
    }
  }
  return result;
}

}  // namespace

Doubles ReferenceSampler::sample(const Doubles& point, double lambda) const {
  lambda = std::clamp<double>(lambda + info.mipLodBias, info.minLod, info.maxLod);
  const bool linear = (lambda > 0 ? info.minFilter : info.magFilter) == VK_FILTER_LINEAR;
  const double last = image.storage().layout.shape.levels - 1;
  double level = std::clamp(lambda, 0.0, last);
  level =
      info.mipmapMode == VK_SAMPLER_MIPMAP_MODE_LINEAR ? std::nearbyint(level * 256) / 256 : std::ceil(level + 0.5) - 1;
  const auto filtered = [&](double index) {
    return reduce(reduction, texels_of_level(*this, point, static_cast<uint32_t>(std::min(index, last)), linear));
  };
  const double fraction = level - std::floor(level);
  return reduce(reduction, {{filtered(level), 1 - fraction}, {filtered(level + 1), fraction}});
}

std::array<Doubles, 4> ReferenceSampler::footprint(const Doubles& point) const {
  const std::vector<Weighted> texels = texels_of_level(*this, point, 0, true);
  return {texels[0].color, texels[1].color, texels[2].color, texels[3].color};
}

}  // namespace pumice::shader::test
