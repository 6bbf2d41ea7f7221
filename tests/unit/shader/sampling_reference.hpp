// The chapter "Image Operations" of the Vulkan specification in scalar doubles, for checking generated code.
#pragma once

#include <optional>

#include "texture_support.hpp"

namespace pumice::shader::test {

using Doubles = std::array<double, 4>;

struct ReferenceSampler {
  // `point` is as in SPIR-V. Weights are rounded to eight bits, as the device's limits say.
  Doubles sample(const Doubles& point, double lambda) const;
  // The four texels of the linear footprint in the first level: top left, top right, bottom left, bottom right.
  std::array<Doubles, 4> footprint(const Doubles& point) const;

  const TestImage& image;
  ImageType type;
  VkSamplerCreateInfo info{};
  VkSamplerReductionMode reduction{};
  Doubles border{};
  std::array<int, 3> offset{};
  std::optional<double> reference;
};

}  // namespace pumice::shader::test
