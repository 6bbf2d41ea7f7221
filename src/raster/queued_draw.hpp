// A draw from when the renderer accepts it until its last tile is done.
#pragma once

#include <memory>

#include "raster/assembly.hpp"
#include "raster/fragment_plan.hpp"

namespace pumice::raster {

// All that follows from the state, the shaders and the active queries. Consecutive draws share one.
struct DrawPlan {
  DrawPlan(const State& state, const Shaders& bound_shaders, const BoundShaders& bound, const PassDescription& pass,
           const Counters& active_counters, FeedbackBuffers* buffers)
      : shaders(&bound_shaders),
        counters(active_counters),
        feedback(buffers),
        geometry(state, bound_shaders, bound, pass, buffers != nullptr),
        fragments(geometry, bound_shaders, bound[kFragmentStage], pass, active_counters) {}

  // Such a draw carries something from each primitive to the next, so one thread takes them all in order.
  bool is_sequential() const { return feedback != nullptr || geometry.stippled; }

  const Shaders* shaders;
  Counters counters;
  FeedbackBuffers* feedback;  // Null unless transform feedback is active.
  GeometryPlan geometry;
  FragmentPlan fragments;
};

struct QueuedDraw {
  std::shared_ptr<const DrawPlan> plan;
  const shader::BoundResources* resources;
  const shader::VertexBinding* vertex_bindings;
  PrimitiveSequence primitives;
};

}  // namespace pumice::raster
