#include "kernels/kernels.hpp"

#include <array>

#include "base/math.hpp"
#include "base/settings.hpp"
#include "kernels/families.hpp"

namespace pumice::kernels {
namespace {

Kernels make_table(base::Isa isa) {
  Kernels table{};
  add_fills(table, isa);
  add_copies(table, isa);
  add_averages(table, isa);
  add_halving(table, isa);
  return table;
}

}  // namespace

Stores stores_for(size_t total_bytes) {
  // Half of a typical last-level cache: what is larger would not be there when it is next read.
  return total_bytes >= 16 * MiB ? Stores::streaming : Stores::cached;
}

const Kernels& kernels_for(base::Isa isa) {
  static const std::array kTables{make_table(base::Isa::portable), make_table(base::Isa::avx2),
                                  make_table(base::Isa::avx512)};
  return kTables[static_cast<size_t>(isa)];
}

const Kernels& active() {
  static const Kernels& table = kernels_for(base::settings().isa);
  return table;
}

}  // namespace pumice::kernels
