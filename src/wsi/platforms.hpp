// Declares the entry points that name a window system's types, without those systems' headers and their many macros.
#pragma once

#include <vulkan/vulkan_core.h>

// NOLINTBEGIN(readability-identifier-naming,bugprone-reserved-identifier): the window systems fix these names.
struct wl_display;
struct wl_surface;
struct xcb_connection_t;
using xcb_visualid_t = uint32_t;
using xcb_window_t = uint32_t;
using Display = struct _XDisplay;
using VisualID = unsigned long;
using Window = unsigned long;
// NOLINTEND(readability-identifier-naming,bugprone-reserved-identifier)

#include <vulkan/vulkan_wayland.h>
#include <vulkan/vulkan_xcb.h>
#include <vulkan/vulkan_xlib.h>

#include "platform_entry_points.gen.hpp"
