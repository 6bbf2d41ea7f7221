// Recorded render pass instances, in the form of dynamic rendering, and the clears within them.
#pragma once

#include <span>

#include "raster/pass_description.hpp"

namespace pumice::record {

struct BeginRendering {
  static constexpr const char* kName = "begin rendering";
  raster::PassDescription pass;

  uint64_t cost() const { return pass.area.area() * pass.layers; }
};

struct EndRendering {
  static constexpr const char* kName = "end rendering";
};

// A secondary command buffer does not know the attachments, so these are matched to them only when executed.
struct ClearAttachments {
  static constexpr const char* kName = "clear attachments";
  std::span<const VkClearAttachment> attachments;
  std::span<const VkClearRect> rects;

  uint64_t cost() const {
    uint64_t texels = 0;
    for (const VkClearRect& rect : rects) texels += Rect::from(rect.rect).area() * rect.layerCount;
    return texels * attachments.size() * 4;
  }
};

}  // namespace pumice::record
