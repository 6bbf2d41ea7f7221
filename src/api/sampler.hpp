// Samplers.
#pragma once

#include "api/object.hpp"
#include "shader/texture/describe.hpp"

namespace pumice::api {

class Sampler : public Object {
 public:
  shader::SamplerDescriptor descriptor;
};

}  // namespace pumice::api
