#include "raster/renderer.hpp"

#include <new>

#include "base/workers.hpp"

namespace pumice::raster {

void Renderer::begin(const PassDescription& pass) {
  pass_ = &pass;
  first_sweep_ = true;
  tiles_across_ = divide_up<uint32_t>(pass.area.right, image::kTileSide);
  bins_.resize(std::max(bins_.size(), image::tile_count(pass.area.right, pass.area.bottom)));
}

void Renderer::clear(const ClearRect& clear) {
  const auto index = static_cast<uint32_t>(clears_.size());
  clears_.push_back(clear);
  image::for_each_tile(clear.rect & pass_->area,
                       [&](image::TileIndex tile) { bins_[tile.y * tiles_across_ + tile.x].push_back(index); });
}

void Renderer::end() {
  sweep(true);
  pass_ = nullptr;
}

void Renderer::run_tile(image::TileIndex tile, uint32_t layer, Sweep sweep, std::byte* scratch) const {
  const Rect part = image::tile_rect(tile) & pass_->area;
  if (part.empty() || !pass_->renders_layer(layer)) return;
  std::array<TileAttachment, kAttachmentCount> attachments;
  for (uint32_t i = 0; i < kAttachmentCount; ++i) {
    if (pass_->attachments[i].used()) attachments[i].begin(pass_->attachments[i], layer, tile, part, sweep, scratch);
    scratch += TileAttachment::scratch_bytes(pass_->attachments[i]);
  }
  for (const uint32_t index : bins_[tile.y * tiles_across_ + tile.x]) {
    const ClearRect& clear = clears_[index];
    if (layer - clear.first_layer < clear.layer_count) attachments[clear.attachment].clear(clear.rect, clear.value);
  }
  for (uint32_t i = 0; i < kAttachmentCount; ++i) {
    if (pass_->attachments[i].used()) attachments[i].end();
  }
}

void Renderer::sweep(bool last) {
  size_t scratch_bytes = 0;
  for (const Attachment& attachment : pass_->attachments) scratch_bytes += TileAttachment::scratch_bytes(attachment);
  if (scratch_.size() < scratch_bytes * base::thread_count()) {
    scratch_ = base::Pages(scratch_bytes * base::thread_count());
    if (scratch_.data() == nullptr) throw std::bad_alloc();
  }
  const size_t tiles = image::tile_count(pass_->area.right, pass_->area.bottom);
  base::parallel_for_bytes(
      scratch_bytes * tiles * pass_->layers, tiles * pass_->layers, [&](size_t index, unsigned thread) {
        const auto tile = static_cast<uint32_t>(index % tiles);
        run_tile({tile % tiles_across_, tile / tiles_across_}, static_cast<uint32_t>(index / tiles),
                 {first_sweep_, last}, scratch_.data() + thread * scratch_bytes);
      });
  for (size_t tile = 0; tile < tiles; ++tile) bins_[tile].clear();
  clears_.clear();
  first_sweep_ = false;
}

}  // namespace pumice::raster
