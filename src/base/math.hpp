// Integer helpers for sizes, alignment, bits and hashes.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <type_traits>

namespace pumice {

constexpr size_t KiB = size_t{1} << 10;
constexpr size_t MiB = size_t{1} << 20;
constexpr size_t GiB = size_t{1} << 30;
constexpr size_t kCacheLine = 64;

template <typename T>
constexpr T divide_up(T value, std::type_identity_t<T> divisor) {
  return value / divisor + (value % divisor != 0 ? 1 : 0);
}

template <typename T>
constexpr T round_up(T value, std::type_identity_t<T> multiple) {
  return divide_up(value, multiple) * multiple;
}

template <typename T>
constexpr T round_down(T value, std::type_identity_t<T> multiple) {
  return value / multiple * multiple;
}

constexpr uint64_t low_bits(unsigned count) { return count >= 64 ? ~uint64_t{0} : (uint64_t{1} << count) - 1; }

// The value of the low `bits` as a signed number.
template <typename T>
constexpr std::make_signed_t<T> sign_extend(T value, unsigned bits) {
  return static_cast<std::make_signed_t<T>>(static_cast<int64_t>(static_cast<uint64_t>(value) << (64 - bits)) >>
                                            (64 - bits));
}

constexpr uint64_t mix_hash(uint64_t hash, uint64_t word) {
  const uint64_t product = (hash ^ word) * 0x9E3779B97F4A7C15;
  return product ^ (product >> 32);
}

template <typename T>
T read_unaligned(const std::byte* bytes) {
  T value;
  std::memcpy(&value, bytes, sizeof value);  // NOLINT(bugprone-sizeof-expression): a handle is a pointer.
  return value;
}

}  // namespace pumice
