#include "exec/block_views.hpp"

#include <mutex>

#include "image/decode/decoded_planes.hpp"

namespace pumice::exec {
namespace {

constinit std::mutex block_views_mutex;
constinit std::atomic<BlockView*> first_block_view{nullptr};

}  // namespace

BlockView::BlockView(const image::Slices& slices, std::atomic<uint32_t>& written) : slices_(slices), written_(written) {
  const std::scoped_lock lock(block_views_mutex);
  next_ = first_block_view.exchange(this);
  if (next_ != nullptr) next_->previous_ = this;
}

BlockView::~BlockView() {
  const std::scoped_lock lock(block_views_mutex);
  if (next_ != nullptr) next_->previous_ = previous_;
  if (previous_ != nullptr) {
    previous_->next_ = next_;
  } else {
    first_block_view = next_;
  }
}

void BlockView::decode_written() {
  if (first_block_view == nullptr) return;
  const std::scoped_lock lock(block_views_mutex);
  for (const BlockView* view = first_block_view; view != nullptr; view = view->next_) {
    if (view->written_ != 0 && view->written_.exchange(0) != 0)
      image::refresh_decoded_planes(view->slices_, view->slices_.surface(0).bounds());
  }
}

}  // namespace pumice::exec
