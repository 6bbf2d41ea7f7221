#include "image/sparse.hpp"

namespace pumice::image {

void for_each_sparse_piece(const Surface& surface, const Rect& rect,
                           base::FunctionRef<void(const SparsePiece&)> visit) {
  const auto [width, height, depth] = surface.sparse_shape.extent();
  const Rect whole = Rect::of_size(width, height);
  for (int32_t y = round_down(rect.top, whole.bottom); y < rect.bottom; y += whole.bottom) {
    for (int32_t x = round_down(rect.left, whole.right); x < rect.right; x += whole.right) {
      std::byte* block = surface.texels + y / height * surface.pitch + x / width * base::kSparseBlockBytes;
      const Surface piece{block + surface.sparse_slice * (base::kSparseBlockBytes / depth),
                          size_t{width} * kBlockSide * surface.texel_bytes,
                          width,
                          height,
                          surface.texel_bytes,
                          Tiling::blocks};
      visit({piece, {x, y}, rect.moved(-x, -y) & whole, surface.sparse_pages->is_bound(block)});
    }
  }
}

}  // namespace pumice::image
