// Which SPIR-V capabilities the compiler accepts.
#pragma once

#include "shader/spirv/instruction.hpp"

namespace pumice::shader::spirv {

// Refuses the module, naming the capability, unless it is supported.
void require_supported(const Instruction& declaration, uint32_t capability);

}  // namespace pumice::shader::spirv
