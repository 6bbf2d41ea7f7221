#include "dispatch.hpp"

#include <algorithm>
#include <string_view>

#include "api/capabilities.hpp"
#include "api/failure.hpp"
#include "api/object.hpp"
#include "base/float_mode.hpp"
#include "wsi/platforms.hpp"

namespace pumice::icd {
namespace {

#include "wrappers.gen.inc"

// A cast between function types is not a constant expression, and the table must need no code at load time.
template <auto kFunction>
PFN_vkVoidFunction address_of() {
  return reinterpret_cast<PFN_vkVoidFunction>(kFunction);
}

// One way for a command to be available. A name has a row for each version or extension that brings it.
struct Row {
  const char* name;
  PFN_vkVoidFunction (*address)();
  api::Level level;
  uint32_t core_version;  // Zero if it comes with the extension.
  api::Extension extension;
};

constexpr Row kRows[] = {
#include "commands.gen.inc"
};

template <typename Accept>
PFN_vkVoidFunction find(const char* name, const Accept& accept) {
  if (name == nullptr) return nullptr;
  const std::string_view wanted = name;
  const Row* row = std::ranges::lower_bound(kRows, wanted, {}, [](const Row& r) { return std::string_view(r.name); });
  for (; row != std::end(kRows) && row->name == wanted; ++row) {
    if (accept(*row)) return row->address();
  }
  return nullptr;
}

// Device extensions count as soon as they are offered, since no device has been created yet.
bool instance_offers(VkInstance instance, const Row& row) {
  if (row.core_version != 0 || api::extension_level(row.extension) == api::Level::device) return true;
  return api::enabled_interface(instance).has(row.extension);
}

}  // namespace

VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL get_instance_proc_addr(VkInstance instance, const char* name) {
  return find(name, [&](const Row& row) {
    if (row.address == address_of<get_instance_proc_addr>) return true;
    if (instance == VK_NULL_HANDLE) return row.level == api::Level::global;
    return row.level != api::Level::global && instance_offers(instance, row);
  });
}

PFN_vkVoidFunction get_physical_device_proc_addr(VkInstance instance, const char* name) {
  return find(name, [&](const Row& row) {
    return instance != VK_NULL_HANDLE && row.level == api::Level::physical_device && instance_offers(instance, row);
  });
}

VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL get_device_proc_addr(VkDevice device, const char* name) {
  return find(name, [&](const Row& row) {
    if (device == VK_NULL_HANDLE || row.level != api::Level::device) return false;
    const api::EnabledInterface& enabled = api::enabled_interface(device);
    return row.core_version != 0 ? row.core_version <= enabled.api_version : enabled.has(row.extension);
  });
}

}  // namespace pumice::icd
