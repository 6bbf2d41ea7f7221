// SPIRV-Tools' view of a module, for messages and dumps.
#pragma once

#include <cstdint>
#include <span>
#include <string>

namespace pumice::shader::spirv {

// SPIRV-Tools takes milliseconds to load, and is unloaded after each question unless one of these exists.
class DiagnosisLease {
 public:
  DiagnosisLease();
  ~DiagnosisLease();

  DiagnosisLease(const DiagnosisLease&) = delete;
  DiagnosisLease& operator=(const DiagnosisLease&) = delete;
};

// What the validator objects to, on one line; empty if nothing.
std::string diagnose(std::span<const uint32_t> words);
std::string disassemble(std::span<const uint32_t> words);

}  // namespace pumice::shader::spirv
