#include "shader/spirv/module.hpp"

#include <algorithm>

namespace pumice::shader::spirv {

using Is = Definition::Is;

bool Module::declares(spv::Capability capability) const {
  return std::ranges::find(capabilities_, capability) != capabilities_.end();
}

const Definition* Module::find(Id id, Is is) const {
  uint32_t found = find_slot(id);
  return found != kAbsent && definitions_[found].is == is ? &definitions_[found] : nullptr;
}

uint32_t Module::index_of(const Instruction& user, Id id, Is is, const char* noun) const {
  const Definition* found = find(id, is);
  if (found == nullptr) user.refuse("%%%u is not %s", id, noun);
  return found->index;
}

const Type& Module::type(const Instruction& user, Id id) const {
  return types_[index_of(user, id, Is::type, "a type")];
}

const Function& Module::function(const Instruction& user, Id id) const {
  return functions_[index_of(user, id, Is::function, "a function")];
}

const Constant& Module::constant(const Instruction& user, Id id) const {
  return constants_[index_of(user, id, Is::constant, "a constant")];
}

const Constant* Module::find_constant(Id id) const {
  const Definition* found = find(id, Is::constant);
  return found != nullptr ? &constants_[found->index] : nullptr;
}

const Variable* Module::find_variable(Id id) const {
  const Definition* found = find(id, Is::variable);
  return found != nullptr ? &variables_[found->index] : nullptr;
}

uint32_t Module::block_index(const Instruction& user, const Function& function, Id label) const {
  uint32_t index = index_of(user, label, Is::label, "a label");
  if (index >= function.blocks.size() || function.blocks[index].label != label) {
    user.refuse("label %%%u belongs to another function", label);
  }
  return index;
}

InstructionSet Module::instruction_set(const Instruction& user, Id id) const {
  return static_cast<InstructionSet>(index_of(user, id, Is::instruction_set, "an instruction set"));
}

uint32_t Module::number(const Instruction& user, Id id) const {
  const Constant& value = constant(user, id);
  if (value.type->kind != Kind::integer) user.refuse("%%%u is not an integer", id);
  return static_cast<uint32_t>(std::min<uint64_t>(value[0], kAbsent));
}

const Decorations& Module::decorations(Id id) const {
  static constexpr Decorations kNone;
  auto found = decorations_.find(id);
  return found != decorations_.end() ? found->second : kNone;
}

}  // namespace pumice::shader::spirv
