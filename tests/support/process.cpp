#include "support/process.hpp"

#include <cstdio>
#include <stdexcept>

namespace pumice::test {

Outcome run_shell(const std::string& command) {
  FILE* pipe = popen((command + " 2>&1").c_str(), "r");
  if (pipe == nullptr) throw std::runtime_error("cannot run " + command);
  std::string output;
  for (int letter = std::fgetc(pipe); letter != EOF; letter = std::fgetc(pipe)) output += static_cast<char>(letter);
  return {pclose(pipe), output};
}

}  // namespace pumice::test
