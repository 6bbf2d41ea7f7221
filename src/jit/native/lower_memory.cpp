// Lowers loads, stores and atomics to the cheapest access that the shape of the address allows.
#include <algorithm>
#include <cstddef>
#include <numeric>
#include <utility>

#include "jit/native/frame.hpp"
#include "jit/native/lowering.hpp"

namespace pumice::jit {
namespace {

constexpr uint64_t kZero = 0;  // What a uniform load reads when it is out of bounds.
constexpr int64_t kMaxDisplacement = int64_t{1} << 27;
constexpr uint32_t kMaxInt = 0x7FFFFFFF;
// Beyond this many vector accesses, a gather or a scatter is no slower.
constexpr size_t kMaxWindows = 8;

// Up to 16 consecutive words, of which some belong to lanes.
struct Window {
  uint32_t start = 0;
  uint32_t lanes = 0;
  uint32_t words = 0;
};

// An affine offset as the lowest of the lanes' constants and each lane's distance from that.
struct Pattern {
  uint32_t lowest = 0;
  LaneWords distances = {};
  uint32_t span = 0;
  bool contiguous = true;
  std::vector<Window> windows;
};

// Fails if the elements are not whole words apart, need too many windows, or would be written twice.
bool find_windows(Pattern& pattern, bool writes) {
  LaneWords order = {};
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](uint32_t lane) { return pattern.distances[lane]; });
  for (const uint32_t lane : order) {
    const uint32_t distance = pattern.distances[lane];
    if (pattern.windows.empty() || distance - pattern.windows.back().start >= sizeof(LaneWords)) {
      pattern.windows.push_back({distance});
    }
    Window& window = pattern.windows.back();
    const uint32_t word = 1U << (distance - window.start) / 4;
    if (distance % 4 != 0 || (writes && (window.words & word) != 0)) return false;
    window.lanes |= 1U << lane;
    window.words |= word;
  }
  return pattern.windows.size() <= kMaxWindows;
}

class Access {
 public:
  Access(Lowering& lowering, const Instruction& instruction)
      : lowering_(lowering),
        function_(lowering.function),
        out_(lowering.out),
        instruction_(instruction),
        base_(instruction.in[kBase]),
        offset_(instruction.in[kOffset]),
        size_(instruction.in[kSize]),
        data_(instruction.in[kData]),
        bytes_(access_bytes(instruction)),
        loads_(instruction.op == Op::load),
        readable_(size_ != 0) {
    if (function_.is_constant(size_) &&
        uint64_t{function_[offset_].upper_bound} + bytes_ <= function_[size_].immediate) {
      size_ = 0;
    }
    if (size_ == 0) find_displacement();
  }

  Forms run() {
    const Id predicate = instruction_.in[kPredicate];
    const bool one_range = is_uniform(base_) && is_uniform(size_);
    if (instruction_.op != Op::atomic && one_range && is_uniform(offset_) && is_uniform(predicate) &&
        is_uniform(data_)) {
      return uniform_access();
    }
    lanes_ = (instruction_.flags & Instruction::kAllLanes) != 0 ? out_.all_lanes() : lowering_.active;
    if (predicate != 0) lanes_ = out_.mask_logic(Op::bit_and, lanes_, lowering_.low(predicate));
    if (instruction_.op == Op::atomic || (bytes_ == 8 && instruction_.memory == Memory::coherent)) return call_out();
    if (!one_range || !lowering_.shape(offset_).affine() || !find_pattern()) return scattered_access();
    return size_ == 0 ? affine_access() : checked_affine_access();
  }

 private:
  bool is_uniform(Id id) const { return lowering_.shape(id).uniform(); }
  NodeId add(bool wide, NodeId a, uint64_t b) { return out_.scalar(Op::add, wide, a, out_.integer(b)); }
  NodeId emit(const Node& node) {
    const bool movable = loads_ && instruction_.memory == Memory::constant && !guarded_;
    return movable ? out_.pure(node) : out_.pinned(node);
  }

  // Moves constant terms of the address into the instruction, and finds a uniform base in a sum with a word.
  void find_displacement() {
    const Instruction* base = &function_[base_];
    if (base->op == Op::add && function_.is_constant(base->in[1]) &&
        function_[base->in[1]].immediate < kMaxDisplacement) {
      displacement_ = static_cast<int64_t>(function_[base->in[1]].immediate);
      base_ = base->in[0];
      base = &function_[base_];
    }
    const Instruction& offset = function_[offset_];
    if (offset.op == Op::constant && offset.immediate < kMaxDisplacement) {
      for (size_t i = 0; i < 2 && base->op == Op::add && !is_uniform(base_); ++i) {
        if (!is_uniform(base->in[i]) || function_[base->in[1 - i]].op != Op::zero_extend) continue;
        displacement_ += static_cast<int64_t>(offset.immediate);
        base_ = base->in[i];
        offset_ = function_[base->in[1 - i]].in[0];
      }
    } else if (offset.op == Op::add && function_.is_constant(offset.in[1]) && offset.upper_bound != ~0U &&
               function_[offset.in[1]].immediate < kMaxDisplacement) {
      displacement_ += static_cast<int64_t>(function_[offset.in[1]].immediate);
      offset_ = offset.in[0];
    }
  }

  Node at(Code code, NodeId base, NodeId index, int64_t displacement) const {
    if (out_.is_constant(index) && out_[index].immediate < kMaxDisplacement) {
      displacement += out_[std::exchange(index, 0)].immediate;
    }
    Bank bank = code == Code::load_scalar ? Bank::scalar : Bank::vector;
    if (has_effect(code)) bank = Bank::none;
    return {.code = code,
            .bank = bank,
            .detail = static_cast<uint8_t>(
                code == Code::load_scalar || code == Code::store_scalar ? bytes_ : std::min(bytes_, 4U)),
            .in = {base, index},
            .immediate = displacement};
  }

  NodeId reaches_no_further(NodeId offset, uint64_t bytes) {
    return out_.scalar_compare(Op::ule, true, add(true, offset, bytes), lowering_.scalar(size_));
  }

  // An access that must not happen goes to a harmless place instead, which needs no branch.
  Forms uniform_access() {
    NodeId base = lowering_.scalar(base_);
    NodeId index = lowering_.scalar(offset_);
    const Id predicate = instruction_.in[kPredicate];
    for (const NodeId allowed :
         {size_ != 0 ? reaches_no_further(index, bytes_) : 0, predicate != 0 ? lowering_.scalar(predicate) : 0}) {
      if (allowed == 0) continue;
      const NodeId address = add(true, out_.scalar(Op::add, true, base, index), std::exchange(displacement_, 0));
      const NodeId harmless =
          loads_ ? out_.integer(reinterpret_cast<uintptr_t>(&kZero)) : out_.frame_address(offsetof(Frame, discarded));
      base = out_.scalar_select(allowed, address, harmless);
      index = out_.integer(0);
    }
    Node node = at(loads_ ? Code::load_scalar : Code::store_scalar, base, index, displacement_);
    if (!loads_) node.in[kSource] = lowering_.scalar(data_);
    const NodeId scalar = emit(node);
    if (!loads_ || bytes_ != 4 || instruction_.memory == Memory::coherent) return {scalar};
    return {scalar, emit(at(Code::load_broadcast, base, index, displacement_))};
  }

  bool find_pattern() {
    const LaneWords& offsets = lowering_.shapes.offsets[lowering_.shape(offset_).offsets];
    pattern_.lowest = std::ranges::min(offsets, {}, [](uint32_t offset) { return static_cast<int32_t>(offset); });
    for (unsigned lane = 0; lane < kLanes; ++lane) {
      pattern_.distances[lane] = offsets[lane] - pattern_.lowest;
      pattern_.contiguous &= pattern_.distances[lane] == lane * std::min(bytes_, 4U);
    }
    pattern_.span = std::ranges::max(pattern_.distances);
    const bool any_lane = loads_ && (readable_ || lanes_ == out_.all_lanes());
    if (bytes_ < 4) return pattern_.contiguous && (out_.has_mask_registers() || any_lane);
    if (bytes_ == 8) {
      // The halves of wides are accessed apart, which is right only if no lane's low word is another's high word.
      pattern_.contiguous = false;
      if (std::ranges::any_of(pattern_.distances, [](uint32_t distance) { return distance % 8 != 0; })) return false;
    }
    if (pattern_.contiguous) return true;
    return pattern_.span < kMaxDisplacement && (any_lane || !loads_) && find_windows(pattern_, !loads_);
  }

  // Calls part(displacement, words to store) for the low words and, of wides, the high ones.
  template <typename Part>
  Forms in_words(Part&& part) {
    const Forms data = loads_ ? Forms{} : lowering_.lanes(data_);
    const NodeId low = part(displacement_, data.low);
    return {0, low, bytes_ == 8 ? part(displacement_ + 4, data.high) : 0};
  }

  NodeId lowest_offset() { return add(false, lowering_.scalar(offset_), pattern_.lowest); }

  Forms affine_access() {
    const NodeId base = lowering_.scalar(base_);
    // The offset of an inactive lane may have wrapped below zero, so the highest lane's is the one to trust.
    const bool may_wrap = size_ == 0 && lanes_ != out_.all_lanes() && function_[offset_].upper_bound > ~pattern_.span;
    const uint32_t anchor = may_wrap ? pattern_.span : 0;
    const NodeId index = add(false, lowering_.scalar(offset_), pattern_.lowest + anchor);
    return in_words([&](int64_t displacement, NodeId data) {
      Node node = at(loads_ ? Code::load_vector : Code::store_vector, base, index, displacement - anchor);
      if (!pattern_.contiguous) return loads_ ? zero_unwanted(load_windows(node)) : store_windows(node, data);
      node.in[kSource] = data;
      if (loads_ && readable_) return zero_unwanted(emit(node));
      return emit_masked(node, lanes_);
    });
  }

  NodeId emit_masked(Node node, NodeId mask) {
    node.in[kMask] = mask == out_.all_lanes() ? 0 : mask;
    return emit(node);
  }

  NodeId zero_unwanted(NodeId loaded) {
    const Id predicate = instruction_.in[kPredicate];
    return predicate != 0 ? out_.blend(lowering_.low(predicate), loaded, out_.splat(0)) : loaded;
  }

  NodeId load_windows(const Node& first) {
    const auto load = [&](const Window& window) {
      Node node = first;
      node.immediate += window.start;
      const bool inside = readable_ && window.start + sizeof(LaneWords) <= pattern_.span + 4;
      return emit_masked(node, inside ? out_.all_lanes() : out_.mask(window.words));
    };
    NodeId result = 0;
    for (size_t i = 0; i < pattern_.windows.size(); i += 2) {
      const Window& a = pattern_.windows[i];
      const Window& b = pattern_.windows[std::min(i + 1, pattern_.windows.size() - 1)];
      LaneWords indices = {};
      for (unsigned lane = 0; lane < kLanes; ++lane) {
        const uint32_t distance = pattern_.distances[lane];
        indices[lane] =
            (a.lanes >> lane & 1) != 0 ? (distance - a.start) / 4 : (distance - b.start) / 4 % kLanes + kLanes;
      }
      const NodeId words =
          &a == &b ? out_.permute(load(a), indices) : out_.permute2(load(a), load(b), out_.lanes(indices));
      result = result == 0 ? words : out_.blend(out_.mask(a.lanes | b.lanes), words, result);
    }
    return result;
  }

  NodeId store_windows(const Node& first, NodeId data) {
    for (const Window& window : pattern_.windows) {
      LaneWords sources = {};
      for (unsigned lane = 0; lane < kLanes; ++lane) {
        if ((window.lanes >> lane & 1) != 0) sources[(pattern_.distances[lane] - window.start) / 4] = lane;
      }
      NodeId mask = out_.mask(window.words);
      if (lanes_ != out_.all_lanes()) {
        const NodeId active = out_.permute(out_.blend(lanes_, out_.splat(~0U), out_.splat(0)), sources);
        mask = out_.mask_logic(Op::bit_and, mask, out_.compare(Op::slt, active, out_.splat(0)));
      }
      Node node = first;
      node.immediate += window.start;
      node.in[kSource] = out_.permute(data, sources);
      emit_masked(node, mask);
    }
    return 0;
  }

  // One comparison covers all lanes. Only at the end of the range does each lane need its own.
  Forms checked_affine_access() {
    guarded_ = true;
    const Forms cells = {0, loads_ ? out_.cell(Bank::vector) : 0, loads_ && bytes_ == 8 ? out_.cell(Bank::vector) : 0};
    const uint32_t straddles = out_.new_label();
    const uint32_t done = out_.new_label();
    const auto finish = [&](const Forms& result) {
      if (cells.low != 0) out_.write_cell(Code::assign, cells.low, result.low);
      if (cells.high != 0) out_.write_cell(Code::assign, cells.high, result.high);
      out_.jump(done);
      out_.end_region();
    };
    out_.branch(reaches_no_further(lowest_offset(), uint64_t{pattern_.span} + bytes_), false, straddles);
    out_.begin_region();
    finish(affine_access());
    out_.begin_rare();
    out_.bind(straddles);
    out_.begin_region();
    finish(scattered_access());
    out_.end_rare();
    out_.bind(done);
    return cells;
  }

  NodeId lanes_in_bounds() {
    if (size_ == 0) return lanes_;
    const uint32_t slack = bytes_ - 1;
    NodeId limit = 0;
    if (is_uniform(size_)) {
      const NodeId size = lowering_.scalar(size_);
      const NodeId fits = out_.scalar_compare(Op::ult, false, out_.integer(slack), size);
      limit = out_.broadcast(out_.scalar_select(fits, add(false, size, 0U - slack), out_.integer(0)));
    } else {
      limit = out_.vector(Op::sub, out_.vector(Op::umax, lowering_.low(size_), out_.splat(slack)), out_.splat(slack));
    }
    return out_.mask_logic(Op::bit_and, lanes_, out_.compare(Op::ult, lowering_.low(offset_), limit));
  }

  Forms add_words(const Forms& wides, NodeId words) {
    if (out_.is_constant(words) && out_[words].immediate == 0) return wides;
    const NodeId sum = out_.vector(Op::add, wides.low, words);
    return {0, sum,
            out_.blend(out_.compare(Op::ult, sum, words), out_.vector(Op::add, wides.high, out_.splat(1)), wides.high)};
  }

  Forms scattered_access() {
    const NodeId mask = lanes_in_bounds();
    NodeId base = 0;
    Forms index = {0, lowering_.low(offset_)};
    if (!is_uniform(base_)) {
      index = add_words(lowering_.lanes(base_), index.low);
    } else if (function_[offset_].upper_bound <= kMaxInt || function_[instruction_.in[kSize]].upper_bound <= kMaxInt) {
      base = lowering_.scalar(base_);
    } else {
      // The instruction takes signed offsets.
      base = add(true, lowering_.scalar(base_), uint64_t{kMaxInt} + 1);
      index.low = out_.vector(Op::bit_xor, index.low, out_.splat(kMaxInt + 1));
    }
    return in_words([&](int64_t displacement, NodeId data) {
      Node node = at(loads_ ? Code::gather : Code::scatter, base, 0, displacement);
      node.in = {base, index.low, 0, data, index.high};
      return emit_masked(node, mask);
    });
  }

  Forms call_out() {
    const auto operand = [&](Id id) { return id != 0 ? lowering_.lanes(id) : Forms{}; };
    const Forms addresses =
        add_words(add_words(lowering_.lanes(base_), lowering_.low(offset_)), out_.splat(displacement_));
    return lowering_.call_in_frame(
        reinterpret_cast<uintptr_t>(&access_in_frame), {addresses, operand(data_), operand(instruction_.in[kExpected])},
        {out_.integer(uint64_t(instruction_.op)), out_.integer(instruction_.detail),
         out_.integer(uint64_t(bytes_ == 8 ? Type::wide : Type::word)), out_.bits_from_mask(lanes_in_bounds())});
  }

  Lowering& lowering_;
  const Function& function_;
  MachineBuilder& out_;
  const Instruction& instruction_;
  Id base_, offset_, size_, data_;  // `size_` is zero if nothing needs checking.
  unsigned bytes_;
  bool loads_;
  bool readable_;  // Reading for inactive lanes is harmless, once bounds are checked.
  bool guarded_ = false;
  int64_t displacement_ = 0;
  NodeId lanes_ = 0;
  Pattern pattern_;
};

// Splits a uniform pointer into the terms that an instruction can add by itself.
Node at_pointer(Lowering& lowering, Code code, Id pointer) {
  const MachineBuilder& out = lowering.out;
  const auto is_sum = [&](NodeId id) { return out[id].code == Code::scalar && out[id].op == Op::add && out[id].wide; };
  Node node = {.code = code, .in = {lowering.scalar(pointer)}};
  if (const Node& sum = out[node.in[kBaseNode]]; is_sum(node.in[kBaseNode]) && out.is_constant(sum.in[1]) &&
                                                 static_cast<uint64_t>(out[sum.in[1]].immediate) < kMaxDisplacement) {
    node.immediate = out[sum.in[1]].immediate;
    node.in[kBaseNode] = sum.in[0];
  }
  if (const Node& sum = out[node.in[kBaseNode]]; is_sum(node.in[kBaseNode])) node.in = sum.in;
  return node;
}

Forms access_quads(Lowering& lowering, const Instruction& instruction) {
  MachineBuilder& out = lowering.out;
  const bool loads = instruction.op == Op::load_quads;
  NodeId words = loads ? 0 : lowering.low(instruction.in[4]);
  const NodeId mask =
      loads ? out.all_lanes() : out.mask_logic(Op::bit_and, lowering.active, lowering.low(instruction.in[5]));
  for (uint8_t quad = 0; quad < 4; ++quad) {
    Node node = at_pointer(lowering, loads ? Code::load_quad : Code::store_quad, instruction.in[quad]);
    node.bank = loads ? Bank::vector : Bank::none;
    node.detail = quad;
    node.in[kMask] = mask == out.all_lanes() ? 0 : mask;
    node.in[kSource] = words;
    const NodeId result = out.pinned(node);
    if (loads) words = result;
  }
  return {0, words};
}

}  // namespace

Forms lower_memory(Lowering& lowering, Id id) {
  const Instruction& instruction = lowering.function[id];
  switch (instruction.op) {
    case Op::prefetch: return {lowering.out.pinned(at_pointer(lowering, Code::prefetch, instruction.in[0]))};
    case Op::load_quads:
    case Op::store_quads: return access_quads(lowering, instruction);
    default: return Access(lowering, instruction).run();
  }
}

}  // namespace pumice::jit
