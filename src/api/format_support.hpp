// What can be done with each format, derived from the format table.
#pragma once

#include "image/format.hpp"

namespace pumice::api {

// Linear and optimal images have the same features.
VkFormatFeatureFlags2 image_features(const image::Format& format);
VkFormatFeatureFlags2 buffer_features(const image::Format& format);

}  // namespace pumice::api
