#include "shader/reflection.hpp"

#include <algorithm>

namespace pumice::shader {

bool Reflection::has_mode(spv::ExecutionMode mode) const { return std::ranges::find(modes, mode) != modes.end(); }

uint32_t Reflection::reads(spv::BuiltIn built_in) const {
  return static_cast<uint32_t>(std::ranges::count(inputs, built_in, &Varying::built_in));
}

uint32_t Reflection::writes(spv::BuiltIn built_in) const {
  return static_cast<uint32_t>(std::ranges::count(outputs, built_in, &Varying::built_in));
}

bool Reflection::runs_per_sample() const {
  return std::ranges::any_of(inputs, [](const Varying& input) {
    return input.sampling == SamplingPoint::sample || input.built_in == spv::BuiltInSampleId ||
           input.built_in == spv::BuiltInSamplePosition;
  });
}

}  // namespace pumice::shader
