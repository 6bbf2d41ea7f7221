// The interface of the inner library that holds SPIRV-Tools. Linked into the driver, its tables and static
// initialisers would cost every program a sixth of the time from vkCreateInstance to a first result.
#pragma once

#include <cstddef>
#include <cstdint>

namespace pumice::diagnosis {

enum class Question : uint32_t { objection, disassembly };

// The answer is a string that the caller frees, or null if memory ran out.
extern "C" char* pumice_ask_spirv_tools(Question question, const uint32_t* words, size_t count) noexcept;

}  // namespace pumice::diagnosis
