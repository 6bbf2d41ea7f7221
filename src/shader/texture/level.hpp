// An image descriptor as generated code sees it: the sizes of its levels, and where their texels lie.
#pragma once

#include "jit/builder.hpp"
#include "shader/texture/descriptors.hpp"
#include "shader/texture/texel.hpp"

namespace pumice::shader {

struct View {
  // `key` is not null. Where `tiled` is known only at run time, the caller replaces it.
  View(jit::Builder& owner, const jit::Pointer& address, ViewKey view_key, jit::Memory descriptor_memory)
      : builder(owner),
        descriptor(address),
        key(view_key),
        format(image::get_format(static_cast<VkFormat>(view_key.format))),
        memory(descriptor_memory),
        tiled(view_key.tiled != 0) {}

  template <typename T>
  T field(size_t offset) const {
    return builder.load<T>({.base = descriptor, .offset = offset, .memory = memory});
  }

  jit::Pointer texels() const { return field<jit::Pointer>(offsetof(ImageDescriptor, texels)); }
  Color swizzle(const Color& color) const;

  jit::Builder& builder;
  jit::Pointer descriptor;
  ViewKey key;
  const image::Format& format;
  jit::Memory memory;
  jit::Bool tiled;
};

struct TexelPosition {
  jit::UInt x = 0;
  jit::UInt y = 0;
  jit::UInt slice = 0;
  jit::UInt sample = 0;
};

// A level of a view, which may differ between lanes. Each function adds its loads where it is called.
class Level {
 public:
  // Any index is safe. It is ignored if the view has one level; else the descriptor's address must be uniform.
  explicit Level(const View& view, const jit::UInt& index = {})
      : view_(view), index_(view.key.mipmapped != 0 ? index : jit::UInt()) {}

  const View& view() const { return view_; }

  // Width, height, and depth or layers.
  jit::UInt size(unsigned axis) const;
  // The size in steps of 2^-kFractionBits texels.
  jit::Float scale(unsigned axis) const;
  // Width - 1 and height - 1, as halves.
  jit::UInt last_texel() const;
  // As halves, the distance from one column and from one row to the next, over whole blocks. It counts words, or
  // texels if those are wider.
  jit::UInt block_steps() const;
  // In words from the view's texels.
  jit::UInt slice_offset(const jit::UInt& slice) const;

  // `position` must lie inside the level, in the lanes that use the address.
  jit::Address address(const TexelPosition& position) const;

 private:
  jit::UInt look_up(size_t table) const;
  jit::UInt pitch() const;

  const View& view_;
  jit::UInt index_;
};

}  // namespace pumice::shader
