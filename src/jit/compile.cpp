#include <utility>

#include "base/log.hpp"
#include "base/settings.hpp"
#include "jit/interpreter.hpp"
#include "jit/optimize.hpp"
#include "jit/routine.hpp"

namespace pumice::jit {

std::unique_ptr<Routine> compile(Builder& builder, base::Isa /*isa*/) {
  Function function = builder.finish();
  if (function.simplify) function = optimize(function);
  if (base::settings().debug(base::Debug::ir)) base::print_debug(to_text(function));
  return interpret(std::move(function));
}

}  // namespace pumice::jit
