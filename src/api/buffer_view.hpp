// Buffer views.
#pragma once

#include "api/object.hpp"
#include "shader/texture/describe.hpp"

namespace pumice::api {

class BufferView : public Object {
 public:
  shader::ImageDescriptor descriptor;
};

}  // namespace pumice::api
