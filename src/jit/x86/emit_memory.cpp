// Loads and stores.
#include <cstddef>

#include "jit/native/frame.hpp"
#include "jit/x86/emitter.hpp"

namespace pumice::jit {

Xbyak::RegExp Emitter::base_of(const Node& node) {
  const Node& base = at(node.in[kBaseNode]);
  if (base.code == Code::frame_address) return rbp + (base.immediate + node.immediate);
  return gpr(allocator_.use(node.in[kBaseNode])) + node.immediate;
}

Xbyak::RegExp Emitter::address_of(const Node& node) {
  const Xbyak::RegExp base = base_of(node);
  return node.in[kIndex] != 0 ? base + gpr(allocator_.use(node.in[kIndex])) : base;
}

void Emitter::load_element(const Xbyak::Reg64& to, const Xbyak::RegExp& address, unsigned bytes) {
  if (bytes < 4) return movzx(to.cvt32(), (bytes == 1 ? byte : word)[address]);
  mov(gpr(to.getIdx(), bytes == 8), ptr[address]);
}

void Emitter::load_vector(NodeId id) {
  const Node& node = at(id);
  const Xbyak::RegExp address = address_of(node);
  const Register mask = optional_use(node.in[kMask]);
  const Register home = allocator_.define(id);
  for (int half = 0; half < halves_; ++half) {
    const Vector to = avx512_ && mask != kInMemory ? vector(home, 0) | opmask(mask) | T_z : vector(home, half);
    const Xbyak::Address from = ptr[address + half * 8 * node.detail];
    if (node.code == Code::load_broadcast) {
      vbroadcastss(to, ptr[address]);
    } else if (node.detail < 4) {
      node.detail == 1 ? vpmovzxbd(to, from) : vpmovzxwd(to, from);
    } else {
      avx512_ || mask == kInMemory ? vmovups(to, from) : vmaskmovps(to, vector(mask, half), from);
    }
  }
}

void Emitter::store_vector(const Node& node) {
  if (const Node& base = at(node.in[kBaseNode]);
      base.code == Code::frame_address && base.immediate == offsetof(Frame, lanes))
    return store_for_lanes(static_cast<int32_t>(base.immediate + node.immediate), allocator_.use(node.in[kSource]));
  const Xbyak::RegExp address = address_of(node);
  const Register mask = optional_use(node.in[kMask]);
  const Register home = allocator_.use(node.in[kSource]);
  for (int half = 0; half < halves_; ++half) {
    const Xbyak::Address to = ptr[address + 32 * half];
    const Vector from = avx512_ && mask != kInMemory ? vector(home, 0) | opmask(mask) : vector(home, half);
    if (node.detail < 4) {
      node.detail == 1 ? vpmovdb(to, from) : vpmovdw(to, from);
    } else {
      avx512_ || mask == kInMemory ? vmovups(to, from) : vmaskmovps(to, vector(mask, half), from);
    }
  }
}

void Emitter::load_quad(NodeId id) {
  const Node& node = at(id);
  const Xbyak::Address from = ptr[address_of(node)];
  if (node.detail == 0) return vmovups(xmm(vector(allocator_.define(id), 0)), from);
  const Vector to = vector(allocator_.define_as(id, node.in[kSource]), node.detail / 2);
  if (avx512_) return vinserti32x4(to, to, from, node.detail);
  node.detail % 2 == 0 ? vmovups(xmm(to), from) : vinserti128(to, to, from, 1);
}

void Emitter::store_quad(const Node& node) {
  const Xbyak::Address to = ptr[address_of(node)];
  const Register mask = optional_use(node.in[kMask]);
  const auto quad_of = [&](Register home, int spare) {
    const Vector whole = vector(home, node.detail / 2);
    if (avx512_ ? node.detail == 0 : node.detail % 2 == 0) return xmm(whole);
    const Xbyak::Xmm quad = xmm(temporary(spare));
    avx512_ ? vextracti32x4(quad, whole, node.detail) : vextracti128(quad, whole, 1);
    return quad;
  };
  const Xbyak::Xmm words = quad_of(allocator_.use(node.in[kSource]), 0);
  if (mask == kInMemory) return vmovups(to, words);
  if (!avx512_) return vmaskmovps(to, quad_of(mask, 1), words);
  if (node.detail != 0) kshiftrw(k7, opmask(mask), 4 * node.detail);
  vmovups(to, words | (node.detail != 0 ? k7 : opmask(mask)));
}

// Sixteen words, or eight pairs, by a load for each. The gather instructions are no faster on any processor but the
// latest, and several times slower on those that are patched against gather data sampling.
void Emitter::load_each_lane(const Node& node, const Xbyak::RegExp& base, int32_t index_slot, Register to) {
  const int per_quad = 16 / node.detail;
  const auto element = [&](int quad, int i) {
    movsxd(rax, dword[rbp + index_slot + 4 * (4 * quad + (node.wide ? 2 : 0) + i)]);
    return ptr[base + rax];
  };
  for (int quad = 0; quad < 4; ++quad) {
    const Vector whole = vector(to, quad / 2);
    for (int i = 0; i < per_quad; ++i) {
      const Xbyak::Address from = element(quad, i);
      if (avx512_) {
        const Xbyak::Xmm part = xmm(quad == 0 ? whole : temporary(0));
        if (node.detail == 8) {
          i == 0 ? vmovsd(part, from) : vmovhps(part, part, from);
        } else {
          i == 0 ? vmovss(part, from) : vinsertps(part, part, from, i << 4);
        }
        continue;
      }
      const int place = quad % 2 * per_quad + i;
      const Vector loaded = place == 0 ? whole : temporary(0);
      node.detail == 8 ? vbroadcastsd(loaded, from) : vbroadcastss(loaded, from);
      if (place != 0) vpblendd(whole, whole, loaded, node.detail == 8 ? 3 << 2 * place : 1 << place);
    }
    if (avx512_ && quad != 0) vinserti32x4(whole, whole, xmm(temporary(0)), quad);
  }
}

void Emitter::gather(NodeId id) {
  const Node& node = at(id);
  const Xbyak::RegExp base = base_of(node);
  
  if (node.in[kMask] == 0) {
    if (is_rematerialized(at(node.in[kIndex]).code)) {
      store_for_lanes(offsetof(Frame, lanes), allocator_.use(node.in[kIndex]));
      return load_each_lane(node, base, offsetof(Frame, lanes), allocator_.define(id));
    }
    const int32_t slot = allocator_.use_in_memory(node.in[kIndex]);
    return load_each_lane(node, base, slot, allocator_.define(id));
  }
  const Register index = allocator_.use(node.in[kIndex]);
  const Register mask = allocator_.use(node.in[kMask]);
  const Register home = allocator_.define_apart(id);
  if (node.detail == 8) {
    const Vector to = vector(home, 0);
    if (node.wide) vextracti32x8(ymm(temporary(0)), Xbyak::Zmm(vector(index, 0).getIdx()), 1);
    kshiftrw(k7, opmask(mask), node.wide ? 8 : 0);
    vxorps(xmm(to), xmm(to), xmm(to));
    return vpgatherdq(to | k7, ptr[base + ymm(node.wide ? temporary(0) : vector(index, 0))]);
  }
  for (int half = 0; half < halves_; ++half) {
    const Vector to = vector(home, half);
    const Xbyak::Address from = ptr[base + vector(index, half)];
    vxorps(xmm(to), xmm(to), xmm(to));
    if (avx512_) {
      kmovw(k7, opmask(mask));
      vpgatherdd(to | k7, from);
    } else {
      vmovaps(temporary(0), vector(mask, half));
      vpgatherdd(to, from, temporary(0));
    }
  }
}

void Emitter::scatter(const Node& node) {
  const Xbyak::RegExp base = base_of(node);
  const Vector index = vector(allocator_.use(node.in[kIndex]), 0);
  const Vector words = vector(allocator_.use(node.in[kSource]), 0);
  node.in[kMask] != 0 ? kmovw(k7, opmask(allocator_.use(node.in[kMask]))) : kxnorw(k7, k0, k0);
  vpscatterdd(ptr[base + index] | k7, words);
}

// A loop over the lanes of the mask, for scatters with AVX2, for narrow elements, and for addresses with no common
// base.
void Emitter::lane_by_lane(NodeId id) {
  constexpr int32_t kLow = offsetof(Frame, lanes);
  constexpr int32_t kHighWords = kLow + sizeof(LaneWords);
  constexpr int32_t kData = kHighWords + sizeof(LaneWords);
  const Node& node = at(id);
  const bool loads = node.code == Code::gather;
  const Xbyak::RegExp base = node.in[kBaseNode] != 0 ? base_of(node) : Xbyak::RegExp(node.immediate);
  store_for_lanes(kLow, allocator_.use(node.in[kIndex]));
  if (node.in[kHigh] != 0) store_for_lanes(kHighWords, allocator_.use(node.in[kHigh]));
  if (loads) {
    vxorps(xmm(temporary(0)), xmm(temporary(0)), xmm(temporary(0)));
    for (int half = 0; half < halves_; ++half) vmovaps(ptr[rbp + kData + 32 * half], temporary(0));
  } else {
    store_for_lanes(kData, allocator_.use(node.in[kSource]));
  }
  node.in[kMask] != 0 ? bits_of_mask(eax, allocator_.use(node.in[kMask])) : mov(eax, 0xFFFF);
  test(eax, eax);
  const size_t no_lanes = skip_if(Condition::equal);
  push(r15);
  const size_t each_lane = getSize();
  tzcnt(edx, eax);
  if (node.in[kHigh] != 0) {
    mov(r15d, ptr[rbp + kHighWords + rdx * 4]);
    shl(r15, 32);
    mov(edx, ptr[rbp + kLow + rdx * 4]);
    or_(r15, rdx);
    tzcnt(edx, eax);
  } else {
    movsxd(r15, dword[rbp + kLow + rdx * 4]);
  }
  if (loads) {
    load_element(r15, base + r15, node.detail);
    mov(ptr[rbp + kData + rdx * 4], r15d);
  } else {
    mov(edx, ptr[rbp + kData + rdx * 4]);
    mov(ptr[base + r15], edx.changeBit(8 * node.detail));
  }
  blsr(eax, eax);
  repeat_if(Condition::not_equal, each_lane);
  pop(r15);
  land(no_lanes);
  if (!loads) return;
  const Register to = allocator_.define(id);
  for (int half = 0; half < halves_; ++half) vmovaps(vector(to, half), ptr[rbp + kData + 32 * half]);
}

void Emitter::memory_node(NodeId id) {
  const Node& node = at(id);
  switch (node.code) {
    case Code::load_scalar: {
      const Xbyak::RegExp address = address_of(node);
      return load_element(gpr(allocator_.define(id)), address, node.detail);
    }
    case Code::store_scalar: {
      const Xbyak::Address to = ptr[address_of(node)];
      return mov(to, gpr(allocator_.use(node.in[kSource])).changeBit(8 * node.detail));
    }
    case Code::load_broadcast:
    case Code::load_vector: return load_vector(id);
    case Code::store_vector: return store_vector(node);
    case Code::load_quad: return load_quad(id);
    case Code::store_quad: return store_quad(node);
    case Code::gather: return node.detail >= 4 && node.in[kBaseNode] != 0 ? gather(id) : lane_by_lane(id);
    case Code::scatter:
      return avx512_ && node.detail == 4 && node.in[kBaseNode] != 0 ? scatter(node) : lane_by_lane(id);
    default: return prefetcht0(ptr[address_of(node)]);
  }
}

}  // namespace pumice::jit
