// A rectangle of texels or pixels.
#pragma once

#include <vulkan/vulkan_core.h>

#include <algorithm>
#include <cstdint>

namespace pumice {

// Holds left <= x < right and top <= y < bottom.
struct Rect {
  int32_t left = 0;
  int32_t top = 0;
  int32_t right = 0;
  int32_t bottom = 0;

  static constexpr Rect of_size(uint32_t width, uint32_t height) { return from({{0, 0}, {width, height}}); }

  static constexpr Rect from(const VkRect2D& rect) {
    const auto end = [](int64_t start, int64_t size) {
      return static_cast<int32_t>(std::min<int64_t>(start + size, INT32_MAX));
    };
    return {rect.offset.x, rect.offset.y, end(rect.offset.x, rect.extent.width),
            end(rect.offset.y, rect.extent.height)};
  }

  constexpr bool empty() const { return left >= right || top >= bottom; }
  constexpr uint32_t width() const { return static_cast<uint32_t>(right - left); }
  constexpr uint32_t height() const { return static_cast<uint32_t>(bottom - top); }
  constexpr uint64_t area() const { return empty() ? 0 : uint64_t{width()} * height(); }

  constexpr bool contains(const Rect& other) const {
    return left <= other.left && top <= other.top && right >= other.right && bottom >= other.bottom;
  }

  constexpr Rect moved(int32_t x, int32_t y) const { return {left + x, top + y, right + x, bottom + y}; }

  friend constexpr Rect operator&(const Rect& a, const Rect& b) {
    return {std::max(a.left, b.left), std::max(a.top, b.top), std::min(a.right, b.right), std::min(a.bottom, b.bottom)};
  }

  friend constexpr bool operator==(const Rect&, const Rect&) = default;
};

}  // namespace pumice
