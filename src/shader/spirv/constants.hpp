// Evaluates constants and specialisation constants while a module is parsed, since types depend on their values.
#pragma once

#include "shader/spirv/module.hpp"

namespace pumice::shader::spirv {

// An undefined value is zero, so that results do not vary.
Constant evaluate_constant(const Module& module, const Instruction& instruction,
                           const VkSpecializationInfo* specialization);

}  // namespace pumice::shader::spirv
