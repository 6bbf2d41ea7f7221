// Runs render pass instances: bins their work by tile, then gives each tile to one worker.
#pragma once

#include <vector>

#include "base/pages.hpp"
#include "raster/pass_description.hpp"
#include "raster/tile_attachment.hpp"

namespace pumice::raster {

struct ClearRect {
  Rect rect;
  uint32_t first_layer;
  uint32_t layer_count;
  uint32_t attachment;
  image::Texel value;
};

class Renderer {
 public:
  // The description must outlive the pass.
  void begin(const PassDescription& pass);
  void clear(const ClearRect& clear);
  // Makes everything so far reach the attachments' memory.
  void flush() { sweep(false); }
  void end();

  // Null outside a pass.
  const PassDescription* pass() const { return pass_; }

 private:
  void sweep(bool last);
  void run_tile(image::TileIndex tile, uint32_t layer, Sweep sweep, std::byte* scratch) const;

  const PassDescription* pass_ = nullptr;
  bool first_sweep_ = true;
  uint32_t tiles_across_ = 0;
  std::vector<ClearRect> clears_;
  std::vector<std::vector<uint32_t>> bins_;
  base::Pages scratch_;
};

}  // namespace pumice::raster
