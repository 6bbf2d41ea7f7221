// For processors whose registers hold eight words and that have no mask registers.
#pragma once

#include "jit/native/machine.hpp"

namespace pumice::jit {

// Replaces each vector and mask by its two halves, or by one where they are known to be equal.
void split_into_halves(Program& program);

}  // namespace pumice::jit
