// Copies and resolves of images, on the device and on the host.
#include "api/model.hpp"

namespace pumice::test {
namespace {

// One for each size of texel.
constexpr VkFormat kSizes[] = {VK_FORMAT_R8_UINT,        VK_FORMAT_R8G8_UINT,        VK_FORMAT_R8G8B8_UINT,
                               VK_FORMAT_R32_UINT,       VK_FORMAT_R16G16B16_UINT,   VK_FORMAT_R32G32_UINT,
                               VK_FORMAT_R32G32B32_UINT, VK_FORMAT_R32G32B32A32_UINT};

using CopyImage = ApiTest;

TEST_F(CopyImage, BufferRowsAndSlicesMayBePadded) {
  for (const VkFormat format : kSizes) {
    Model texture(*this, {.format = format, .extent = {90, 75, 1}, .levels = 2, .layers = 4});
    const size_t size = texel_bytes(format, kColor);
    const Box box{{3, 5, 1}, {38, 29, 2}, 1};
    VkBufferImageCopy region = texture.copy_of(kColor, box);
    region.bufferOffset = 4 * size;
    region.bufferRowLength = 41;
    region.bufferImageHeight = 33;
    Bytes expected = random_bytes(3000 * size, 7);
    const Buffer staging = buffer_of(expected);

    submit([&](VkCommandBuffer commands) { vkCmdCopyBufferToImage(commands, staging, texture, kGeneral, 1, &region); });
    texture.write(kColor, box, &expected[region.bufferOffset], {41, 33});
    EXPECT_TRUE(texture.agrees());

    region.imageOffset = {6, 1, 0};
    submit([&](VkCommandBuffer commands) { vkCmdCopyImageToBuffer(commands, texture, kGeneral, staging, 1, &region); });
    texture.read(kColor, {{6, 1, 1}, box.extent, 1}, &expected[region.bufferOffset], {41, 33});
    EXPECT_TRUE(same_bytes(staging.bytes(), expected)) << format;
  }
}

TEST_F(CopyImage, SlicesAndLayersAreInterchangeable) {
  Model volume(*this, {.extent = {20, 24, 6}, .type = VK_IMAGE_TYPE_3D});
  Model array(*this, {.extent = {30, 30, 1}, .layers = 5}, 2);
  submit([&](VkCommandBuffer commands) {
    copy_image(commands, kColor, array, {{5, 2, 1}, {17, 9, 3}}, volume, {{1, 8, 2}, {17, 9, 3}});
    barrier(commands);
    copy_image(commands, kColor, volume, {{0, 0, 4}, {20, 20, 2}}, array, {{4, 4, 0}, {20, 20, 2}});
  });
  EXPECT_TRUE(volume.agrees());
  EXPECT_TRUE(array.agrees());
}

TEST_F(CopyImage, FormatsOfOneSizeExchangeRawBytes) {
  Model floats(*this, {.format = VK_FORMAT_R16G16_SFLOAT});
  Model srgb(*this, {.format = VK_FORMAT_B8G8R8A8_SRGB}, 2);
  submit([&](VkCommandBuffer commands) {
    copy_image(commands, kColor, srgb, srgb.whole_level(), floats, floats.whole_level());
  });
  EXPECT_TRUE(srgb.agrees());
}

TEST_F(CopyImage, ATexelBecomesACompressedBlock) {
  const Model texels(*this, {.format = VK_FORMAT_R32G32_UINT, .extent = {5, 3, 1}});
  const Image compressed = image({.format = VK_FORMAT_BC1_RGB_UNORM_BLOCK, .extent = {20, 12, 1}});
  const Buffer blocks = buffer(5UL * 3 * 8);
  submit([&](VkCommandBuffer commands) {
    const VkImageCopy region{{kColor, 0, 0, 1}, {}, {kColor, 0, 0, 1}, {}, texels.extent};
    vkCmdCopyImage(commands, texels, kGeneral, compressed, kGeneral, 1, &region);
    barrier(commands);
    const VkBufferImageCopy whole = compressed.level_copy();
    vkCmdCopyImageToBuffer(commands, compressed, kGeneral, blocks, 1, &whole);
  });
  EXPECT_TRUE(same_bytes(blocks.bytes(), download(texels)));
}

TEST_F(CopyImage, CopiesWithinOneImage) {
  Model texture(*this, {.extent = {200, 200, 1}, .levels = 2});
  submit([&](VkCommandBuffer commands) {
    copy_image(commands, kColor, texture, box_of({{33, 1}, {30, 190}}), texture, box_of({{2, 7}, {30, 190}}));
    barrier(commands);
    copy_image(commands, kColor, texture, texture.whole_level(1), texture, box_of({{50, 50}, {100, 100}}));
  });
  EXPECT_TRUE(texture.agrees());
}

TEST_F(CopyImage, CopiesImagesLargeEnoughForAllThreads) {
  Model source(*this, {.extent = {2100, 2060, 1}});
  Model target(*this, {.extent = {2100, 2060, 1}}, 2);
  submit([&](VkCommandBuffer commands) {
    copy_image(commands, kColor, target, box_of({{3, 1}, {2090, 2050}}), source, box_of({{8, 6}, {2090, 2050}}));
  });
  EXPECT_TRUE(target.agrees());
}

TEST_F(CopyImage, ResolveWritesOnlyItsRegion) {
  Model samples(*this, {.extent = {100, 90, 1}, .layers = 2, .samples = VK_SAMPLE_COUNT_4_BIT});
  Model target(*this, {.extent = {150, 150, 1}, .layers = 3});
  submit([&](VkCommandBuffer commands) {
    render(commands, {.area = {{10, 20}, {50, 61}}, .colors = {cleared(samples.view, {{0, 1, 0, 1}})}, .layers = 2});
    barrier(commands);
    const VkImageResolve region{{kColor, 0, 1, 1}, {5, 6, 0}, {kColor, 0, 2, 1}, {62, 31, 0}, {80, 81, 1}};
    vkCmdResolveImage(commands, samples, kGeneral, target, kGeneral, 1, &region);
  });
  samples.fill(kColor, {{10, 20, 0}, {50, 61, 2}}, color_value({{0, 1, 0, 1}}));
  target.copy(kColor, {{62, 31, 2}, {80, 81, 1}}, samples, {{5, 6, 1}, {80, 81, 1}});
  EXPECT_TRUE(target.agrees());
}

class HostCopy : public UnvalidatedTest {
 protected:
  static constexpr Box kBox{{9, 61, 1}, {100, 30, 1}};

  Model host_image(uint32_t seed) {
    return {*this, {.extent = {130, 100, 1}, .usage = VK_IMAGE_USAGE_HOST_TRANSFER_BIT, .layers = 2}, seed};
  }
  void write(Model& target, const Box& box, const Bytes& bytes, VkHostImageCopyFlags flags = 0) {
    const VkBufferImageCopy part = target.copy_of(kColor, box);
    const VkMemoryToImageCopy region{VK_STRUCTURE_TYPE_MEMORY_TO_IMAGE_COPY,
                                     nullptr,
                                     bytes.data(),
                                     0,
                                     0,
                                     part.imageSubresource,
                                     part.imageOffset,
                                     part.imageExtent};
    const VkCopyMemoryToImageInfo info{
        VK_STRUCTURE_TYPE_COPY_MEMORY_TO_IMAGE_INFO, nullptr, flags, target, kGeneral, 1, &region};
    VK_CHECK(DEVICE_FUNCTION(vkCopyMemoryToImageEXT)(device, &info));
  }
  Bytes read(const Model& source, const Box& box, size_t size, VkHostImageCopyFlags flags = 0) {
    Bytes bytes(size);
    const VkBufferImageCopy part = source.copy_of(kColor, box);
    const VkImageToMemoryCopy region{VK_STRUCTURE_TYPE_IMAGE_TO_MEMORY_COPY,
                                     nullptr,
                                     bytes.data(),
                                     0,
                                     0,
                                     part.imageSubresource,
                                     part.imageOffset,
                                     part.imageExtent};
    const VkCopyImageToMemoryInfo info{
        VK_STRUCTURE_TYPE_COPY_IMAGE_TO_MEMORY_INFO, nullptr, flags, source, kGeneral, 1, &region};
    VK_CHECK(DEVICE_FUNCTION(vkCopyImageToMemoryEXT)(device, &info));
    return bytes;
  }
  void clear(Model& target) {
    submit([&](VkCommandBuffer commands) {
      clear_image(commands, target, color_value({{1, 0, 0.2F, 1}}), {target.whole()});
    });
  }
};

TEST_F(HostCopy, ReadsAndWritesThroughAClear) {
  Model texture = host_image(1);
  clear(texture);
  const Bytes texels = random_bytes(100UL * 30 * 4, 5);
  EXPECT_TRUE(repeats(read(texture, kBox, texels.size()), {255, 0, 51, 255}));
  write(texture, kBox, texels);
  texture.write(kColor, kBox, texels.data());
  EXPECT_TRUE(texture.agrees());
  EXPECT_TRUE(same_bytes(read(texture, kBox, texels.size()), texels));
}

TEST_F(HostCopy, CopiesBetweenImages) {
  Model source = host_image(1);
  Model target = host_image(2);
  const VkImageCopy2 region{VK_STRUCTURE_TYPE_IMAGE_COPY_2,
                            nullptr,
                            {kColor, 0, 0, 1},
                            {1, 2, 0},
                            {kColor, 0, 1, 1},
                            {9, 61, 0},
                            kBox.extent};
  const VkCopyImageToImageInfo info{
      VK_STRUCTURE_TYPE_COPY_IMAGE_TO_IMAGE_INFO, nullptr, 0, source, kGeneral, target, kGeneral, 1, &region};
  VK_CHECK(DEVICE_FUNCTION(vkCopyImageToImageEXT)(device, &info));
  target.copy(kColor, kBox, source, {{1, 2, 0}, kBox.extent});
  EXPECT_TRUE(target.agrees());
}

TEST_F(HostCopy, TheOpaqueFormCarriesAClear) {
  Model source = host_image(1);
  Model target = host_image(2);
  clear(source);
  VkSubresourceHostMemcpySize size{VK_STRUCTURE_TYPE_SUBRESOURCE_HOST_MEMCPY_SIZE};
  VkSubresourceLayout2 layout{VK_STRUCTURE_TYPE_SUBRESOURCE_LAYOUT_2, &size};
  const VkImageSubresource2 subresource{VK_STRUCTURE_TYPE_IMAGE_SUBRESOURCE_2, nullptr, {kColor, 0, 1}};
  DEVICE_FUNCTION(vkGetImageSubresourceLayout2EXT)(device, source, &subresource, &layout);
  const Box layer = box_of(area_of(source), 1);
  write(target, layer, read(source, layer, size.size, VK_HOST_IMAGE_COPY_MEMCPY), VK_HOST_IMAGE_COPY_MEMCPY);
  target.copy(kColor, layer, source, layer);
  EXPECT_TRUE(target.agrees());
}

}  // namespace
}  // namespace pumice::test
