// Fills and copies of rectangles, between any tilings and through deferred clears. Rectangles lie inside their
// surfaces. The functions that take surfaces run on the calling thread; those that take stacks share large work.
#pragma once

#include "base/function_ref.hpp"
#include "image/surface.hpp"
#include "kernels/kernels.hpp"

namespace pumice::image {

using kernels::Stores;

// Whole tiles of a surface with records are only recorded.
void fill(const Surface& surface, const Rect& rect, const Texel& value, Stores stores = Stores::cached);

// Copies `rect` of the source to the same size at `to`. Texels are the same size on both sides. `total_bytes` is the
// size of the operation that this is a part of, which decides the kind of stores.
void copy(const Surface& destination, VkOffset2D to, const Surface& source, const Rect& rect, size_t total_bytes = 0);

void clear(const Stack& stack, const Texel& value);
void copy(const Stack& destination, VkOffset2D to, const Stack& source, const Rect& rect);

// Splits `rect` of `count` surfaces into bands that no row of tiles straddles, and visits them in parallel if
// `total_bytes` is worth it.
void for_each_band(const Rect& rect, uint32_t count, size_t total_bytes,
                   base::FunctionRef<void(uint32_t surface, const Rect& band)> visit);

}  // namespace pumice::image
