// What happens to a draw's fragments, and which part of it the coverage kernels do before any generated code runs.
#pragma once

#include "raster/geometry_plan.hpp"

namespace pumice::raster {

class FragmentPlan {
 public:
  FragmentPlan(const GeometryPlan& geometry, const Shaders& shaders, const shader::BoundShader& bound,
               const PassDescription& pass, const Counters& counters);
  FragmentPlan(const FragmentPlan&) = delete;
  FragmentPlan& operator=(const FragmentPlan&) = delete;

  bool has_effect() const { return quad_routine != nullptr || coverage.depth_write || kernel_counts_samples; }

  // The routine for whole blocks is faster on large primitives, but is compiled only once enough blocks have been
  // offered to repay that. Null until then.
  const jit::Routine* block_routine(size_t offered_blocks) const;

  kernels::CoverageState coverage;
  shader::FragmentConstants constants{};
  shader::SharedRoutine quad_routine;  // Null if the kernels do all that there is to do.
  uint32_t attachments = 0;            // A bit for each that is read or written.
  // The attachments that are drawn in scratch memory, and that the shader reads from their images in drawing order.
  uint32_t published = 0;
  bool kernel_counts_samples = false;
  // A fragment leaves no trace once a later one covers it, so only the last need be shaded.
  bool opaque = false;
  // Fragments of one pixel must run one after the other even if they cover different samples.
  bool orders_pixels = false;

 private:
  void choose_colours(const State& state, const PassDescription& pass);
  void choose_tests(const State& state, const PassDescription& pass);
  void place_tests(const Counters& counters);
  void fill_constants(const GeometryPlan& geometry, const Shaders& shaders, const PassDescription& pass);

  shader::StageCompiler& compiler_;
  const shader::StageShader* shader_;
  const shader::Reflection* reflection_;
  std::vector<uint64_t> keys_;
  shader::FragmentKey key_;
  bool overwrites_colours_ = true;
  bool keeps_coverage_ = true;
};

}  // namespace pumice::raster
