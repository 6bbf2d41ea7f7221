// Surfaces. The only kind is headless, which takes images and shows them nowhere.
#pragma once

#include "api/object.hpp"

namespace pumice::api {

class Surface : public Object {
 public:
  // For a window system that the driver does not offer, the loader passes a struct of its own in place of this class.
  // That starts with a small number, where an Object has its magic value.
  bool is_ours() const;

  const Swapchain* swapchain = nullptr;  // The one that is not retired.
};

}  // namespace pumice::api
