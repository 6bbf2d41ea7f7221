// Recorded clears, fills and copies. Every range and rectangle here lies inside its resource.
#pragma once

#include <cstddef>
#include <span>

#include "image/layout.hpp"

namespace pumice::record {

struct Fill {
  static constexpr const char* kName = "fill";
  std::span<std::byte> bytes;
  uint32_t word;

  uint64_t cost() const { return bytes.size(); }
};

// Between buffers, or to one from data that was recorded with the command.
struct CopyBytes {
  static constexpr const char* kName = "copy bytes";
  std::byte* destination;
  std::span<const std::byte> source;

  uint64_t cost() const { return 2 * source.size(); }
};

struct ClearImage {
  static constexpr const char* kName = "clear image";
  image::Stack surfaces;
  image::Texel value;

  uint64_t cost() const {
    const uint64_t bytes = surfaces.first.bounds().area() * surfaces.first.texel_bytes * surfaces.count;
    return surfaces.first.records != nullptr ? bytes / 64 : bytes;
  }
};

// Between images, or between an image and a buffer seen as linear surfaces.
struct CopyTexels {
  static constexpr const char* kName = "copy texels";
  image::Stack destination;
  VkOffset2D to;
  image::Stack source;
  Rect rect;

  uint64_t cost() const { return rect.area() * source.first.texel_bytes * source.count; }
};

struct ResolveImage {
  static constexpr const char* kName = "resolve image";
  image::Slices destination;
  VkOffset2D to;
  image::Slices source;
  Rect rect;
  const image::Format* format;

  uint64_t cost() const { return rect.area() * format->block_bytes * source.count * source.samples(); }
};

}  // namespace pumice::record
