// Image views.
#pragma once

#include "api/image.hpp"
#include "shader/texture/descriptors.hpp"

namespace pumice::api {

class ImageView : public Object {
 public:
  explicit ImageView(const VkImageViewCreateInfo& info);

  // The view's first level as an attachment. With no such aspect, the count is zero.
  image::Slices attachment_slices(VkImageAspectFlags aspect) const;
  const image::Format& aspect_format(VkImageAspectFlags aspect) const {
    return format.plane_format(format.plane_index(aspect));
  }

  const Image& image;
  const image::Format& format;
  VkImageViewType type;
  VkComponentMapping components;
  // Inside the image, with real counts. A 2D view of a 3D image counts slices as layers.
  VkImageSubresourceRange range;
  shader::ImageDescriptor descriptor;
  shader::ImageDescriptor storage_descriptor;  // Differs for a sliced view of a 3D image, and with a conversion.

 private:
  void describe(const VkImageViewCreateInfo& info);

  shader::LevelTables tables_;
};

}  // namespace pumice::api
