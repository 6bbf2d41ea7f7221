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

  // These faster forms are compiled only once enough work has been offered to repay that, and are null until then. One
  // is for whole blocks, and the other for quads in eights.
  const jit::Routine* block_routine(size_t offered_blocks) const { return later_routine(true, offered_blocks); }
  const jit::Routine* twin_quad_routine(size_t offered_quads) const {
    return twins ? later_routine(false, offered_quads / 4) : nullptr;
  }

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
  // The faster forms shade 32 fragments at a time.
  bool twins = false;

 private:
  const jit::Routine* later_routine(bool whole_blocks, size_t offered_batches) const;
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
