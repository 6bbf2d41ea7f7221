// A compute shader with its code, and the loop that runs a dispatch on all workers.
#pragma once

#include <mutex>

#include "jit/routine.hpp"
#include "shader/grid.hpp"
#include "shader/program.hpp"

namespace pumice::shader {

// Any number of threads may use it at once.
class ComputeShader {
 public:
  // Throws base::Error if the program is refused. `image_routines` must outlive the object.
  ComputeShader(std::shared_ptr<const Program> program, PipelineLayout layout, ImageRoutines& image_routines);

  const Program& program() const { return *program_; }
  const Reflection& reflection() const { return program_->reflection(); }
  const BindingPlan& plan() const { return plan_; }
  uint32_t invocations_per_group() const;
  // Roughly in nanoseconds on one thread. A shader with loops may take any time, and gives the highest value.
  uint64_t estimated_time(const Grid& grid) const;

  // The plan must be satisfied. Compiles first if the bound images and samplers are of a new kind.
  void dispatch(const BoundResources& bound, const Grid& grid) const;

 private:
  struct Variant {
    std::vector<uint64_t> keys;
    std::unique_ptr<jit::Routine> routine;
  };

  std::unique_ptr<jit::Routine> compile(std::span<const uint64_t> keys) const;
  const jit::Routine& routine_for(const BoundResources& bound) const;

  std::shared_ptr<const Program> program_;
  PipelineLayout layout_;
  BindingPlan plan_;
  ImageRoutines& image_routines_;
  std::unique_ptr<jit::Routine> plain_routine_;  // If no descriptor has a key; it does not avoid holes.
  mutable std::mutex mutex_;
  mutable std::vector<Variant> variants_;
};

}  // namespace pumice::shader
