// Recorded barriers, events and queries, and the state that they share with the host.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>

#include <vulkan/vulkan_core.h>

namespace pumice::record {

// The payload of a fence, semaphore or event: zero or one, or a timeline's counter.
using Signal = std::atomic<uint64_t>;

constexpr unsigned kMaxQueryValues = 11;

struct Query {
  Signal available{0};
  // All pipeline statistics in the order of their bits; primitives written and needed; or else one value.
  std::array<std::atomic<uint64_t>, kMaxQueryValues> values{};
};

// Commands finish in order, so a barrier has work to do only within a render pass instance.
struct Barrier {
  static constexpr const char* kName = "barrier";
};

struct SetEvent {
  static constexpr const char* kName = "set or reset event";
  Signal* event;
  bool set;
};

struct WaitEvent {
  static constexpr const char* kName = "wait for event";

  const Signal* event;

  static bool may_block() { return true; }
};

struct ResetQueries {
  static constexpr const char* kName = "reset queries";
  std::span<Query> queries;

  uint64_t cost() const { return queries.size_bytes(); }
};

// In the next three, `queries` runs to the end of the pool, because multiview uses one query for each view.
struct WriteTimestamp {
  static constexpr const char* kName = "write timestamp";
  std::span<Query> queries;
};

struct BeginQuery {
  static constexpr const char* kName = "begin query";
  std::span<Query> queries;
  VkQueryType type;
  uint32_t stream;
};

struct EndQuery {
  static constexpr const char* kName = "end query";
  std::span<Query> queries;
  VkQueryType type;
  uint32_t stream;
};

struct CopyQueryResults {
  static constexpr const char* kName = "copy query results";
  std::span<const Query> queries;
  uint32_t value_mask;  // Which of each query's values are wanted.
  VkQueryResultFlags flags;
  std::span<std::byte> destination;
  size_t stride;

  bool may_block() const { return (flags & VK_QUERY_RESULT_WAIT_BIT) != 0; }
  uint64_t cost() const { return queries.size_bytes(); }
};

}  // namespace pumice::record
