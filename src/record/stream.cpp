#include "record/stream.hpp"

namespace pumice::record {

void Stream::reset() {
  arena_.reset();
  first_ = nullptr;
  link_ = &first_;
  cost_ = 0;
  may_block_ = false;
}

uint64_t CallStream::cost() const { return stream->cost(); }
bool CallStream::may_block() const { return stream->may_block(); }

}  // namespace pumice::record
