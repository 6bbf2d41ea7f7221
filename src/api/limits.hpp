// The device's limits that belong to the API layer.
#pragma once

#include <vulkan/vulkan_core.h>

#include "base/math.hpp"

namespace pumice::api {

constexpr uint32_t kMaxImageSide = 16384;
constexpr uint32_t kMaxImageDepth = 2048;
constexpr uint32_t kMaxImageLayers = 2048;
constexpr uint32_t kMaxViews = 16;
constexpr uint32_t kMaxDescriptors = 1 << 20;
constexpr uint32_t kMaxInlineUniformBytes = 4096;
constexpr VkSampleCountFlags kSampleCounts =
    VK_SAMPLE_COUNT_1_BIT | VK_SAMPLE_COUNT_2_BIT | VK_SAMPLE_COUNT_4_BIT | VK_SAMPLE_COUNT_8_BIT;

// Generated code addresses an image with 32-bit offsets, counted in words.
constexpr VkDeviceSize kMaxImageBytes = 16 * GiB - MiB;
constexpr VkDeviceSize kMaxBufferBytes = 1024 * GiB;

// Of every resource's memory: tiles and vectors then start on cache lines.
constexpr VkDeviceSize kResourceAlignment = kCacheLine;

}  // namespace pumice::api
