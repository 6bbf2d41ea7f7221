#include "shader/compute.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/math.hpp"
#include "base/workers.hpp"
#include "shader/texture/routines.hpp"

namespace pumice::shader {
namespace {

using jit::kLanes;
using jit::UInt;

// After this many, one variant that is specialised on no descriptor serves whatever else is bound.
constexpr size_t kMaxVariants = 16;
constexpr uint64_t kLeastParallelTime = 20'000;
constexpr uint64_t kTasksPerThread = 64;

uint32_t invocation_count(const Reflection& reflection) {
  return reflection.workgroup_size[0] * reflection.workgroup_size[1] * reflection.workgroup_size[2];
}

// Subgroups that wait for one another take turns within a call, which then runs a single workgroup.
bool takes_turns(const Reflection& reflection) {
  return reflection.has_barrier && invocation_count(reflection) > kLanes;
}

bool has_independent_pairs(const Reflection& reflection) {
  return invocation_count(reflection) % (2 * kLanes) == 0 && !reflection.has_barrier &&
         reflection.shared_memory_bytes == 0;
}

// Builds routine(bound, grid, first x, end x, y + (z << 32)), which runs a row of workgroups.
class ComputeStage final : public Stage {
 public:
  ComputeStage(jit::Builder& builder, const Program& program, const Resources& resources, bool twins)
      : builder_(builder),
        program_(program),
        resources_(resources),
        reflection_(program.reflection()),
        size_(reflection_.workgroup_size),
        invocations_(invocation_count(reflection_)),
        subgroups_(divide_up(invocations_, kLanes)),
        twins_(twins),
        group_{builder.word_parameter(2), builder.word_parameter(4), high_word(builder.parameter(4))} {}

  void build() {
    if (twins_) builder_.set_twins();
    const UInt end = builder_.word_parameter(3);
    shared_ = builder_.shared_scratch(round_up(std::max(reflection_.shared_memory_bytes, 1U), kLanes * 4));
    if (takes_turns(reflection_)) {
      builder_.set_subgroup_count(subgroups_);
      if (reflection_.zeroes_shared_memory) {
        builder_.if_then(builder_.subgroup_index() == 0, [&] { zero_shared_memory(); });
        builder_.barrier();
      }
      run_subgroup(builder_.subgroup_index());
    } else if (const uint32_t packed = groups_per_subgroup(); packed > 1) {
      builder_.for_range(UInt(group_[0]), end, packed, [&](const UInt& x) { run_packed(x, end, packed); });
    } else {
      builder_.for_range(UInt(group_[0]), end, 1, [&](const UInt& x) { run_group(x); });
    }
  }

  UInt load_input(const Varying& input, const UInt& /*vertex*/) override {
    const uint32_t axis = std::min<uint32_t>(input.component, 2);
    switch (input.built_in) {
      case spv::BuiltInNumWorkgroups:
        return builder_.field<UInt>(builder_.pointer_parameter(1), offsetof(Grid, count) + axis * sizeof(uint32_t));
      case spv::BuiltInWorkgroupSize: return size_[axis];
      case spv::BuiltInWorkgroupId: return group_[axis];
      case spv::BuiltInLocalInvocationId: return local_[axis];
      case spv::BuiltInGlobalInvocationId: return group_[axis] * size_[axis] + local_[axis];
      case spv::BuiltInLocalInvocationIndex: return index_;
      case spv::BuiltInNumSubgroups: return subgroups_;
      case spv::BuiltInSubgroupId: return subgroup_;
      default: base::fail(VK_ERROR_UNKNOWN, "it reads an input that compute shaders do not have");
    }
  }

  void barrier() override {
    if (takes_turns(reflection_)) builder_.barrier();
  }

  jit::Pointer shared_memory() override { return shared_; }

 private:
  // Small workgroups share a subgroup where the shader cannot tell.
  uint32_t groups_per_subgroup() const {
    const bool can_tell = reflection_.uses_subgroups || reflection_.needs_quads || reflection_.shared_memory_bytes != 0;
    return can_tell ? 1 : kLanes / invocations_;
  }

  template <typename Make>
  UInt per_lane(Make make) {
    jit::LaneWords words;
    for (uint32_t lane = 0; lane < kLanes; ++lane) words[lane] = make(lane);
    return builder_.lane_constant(words);
  }

  void zero_shared_memory() {
    builder_.for_range(0, reflection_.shared_memory_bytes, kLanes * 4, [&](const UInt& offset) {
      builder_.store_lanes({shared_, offset}, UInt(0));
    });
  }

  void run_group(const UInt& x) {
    group_[0] = x;
    if (reflection_.zeroes_shared_memory) zero_shared_memory();
    if (subgroups_ == 1) return run_subgroup(0);
    builder_.for_range(0, subgroups_, twins_ ? 2 : 1,
                       [&](const UInt& subgroup) { run_subgroup(subgroup + builder_.subgroup_index()); });
  }

  // Where it can be, this is a uniform part plus a constant for each lane, which makes addresses affine.
  UInt local_id(uint32_t step, uint32_t extent) {
    if (extent == 1) return 0;
    const uint32_t period = step * extent;
    auto nests = [](uint32_t length) { return length % kLanes == 0 || kLanes % length == 0; };
    const bool wraps = period < invocations_;
    auto wrapped = [&](const UInt& count) { return wraps ? count % extent : count; };
    const UInt of_lane = per_lane([&](uint32_t lane) { return lane / step % extent; });
    if (subgroups_ == 1 || kLanes % period == 0) return of_lane;
    if (nests(step) && (!wraps || nests(period))) return wrapped(subgroup_ * kLanes / step) + of_lane;
    return wrapped(index_ / step);
  }

  void run_subgroup(const UInt& subgroup) {
    subgroup_ = subgroup;
    index_ = subgroup * kLanes + builder_.lane_index();
    local_ = {local_id(1, size_[0]), local_id(size_[0], size_[1]), local_id(size_[0] * size_[1], size_[2])};
    if (reflection_.has_mode(spv::ExecutionModeDerivativeGroupQuadsKHR)) arrange_in_quads();
    run_body(invocations_ % kLanes == 0 ? true : index_ < invocations_);
  }

  void arrange_in_quads() {
    const UInt quad = index_ / 4;
    const uint32_t columns = divide_up(size_[0], 2);
    local_[0] = quad % columns * 2 + index_ % 2;
    local_[1] = quad / columns % divide_up(size_[1], 2) * 2 + index_ / 2 % 2;
    index_ = (local_[2] * size_[1] + local_[1]) * size_[0] + local_[0];
  }

  void run_packed(const UInt& x, const UInt& end, uint32_t packed) {
    const UInt within = per_lane([&](uint32_t lane) { return lane / invocations_; });
    group_[0] = x + within;
    index_ = per_lane([&](uint32_t lane) { return lane % invocations_; });
    local_ = {local_id(1, size_[0]), local_id(size_[0], size_[1]), local_id(size_[0] * size_[1], size_[2])};
    run_body(within < min(end - x, packed));
  }

  void run_body(const jit::Bool& exists) {
    builder_.if_then(exists, [&] { program_.emit(builder_, *this, resources_); });
  }

  jit::Builder& builder_;
  const Program& program_;
  const Resources& resources_;
  const Reflection& reflection_;
  std::array<uint32_t, 3> size_;
  uint32_t invocations_;
  uint32_t subgroups_;
  bool twins_;
  jit::Pointer shared_;
  std::array<UInt, 3> group_;
  std::array<UInt, 3> local_;
  UInt subgroup_ = 0;
  UInt index_;
};

}  // namespace

ComputeShader::ComputeShader(std::shared_ptr<const Program> program, PipelineLayout layout,
                             ImageRoutines& image_routines)
    : program_(std::move(program)),
      layout_(std::move(layout)),
      plan_(reflection(), layout_),
      image_routines_(image_routines) {
  if (plan_.key_count() == 0) {
    plain_variant_ = make_variant({});
  } else {
    program_->check(layout_, image_routines_);
  }
}

uint32_t ComputeShader::invocations_per_group() const { return invocation_count(reflection()); }

uint64_t ComputeShader::estimated_time(const Grid& grid) const {
  uint64_t time = uint64_t{divide_up(invocations_per_group(), kLanes)} * (reflection().instruction_count / 2 + 4);
  for (uint32_t count : grid.count) {
    if (__builtin_mul_overflow(time, count, &time)) return UINT64_MAX;
  }
  return reflection().has_loops ? UINT64_MAX : time;
}

void ComputeShader::build(jit::Builder& builder, std::span<const uint64_t> keys, bool twins) const {
  const Resources resources{builder.pointer_parameter(0), &layout_, &image_routines_, &plan_, keys};
  ComputeStage(builder, *program_, resources, twins).build();
}

std::unique_ptr<ComputeShader::Variant> ComputeShader::make_variant(std::span<const uint64_t> keys) const {
  jit::Builder builder("compute");
  build(builder, keys, false);
  // A twin that waited for the other would wait for ever.
  const bool suits_twins = image_routines_.isa() == base::Isa::avx512 && has_independent_pairs(reflection()) &&
                           !builder.communicates() && jit::gains_from_twins(builder.size(), reflection().has_loops);
  return std::make_unique<Variant>(keys, jit::compile(builder, image_routines_.isa()), suits_twins);
}

ComputeShader::Variant& ComputeShader::variant_for(const BoundResources& bound) const {
  BindingPlan::Keys storage;
  std::span<const uint64_t> keys = plan_.read_keys(bound, storage);
  if (plain_variant_ && !BindingPlan::avoids_holes(keys)) return *plain_variant_;
  const std::scoped_lock lock(mutex_);
  for (const std::unique_ptr<Variant>& variant : variants_) {
    if (std::ranges::equal(variant->keys, keys.first(variant->keys.size()))) return *variant;
  }
  if (variants_.size() >= kMaxVariants) keys = keys.first(1);
  return *variants_.emplace_back(make_variant(keys));
}

std::unique_ptr<jit::Routine> ComputeShader::compile_twins(std::span<const uint64_t> keys) const {
  jit::Builder builder("compute twins");
  build(builder, keys, true);
  return jit::compile(builder, image_routines_.isa());
}

void ComputeShader::dispatch(const BoundResources& bound, const Grid& grid) const {
  const uint64_t width = grid.count[0];
  const uint64_t groups = width * grid.count[1] * grid.count[2];
  if (groups == 0) return;
  Variant& variant = variant_for(bound);
  const uint64_t longest_call = takes_turns(reflection()) ? 1 : width;
  auto run = [&](const jit::Routine& routine, uint64_t first, uint64_t end) {
    while (first < end) {
      const uint64_t row = first / width;
      const uint64_t x = first % width;
      const uint64_t count = std::min({end - first, width - x, longest_call});
      const uint64_t y = grid.first[1] + row % grid.count[1];
      const uint64_t z = grid.first[2] + row / grid.count[1];
      routine(&bound, &grid, grid.first[0] + x, grid.first[0] + x + count, y | z << 32);
      first += count;
    }
  };
  if (groups == 1 || estimated_time(grid) < kLeastParallelTime) return run(variant.code.routine(), 0, groups);
  const uint64_t packed = divide_up(kLanes, invocations_per_group());
  const uint64_t share = round_up(divide_up(groups, base::thread_count() * kTasksPerThread), packed);
  base::parallel_for(divide_up(groups, share), [&](size_t task, unsigned /*thread*/) {
    const uint64_t first = task * share;
    const uint64_t end = std::min(groups, first + share);
    variant.code.run(
        end - first, [&](const jit::Routine& routine) { run(routine, first, end); },
        [&] { return compile_twins(variant.keys); });
  });
}

}  // namespace pumice::shader
