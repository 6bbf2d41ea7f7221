// The life of queries, on a queue and on the host.
#pragma once

#include "exec/executor.hpp"

namespace pumice::exec {

void reset_queries(std::span<record::Query> queries);

// Gives VK_SUCCESS, VK_NOT_READY or VK_ERROR_DEVICE_LOST. Results that do not fit the destination are left out.
VkResult copy_query_results(Monitor& monitor, const record::CopyQueryResults& request);

void publish_ended_queries(Executor& executor);

}  // namespace pumice::exec
