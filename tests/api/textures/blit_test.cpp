#include <gmock/gmock.h>

#include "api/api_test.hpp"

namespace pumice::test {
namespace {

using testing::Each;
using testing::ElementsAre;

VkImageBlit whole_levels(const Image& source, uint32_t from, const Image& destination, uint32_t to) {
  const auto corner = [](const Image& image, uint32_t level) {
    return std::bit_cast<VkOffset3D>(image.level_extent(level));
  };
  return {{source.aspects(), from, 0, source.layers},
          {{}, corner(source, from)},
          {destination.aspects(), to, 0, destination.layers},
          {{}, corner(destination, to)}};
}

template <typename Fixture>
class BlitFixture : public Fixture {
 protected:
  void blit(const Image& source, const Image& destination, const VkImageBlit& region, VkFilter filter) {
    this->submit([&](VkCommandBuffer commands) {
      vkCmdBlitImage(commands, source, kGeneral, destination, kGeneral, 1, &region, filter);
    });
  }
};
using Blit = BlitFixture<ApiTest>;
using BadBlit = BlitFixture<UnvalidatedTest>;

TEST_F(Blit, EachMipLevelIsTheMeanOfTheOneBefore) {
  const Image chain = image({.extent = {128, 128, 1}, .levels = 8, .layers = 2});
  Bytes finer = random_bytes(size_t{128} * 128 * 4 * 2, 1);
  upload(chain, finer);
  for (uint32_t level = 1; level < chain.levels; ++level) {
    blit(chain, chain, whole_levels(chain, level - 1, chain, level), VK_FILTER_LINEAR);
    const Bytes coarser = download(chain, level);
    const size_t row = size_t{4} * (128 >> level);
    for (size_t i = 0; i < coarser.size(); ++i) {
      const size_t at = i / row * 4 * row + i % row / 4 * 8 + i % 4;
      ASSERT_NEAR(coarser[i], (finer[at] + finer[at + 4] + finer[at + 2 * row] + finer[at + 2 * row + 4]) / 4.0, 0.5);
    }
    finer = coarser;
  }
}

// Whether an image can be sampled may decide its layout, which must not show in the result.
TEST_F(Blit, HalvingRoundsAlikeInEveryLayoutAndAtEveryOffset) {
  const Bytes finer = random_bytes(size_t{160} * 80 * 4, 2);
  for (uint32_t variant = 0; variant < 8; ++variant) {
    const auto usage = [&](uint32_t bit) { return (variant & bit) != 0 ? VkFlags{VK_IMAGE_USAGE_SAMPLED_BIT} : 0; };
    const Image source = image({.extent = {160, 80, 1}, .usage = usage(1)});
    const Image destination = image({.extent = {80, 40, 1}, .usage = usage(2)});
    upload(source, finer);
    Bytes expected(size_t{80} * 40 * 4, 7);
    upload(destination, expected);
    const int32_t first = variant < 4 ? 0 : 3;
    const VkImageBlit region{{kColor, 0, 0, 1},
                             {{2 * first, 2 * first, 0}, {160, 80, 1}},
                             {kColor, 0, 0, 1},
                             {{first, first, 0}, {80, 40, 1}}};
    blit(source, destination, region, VK_FILTER_LINEAR);
    for (int32_t i = 0; i < std::ssize(expected); ++i) {
      const int32_t x = i / 4 % 80;
      const int32_t y = i / 320;
      const int32_t at = y * 1280 + x * 8 + i % 4;
      if (x >= first && y >= first)
        expected[i] = (finer[at] + finer[at + 4] + finer[at + 640] + finer[at + 644] + 2) / 4;
    }
    EXPECT_TRUE(download(destination) == expected) << variant;
  }
}

TEST_F(Blit, SrgbIsFilteredInLinearLight) {
  const Image chain = image({.format = VK_FORMAT_B8G8R8A8_SRGB, .extent = {2, 1, 1}, .levels = 2});
  upload(chain, Bytes{0, 255, 9, 0, 255, 255, 9, 254});
  blit(chain, chain, whole_levels(chain, 0, chain, 1), VK_FILTER_LINEAR);
  EXPECT_THAT(download(chain, 1), ElementsAre(188, 255, 9, 127));
}

TEST_F(Blit, DecodesACompressedSource) {
  const Image source = image({VK_FORMAT_BC1_RGB_UNORM_BLOCK, {4, 4, 1}});
  const Image destination = image({VK_FORMAT_B8G8R8A8_UNORM, {9, 3, 1}});
  upload(source, std::vector<uint64_t>{0xF800});
  blit(source, destination, whole_levels(source, 0, destination, 0), VK_FILTER_LINEAR);
  EXPECT_THAT(download<uint32_t>(destination), Each(0xFFFF0000));
}

TEST_F(Blit, ScalesDepthAndStencilTogether) {
  const Image source = image({VK_FORMAT_D32_SFLOAT_S8_UINT, {2, 1, 1}});
  const Image destination = image({VK_FORMAT_D32_SFLOAT_S8_UINT, {4, 1, 1}});
  upload(source, std::vector{0.25F, 0.75F}, 0, kDepth);
  upload(source, Bytes{3, 200}, 0, kStencil);
  blit(source, destination, whole_levels(source, 0, destination, 0), VK_FILTER_NEAREST);
  EXPECT_THAT(download<float>(destination, 0, kDepth), ElementsAre(0.25F, 0.25F, 0.75F, 0.75F));
  EXPECT_THAT(download(destination, 0, kStencil), ElementsAre(3, 3, 200, 200));
}

TEST_F(BadBlit, ARegionThatReachesOutsideDoesThePartInside) {
  const Image source = image({VK_FORMAT_R8_UNORM, {4, 1, 1}});
  const Image destination = image({.format = VK_FORMAT_R8_UNORM, .extent = {4, 1, 1}, .layers = 2});
  upload(source, Bytes{1, 2, 3, 4});
  upload(destination, Bytes(8, 9));
  const VkImageBlit region{{kColor, 0, 0, 1}, {{}, {4, 1, 1}}, {kColor, 0, 0, 1}, {{2, 0, 0}, {6, 1, 1}}};
  EXPECT_THAT(messages_from([&] { blit(source, destination, region, VK_FILTER_NEAREST); }),
              testing::HasSubstr("vkCmdBlitImage"));
  EXPECT_THAT(download(destination), ElementsAre(9, 9, 1, 2, 9, 9, 9, 9));
}

}  // namespace
}  // namespace pumice::test
