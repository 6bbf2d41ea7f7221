// The x86-64 back end.
#pragma once

#include "base/cpu.hpp"
#include "jit/native/executable.hpp"
#include "jit/native/machine.hpp"

namespace pumice::jit {

// With AVX2, the program must have been split into halves.
MachineCode emit_x86(const Program& program, base::Isa isa);

}  // namespace pumice::jit
