// Checks that a draw can run safely with what is bound, and finds its plan.
#pragma once

#include "raster/queued_draw.hpp"

namespace pumice::raster {

class Planner {
 public:
  // Null, after a message, if the draw must be skipped. It may compile.
  const std::shared_ptr<const DrawPlan>& plan(const DrawInputs& inputs, const PassDescription& pass,
                                              const Counters& counters, FeedbackBuffers* feedback);

  // A plan points into its pass and its commands.
  void forget() { latest_.reset(); }
  size_t plans_made() const { return plans_made_; }

 private:
  std::shared_ptr<const DrawPlan> latest_;
  std::array<shader::BindingPlan::Keys, kStageCount> keys_{};
  size_t plans_made_ = 0;
};

}  // namespace pumice::raster
