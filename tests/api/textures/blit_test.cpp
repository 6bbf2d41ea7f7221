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
