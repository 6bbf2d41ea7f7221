#include "jit/native/frame.hpp"

#include "jit/evaluate.hpp"

namespace pumice::jit {
namespace {

uint64_t read(const Frame& frame, size_t operand, unsigned lane, Type type) {
  const Frame::WideLanes& lanes = frame.lanes[operand];
  return type == Type::wide ? uint64_t{lanes.high[lane]} << 32 | lanes.low[lane] : lanes.low[lane];
}

void write(Frame& frame, unsigned lane, uint64_t result) {
  frame.lanes[0].low[lane] = static_cast<uint32_t>(result);
  frame.lanes[0].high[lane] = static_cast<uint32_t>(result >> 32);
}

}  // namespace

void evaluate_in_frame(Frame* frame, uint64_t op, uint64_t type) {
  std::array<std::array<uint64_t, kLanes>, 3> values = {};
  for (unsigned lane = 0; lane < kLanes; ++lane) {
    for (size_t i = 0; i < values.size(); ++i) values[i][lane] = read(*frame, i, lane, Type(type));
  }
  evaluator(Op(op), Type(type))(values[0].data(), values[1].data(), values[2].data(), values[0].data(), kLanes);
  for (unsigned lane = 0; lane < kLanes; ++lane) write(*frame, lane, values[0][lane]);
}

void access_in_frame(Frame* frame, uint64_t op, uint64_t operation, uint64_t type, uint64_t mask) {
  const unsigned bytes = Type(type) == Type::wide ? 8 : 4;
  for (unsigned lane = 0; lane < kLanes; ++lane) {
    uint64_t result = 0;
    if ((mask >> lane & 1) != 0) {
      const uint64_t address = read(*frame, 0, lane, Type::wide);
      const uint64_t value = read(*frame, 1, lane, Type(type));
      if (Op(op) == Op::load) {
        result = load_element(address, bytes);
      } else if (Op(op) == Op::store) {
        store_element(address, value, bytes);
      } else {
        result = atomic_element(Atomic(operation), Type(type), address, value, read(*frame, 2, lane, Type(type)));
      }
    }
    write(*frame, lane, result);
  }
}

}  // namespace pumice::jit
