// Deferred clears: each tile's record, inside the image's own memory, says whether the tile is one value and which.
#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "base/math.hpp"
#include "image/surface.hpp"

namespace pumice::image {

// Every bit pattern is valid: any state but the one that means "uniform" says that the texels are current.
struct TileRecord {
  uint64_t state;
  std::array<std::byte, 16> value;
};

struct TileIndex {
  uint32_t x;
  uint32_t y;
};

constexpr size_t tile_count(uint32_t width, uint32_t height) {
  return size_t{divide_up(width, kTileSide)} * divide_up(height, kTileSide);
}

constexpr Rect tile_rect(TileIndex tile) {
  return Rect::of_size(kTileSide, kTileSide)
      .moved(static_cast<int32_t>(tile.x * kTileSide), static_cast<int32_t>(tile.y * kTileSide));
}

// Calls visit(TileIndex) for each tile that a rectangle with no negative corner touches.
template <typename Visit>
void for_each_tile(const Rect& rect, Visit&& visit) {
  if (rect.empty()) return;
  for (uint32_t y = rect.top / kTileSide; y <= (rect.bottom - 1) / kTileSide; ++y) {
    for (uint32_t x = rect.left / kTileSide; x <= (rect.right - 1) / kTileSide; ++x) visit(TileIndex{x, y});
  }
}

// The value of a tile whose clear is still deferred.
std::optional<Texel> deferred_value(const Surface& surface, TileIndex tile);

// The surface must have records.
void defer_clear(const Surface& surface, TileIndex tile, const Texel& value);

// Makes the texels of a rectangle current, so that they can be read or changed in place.
void expand(const Surface& surface, const Rect& rect);

// The same for a caller that is about to write every texel of the rectangle.
void prepare_overwrite(const Surface& surface, const Rect& rect);

}  // namespace pumice::image
