// Runs another program and collects what it prints.
#pragma once

#include <string>

namespace pumice::test {

struct Outcome {
  int status;
  std::string output;  // Both streams.
};

Outcome run_shell(const std::string& command);

}  // namespace pumice::test
