#include "shader/spirv/checks.hpp"

#include <algorithm>
#include <bit>
#include <chrono>
#include <cinttypes>
#include <new>
#include <string>

#include "base/log.hpp"
#include "base/settings.hpp"

namespace pumice::shader::spirv {
namespace {

using jit::Bool;
using jit::Pointer;
using jit::UInt;
using jit::ULong;

constexpr uint32_t kIterationsBetweenPolls = 4096;
constexpr uint64_t kExpired = ~uint64_t{0};

// Text from the application must not drive the terminal.
std::string quoted(std::string_view text) {
  std::string plain(text.substr(0, 200));
  std::ranges::replace_if(
      plain, [](unsigned char letter) { return letter < ' ' || letter > '~'; }, '?');
  return '"' + plain + '"';
}

const char* stage_name(VkShaderStageFlagBits stage) {
  constexpr const char* kNames[] = {"vertex", "tessellation control", "tessellation evaluation", "geometry", "fragment",
                                    "compute"};
  return kNames[std::countr_zero(static_cast<uint32_t>(stage))];
}

// The debug instructions are looked for only when there is something to say.
std::string describe(const Subject& subject, uint64_t site) {
  const Module& module = subject.module;
  const auto position = static_cast<uint32_t>(site);
  const auto variable = static_cast<Id>(site >> 32);
  std::string source = base::format_text("word %u", position);
  std::string name;
  Instruction instruction;
  for (uint32_t at = kHeaderWords; at < position; at += instruction.size()) {
    instruction = Instruction(module.words().data(), at);
    if (instruction.opcode() == spv::OpName && instruction[1] == variable) name = instruction.string(2);
    if (instruction.opcode() != spv::OpLine) continue;
    const Instruction& file = module.definition(instruction, instruction[1]).instruction;
    source = base::format_text("line %u of %s", instruction[2], quoted(file.string(2)).c_str());
  }
  std::string text = base::format_text("the %s shader %s, at %s", stage_name(subject.analysis.reflection.stage),
                                       quoted(subject.analysis.entry_point->name).c_str(), source.c_str());
  if (!name.empty()) text += ", in " + quoted(name);
  if (const Decorations& decorations = module.decorations(variable); decorations.binding != kAbsent) {
    text += base::format_text(" (set %u, binding %u)", decorations.set, decorations.binding);
  }
  return text;
}

// Generated code cannot take an exception, so a report that cannot be made is dropped.
template <typename Explain>
void report(const Subject& subject, uint64_t site, Explain explain) noexcept try {
  const std::array<uint64_t, 2> key{reinterpret_cast<uintptr_t>(&subject), site};
  if (!base::is_first_mention({reinterpret_cast<const char*>(key.data()), sizeof key})) return;
  const std::string message = describe(subject, site) + ": " + explain();
  base::report_once(message, message);
} catch (const std::exception& error) {
  base::report("a fault in a shader cannot be described: %s", error.what());
}

uint64_t report_index(const Subject* subject, uint64_t site, uint32_t index, uint32_t length) {
  report(*subject, site,
         [&] { return base::format_text("index %d is outside %u elements", static_cast<int>(index), length); });
  return 0;
}

uint64_t report_range(const Subject* subject, uint64_t site, uint32_t offset, uint32_t bytes, uint32_t size) {
  report(*subject, site,
         [&] { return base::format_text("%u bytes at offset %u are outside a range of %u", bytes, offset, size); });
  return 0;
}

// Gives those of `lanes` whose address is good.
uint64_t check_addresses(const Subject* subject, uint64_t site, const uint64_t* addresses, uint32_t lanes,
                         uint32_t bytes) {
  for (uint32_t rest = lanes; rest != 0; rest &= rest - 1) {
    const uint64_t address = addresses[std::countr_zero(rest)];
    if (subject->inspector->is_in_a_buffer(address, bytes)) continue;
    lanes &= ~(rest & -rest);
    report(*subject, site,
           [&] { return base::format_text("%u bytes at address 0x%" PRIx64 " are in no buffer", bytes, address); });
  }
  return lanes;
}

// Takes zero at first, and afterwards what it returned.
uint64_t poll_deadline(const Subject* subject, uint64_t site, uint64_t deadline) {
  const auto now =
      static_cast<uint64_t>(std::chrono::nanoseconds(std::chrono::steady_clock::now().time_since_epoch()).count());
  if (subject->inspector->timed_out != 0) return kExpired;
  if (deadline == 0) return now + base::settings().timeout_nanoseconds;
  if (now < deadline) return deadline;
  if (subject->inspector->timed_out.exchange(1) == 0) {
    report(*subject, site, [] { return "its loop has run for longer than PUMICE_TIMEOUT"; });
  }
  return kExpired;
}

}  // namespace

Checks::Checks(const Subject& subject, jit::Builder& builder, Stage& stage, const Instruction& current)
    : subject_(subject),
      builder_(builder),
      stage_(stage),
      current_(current),
      checks_bounds_(subject.inspector != nullptr && base::settings().debug(base::Debug::bounds)),
      checks_time_(subject.inspector != nullptr && base::settings().timeout_nanoseconds != 0 &&
                   subject.analysis.reflection.has_loops) {
  if (checks_bounds_) addresses_ = builder.scratch(jit::kLanes * sizeof(uint64_t));
}

ULong Checks::site(const Variable* variable) const {
  return current_.position() | uint64_t{variable != nullptr ? variable->id : 0} << 32;
}

void Checks::begin_shader(jit::Label exit) {
  if (!checks_time_) return;
  exit_ = exit;
  iterations_ = builder_.variable(jit::Type::word);
  deadline_ = builder_.variable(jit::Type::wide);
  builder_.set(iterations_, UInt(0));
  builder_.set(deadline_, ULong(0));
  builder_.leave(exit, builder_.load<UInt>({.base = Pointer::to(&subject_.inspector->timed_out),
                                            .memory = jit::Memory::coherent}) != 0);
}

void Checks::begin_iteration() {
  if (!checks_time_) return;
  const UInt count = UInt(builder_.get(iterations_)) + 1;
  builder_.set(iterations_, count);
  builder_.begin_if(count % kIterationsBetweenPolls == 0, jit::Likelihood::rare);
  const ULong deadline =
      builder_.call(Pointer::to(&poll_deadline), {Pointer::to(&subject_), site(nullptr), builder_.get(deadline_)});
  builder_.set(deadline_, deadline);
  builder_.leave(exit_, deadline == kExpired);
  builder_.end_if();
}

void Checks::index(const Variable* variable, const UInt& index, const UInt& length) {
  if (!checks_bounds_) return;
  builder_.begin_if((index >= length) & !stage_.is_helper(), jit::Likelihood::rare);
  builder_.call(Pointer::to(&report_index), {Pointer::to(&subject_), site(variable), index, length});
  builder_.end_if();
}

jit::Address Checks::access(const Variable* variable, const jit::Address& address, uint32_t bytes) {
  if (!checks_bounds_) return address;
  const Bool counts = address.predicate & !stage_.is_helper();
  if (!address.size.empty()) {
    builder_.begin_if(counts & (max(address.size, address.offset) - address.offset < bytes), jit::Likelihood::rare);
    builder_.call(Pointer::to(&report_range),
                  {Pointer::to(&subject_), site(variable), address.offset, UInt(bytes), address.size});
    builder_.end_if();
    return address;
  }
  builder_.store_lanes({addresses_}, address.base + address.offset, sizeof(uint64_t));
  const ULong good = builder_.call(Pointer::to(&check_addresses), {Pointer::to(&subject_), site(variable), addresses_,
                                                                   builder_.ballot(address.predicate), UInt(bytes)});
  jit::Address checked = address;
  checked.predicate = lanes_from_bits(low_word(good));
  return checked;
}

}  // namespace pumice::shader::spirv
