#include "raster/planner.hpp"

#include <bit>

#include "base/log.hpp"

namespace pumice::raster {
namespace {

// Gives the rule that is broken, or null.
const char* find_fault(const State& state, const Shaders& shaders, const PassDescription& pass) {
  const bool tessellates = shaders.stages[kControlStage] != nullptr;
  if (shaders.stages[kVertexStage] == nullptr) return "a vertex shader must be bound";
  if (tessellates != (shaders.stages[kEvaluationStage] != nullptr)) return "tessellation needs both of its shaders";
  if (tessellates != (state.topology >= VK_PRIMITIVE_TOPOLOGY_PATCH_LIST))
    return "patches and tessellation shaders need each other";
  if (!std::has_single_bit(state.samples) || state.samples > kernels::kMaxSamples)
    return "its sample count is not supported";
  for (const Attachment& attachment : pass.attachments) {
    if (!state.rasterizer_discard && attachment.used() && attachment.slices.samples() != state.samples) {
      return "its sample count must be that of the attachments";
    }
  }
  return nullptr;
}

}  // namespace

const std::shared_ptr<const DrawPlan>& Planner::plan(const DrawInputs& inputs, const PassDescription& pass,
                                                     const Counters& counters, FeedbackBuffers* feedback) {
  bool same = latest_ != nullptr && &latest_->geometry.state == inputs.state && latest_->shaders == inputs.shaders &&
              latest_->counters == counters && latest_->feedback == feedback;
  const char* fault = same ? nullptr : find_fault(*inputs.state, *inputs.shaders, pass);
  BoundShaders bound{};
  for (size_t stage = 0; stage < kStageCount && fault == nullptr; ++stage) {
    const shader::StageShader* shader = inputs.shaders->stages[stage];
    if (shader == nullptr || (stage == kFragmentStage && inputs.state->rasterizer_discard)) continue;
    if (!shader->plan.is_satisfied_by(*inputs.resources)) {
      fault = "a descriptor set that its shaders use is not bound, or is too small";
      break;
    }
    shader::BindingPlan::Keys storage;
    const std::span<const uint64_t> keys = shader->plan.read_keys(*inputs.resources, storage);
    bound[stage] = {shader, std::span(keys_[stage]).first(keys.size())};
    if (std::ranges::equal(keys, bound[stage].keys)) continue;
    std::ranges::copy(keys, keys_[stage].begin());
    same = false;
  }
  if (fault != nullptr) {
    base::report_once(fault, base::format_text("a draw was skipped: %s", fault));
    latest_.reset();
  } else if (!same) {
    latest_ = std::make_shared<DrawPlan>(*inputs.state, *inputs.shaders, bound, pass, counters, feedback);
    ++plans_made_;
  }
  return latest_;
}

}  // namespace pumice::raster
