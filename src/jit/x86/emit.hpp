// The x86-64 back end.
#pragma once

#include "base/cpu.hpp"
#include "jit/native/executable.hpp"
#include "jit/native/machine.hpp"

namespace pumice::jit {

// With AVX2, a vector or a mask is a pair of registers, and each operation is done on both halves.
MachineCode emit_x86(const Program& program, base::Isa isa);

}  // namespace pumice::jit
