// Stands in for libFuzzer: gives the target each of the named files, once.
#include <fstream>
#include <iterator>

#include "fuzz/target.hpp"

int main(int argc, char** argv) {
  pumice::fuzz::expect(argc > 1, "the arguments name at least one input");
  for (int i = 1; i < argc; ++i) {
    std::puts(argv[i]);
    std::fflush(stdout);
    std::ifstream file(argv[i], std::ios::binary);
    pumice::fuzz::expect(file.good(), "the input can be read");
    const std::vector<uint8_t> bytes(std::istreambuf_iterator<char>(file), {});
    LLVMFuzzerTestOneInput(bytes.data(), bytes.size());
  }
}
