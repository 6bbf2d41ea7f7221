// Helpers for Vulkan's structure chains and for the arrays that it returns in two calls.
#pragma once

#include <algorithm>
#include <span>

#include "handles.gen.hpp"

namespace pumice::api {

// The structure of one type in the pNext chain of `head`, or null.
template <typename Wanted, typename Head>
const Wanted* find_in(const Head& head) {
  const auto* link = static_cast<const VkBaseInStructure*>(head.pNext);
  while (link != nullptr && link->sType != kStructureType<Wanted>) link = link->pNext;
  return reinterpret_cast<const Wanted*>(link);
}

// The same for a chain that the driver fills.
template <typename Wanted, typename Head>
Wanted* find_out(const Head& head) {
  return const_cast<Wanted*>(find_in<Wanted>(head));
}

// Gives the count if `output` is null, and otherwise calls write(output[i], items[i]) for as many as fit.
template <typename Items, typename Output, typename Write>
VkResult enumerate(const Items& items, uint32_t* count, Output* output, const Write& write) {
  const auto total = static_cast<uint32_t>(std::size(items));
  *count = output == nullptr ? total : std::min(*count, total);
  for (uint32_t i = 0; output != nullptr && i < *count; ++i) write(output[i], std::data(items)[i]);
  return *count < total ? VK_INCOMPLETE : VK_SUCCESS;
}

template <typename Items, typename Output>
VkResult enumerate(const Items& items, uint32_t* count, Output* output) {
  return enumerate(items, count, output, [](Output& to, const auto& from) { to = from; });
}

}  // namespace pumice::api
