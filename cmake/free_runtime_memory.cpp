// A library's private C++ runtime reserves memory for exceptions, which each unloading would otherwise leak.
#include <version>

// NOLINTBEGIN(readability-identifier-naming,bugprone-reserved-identifier): libstdc++ fixes these names.
#if defined(__GLIBCXX__)
namespace __gnu_cxx {
void __freeres() noexcept;
}

[[gnu::destructor]] static void free_runtime_memory() { __gnu_cxx::__freeres(); }
#endif
// NOLINTEND(readability-identifier-naming,bugprone-reserved-identifier)
