#include "shader/texture/level.hpp"

namespace pumice::shader {

using jit::Float;
using jit::UInt;

Color View::swizzle(const Color& color) const {
  Color result;
  for (unsigned c = 0; c < 4; ++c) {
    const unsigned source = key.swizzle >> 3 * c & 7;
    if (source == VK_COMPONENT_SWIZZLE_IDENTITY) {
      result[c] = color[c];
    } else if (source >= VK_COMPONENT_SWIZZLE_R) {
      result[c] = color[(source - VK_COMPONENT_SWIZZLE_R) % 4];
    } else {
      result[c] = channel_constant(format, source == VK_COMPONENT_SWIZZLE_ONE ? 1 : 0);
    }
  }
  return result;
}

UInt Level::look_up(size_t table) const {
  const auto tables = view_.field<jit::Pointer>(offsetof(ImageDescriptor, tables));
  // Not Memory::constant: a descriptor that the shader never reaches may have outlived its view.
  const jit::Value entries =
      view_.builder.load_lanes({.base = tables, .offset = table, .memory = jit::Memory::read_only});
  return permute(UInt(entries), index_);
}

UInt Level::size(unsigned axis) const {
  if (index_.empty()) return view_.field<UInt>(offsetof(ImageDescriptor, size) + axis * sizeof(uint32_t));
  return look_up(offsetof(LevelTables, size) + axis * sizeof(LevelTables::Table));
}

Float Level::scale(unsigned axis) const {
  if (index_.empty()) return to_float(as_int(size(axis) << kFractionBits));
  return as_float(look_up(offsetof(LevelTables, scale) + axis * sizeof(LevelTables::Table)));
}

UInt Level::last_texel() const {
  return index_.empty() ? (size(0) - 1) | (size(1) - 1) << 16 : look_up(offsetof(LevelTables, last_texel));
}

UInt Level::block_steps() const {
  if (!index_.empty()) return look_up(offsetof(LevelTables, block_steps));
  return (pitch() << 14 | view_.format.block_bytes) / word_count(view_.format);
}

UInt Level::pitch() const {
  return index_.empty() ? view_.field<UInt>(offsetof(ImageDescriptor, pitch)) : look_up(offsetof(LevelTables, pitch));
}

UInt Level::slice_offset(const UInt& slice) const {
  if (index_.empty()) return slice * view_.field<UInt>(offsetof(ImageDescriptor, slice_pitch));
  return look_up(offsetof(LevelTables, offset)) + slice * look_up(offsetof(LevelTables, slice_pitch));
}

jit::Address Level::address(const TexelPosition& position) const {
  const UInt& x = position.x;
  const UInt& y = position.y;
  // See kernels::block_index_of_x and _y.
  const UInt column = select(view_.tiled, x + (x & ~1U) + ((x & ~3U) << 1), x) * view_.format.block_bytes;
  const UInt within_row = select(view_.tiled, (y & 3) + (y & 2), UInt(0)) * (2U * view_.format.block_bytes);
  const UInt words = slice_offset(position.slice) +
                     position.sample * view_.field<UInt>(offsetof(ImageDescriptor, sample_pitch)) +
                     select(view_.tiled, y >> 2, y) * pitch();
  if (view_.key.huge != 0) return {.base = view_.texels() + (widen(words) << 2), .offset = within_row + column};
  return {.base = view_.texels(), .offset = (words << 2) + within_row + column};
}

}  // namespace pumice::shader
