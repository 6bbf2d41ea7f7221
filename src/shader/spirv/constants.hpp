// Evaluates constants and specialisation constants while a module is parsed, since types depend on their values.
#pragma once

#include "shader/spirv/module.hpp"

namespace pumice::shader::spirv {

// An undefined value is zero, so that results do not vary.
Constant evaluate_constant(const Module& module, const Instruction& instruction,
                           const VkSpecializationInfo* specialization);

constexpr int64_t sign_extend(uint64_t value, unsigned bits) {
  return static_cast<int64_t>(value << (64 - bits)) >> (64 - bits);
}

}  // namespace pumice::shader::spirv
