// Changes a module by whole instructions and operands. Changes of bytes alone seldom get past the parser.
#include <algorithm>
#include <random>

#include "fuzz/target.hpp"

extern "C" size_t LLVMFuzzerMutate(uint8_t* data, size_t size, size_t max_size);

namespace pumice::fuzz {
namespace {

constexpr size_t kHeaderWords = 5;
constexpr size_t kBoundWord = 3;
constexpr uint32_t kEdges[] = {0,  1,  2,   3,    4,      7,       8,       15,         16,         31,        32,
                               33, 64, 255, 1024, 0xFFFF, 0x10000, 1 << 22, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF};

// The opcode, then the operands.
using Instruction = std::vector<uint32_t>;

std::vector<Instruction> split(const std::vector<uint32_t>& words) {
  std::vector<Instruction> instructions;
  for (size_t at = kHeaderWords; at < words.size();) {
    const size_t count = std::clamp<size_t>(words[at] >> 16, 1, words.size() - at);
    instructions.emplace_back(&words[at], &words[at] + count).front() &= 0xFFFF;
    at += count;
  }
  return instructions;
}

void mutate(std::vector<Instruction>& module, uint32_t& bound, std::minstd_rand& random) {
  const auto below = [&](size_t limit) { return static_cast<uint32_t>(random() % std::max<size_t>(limit, 1)); };
  const auto chosen = module.begin() + below(module.size());
  const Instruction other = module[below(module.size())];
  uint32_t& word = (*chosen)[chosen->size() > 1 ? 1 + below(chosen->size() - 1) : 0];
  switch (below(12)) {
    case 0: word = kEdges[below(std::size(kEdges))]; break;
    case 1: word = below(bound); break;
    case 2: word += below(9) - 4; break;
    case 3: word = other[below(other.size())]; break;
    case 4: chosen->back() = other.back(); break;
    case 5: chosen->front() += below(17) - 8; break;  // Related opcodes are neighbours.
    case 6: chosen->front() = below(2) == 0 ? other.front() : below(420); break;
    case 7: chosen->push_back(below(2) == 0 ? below(bound) : kEdges[below(std::size(kEdges))]); break;
    case 8: chosen->resize(1 + below(chosen->size())); break;
    case 9: module.erase(chosen); break;
    case 10: std::iter_swap(chosen, module.begin() + below(module.size())); break;
    default: {
      // A copy with a result of its own, which later changes may put to use.
      Instruction& copy = *module.insert(chosen, below(2) == 0 ? other : Instruction(*chosen));
      if (copy.size() > 2) copy[1 + below(2)] = bound++;
    }
  }
}

}  // namespace
}  // namespace pumice::fuzz

extern "C" size_t LLVMFuzzerCustomMutator(uint8_t* data, size_t size, size_t max_size, unsigned seed) {
  using pumice::fuzz::kHeaderWords;
  std::minstd_rand random(seed);
  std::vector<uint32_t> words = pumice::fuzz::words_from(data, size);
  auto module = pumice::fuzz::split(words);
  if (module.empty() || random() % 8 == 0) return LLVMFuzzerMutate(data, size, max_size);
  pumice::fuzz::mutate(module, words[pumice::fuzz::kBoundWord], random);
  words.resize(kHeaderWords);
  for (auto& instruction : module) {
    instruction[0] = static_cast<uint32_t>(instruction.size()) << 16 | (instruction[0] & 0xFFFF);
    words.insert(words.end(), instruction.begin(), instruction.end());
  }
  size = std::min(words.size() * 4, max_size);
  std::memcpy(data, words.data(), size);
  return size;
}
