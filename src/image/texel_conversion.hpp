// Converts single texels of uncompressed, single-plane formats to and from channel values, by the spec's rules.
#pragma once

#include "image/format.hpp"
#include "image/surface.hpp"

namespace pumice::image {

// Integer formats take the integers of `value`, all others the floats. Depth or stencil is the first.
Texel pack_texel(const Format& format, const VkClearColorValue& value);

// Channels that the format lacks are zero.
VkClearColorValue unpack_texel(const Format& format, const std::byte* texel);

// The value for the depth plane or the stencil plane, whichever `plane_format` is.
Texel pack_depth_or_stencil(const Format& plane_format, const VkClearDepthStencilValue& value);

inline Texel pack_clear_value(const Format& plane_format, const VkClearValue& value) {
  return plane_format.is_depth_or_stencil() ? pack_depth_or_stencil(plane_format, value.depthStencil)
                                            : pack_texel(plane_format, value.color);
}

}  // namespace pumice::image
