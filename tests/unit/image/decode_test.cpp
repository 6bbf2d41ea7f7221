// Blocks are assembled field by field from the Khronos Data Format Specification, which also gives the expected texels.

#include <gmock/gmock.h>

#include <array>
#include <cstring>
#include <random>
#include <vector>

#include "image/decode/codec.hpp"
#include "image/format.hpp"

namespace pumice::image {
namespace {

using testing::Each;
using testing::ElementsAre;
using Bytes = std::array<uint8_t, 4>;
using Halves = std::array<uint16_t, 4>;

class Block {
 public:
  // Appends fields, from the lowest bit upwards.
  Block& put(unsigned bits, std::initializer_list<uint64_t> values) {
    for (uint64_t value : values) {
      for (unsigned i = 0; i < bits; ++i) set(position_++, value >> i & 1);
    }
    return *this;
  }

  // Appends a 64-bit word of ETC2 or EAC.
  Block& put_big_endian(uint64_t word) { return put(64, {__builtin_bswap64(word)}); }

  // ASTC weights run from the top bit downwards.
  Block& put_weights(unsigned bits, std::initializer_list<unsigned> values, unsigned repeats) {
    unsigned position = 127;
    while (repeats-- > 0) {
      for (unsigned value : values) {
        for (unsigned i = 0; i < bits; ++i) set(position--, value >> i & 1);
      }
    }
    return *this;
  }

  template <typename Texel>
  std::vector<Texel> decode(VkFormat format, unsigned width = 4, unsigned height = 4) const {
    std::vector<Texel> texels(size_t{width} * height);
    codec(format).decode(bytes_.data(), width, height, texels.data());
    return texels;
  }

 private:
  void set(unsigned position, uint64_t bit) { bytes_.at(position / 8) |= static_cast<std::byte>(bit << position % 8); }

  std::array<std::byte, 16> bytes_{};
  unsigned position_ = 0;
};

template <typename Texel>
std::vector<Texel> first(size_t count, std::vector<Texel> texels) {
  texels.resize(count);
  return texels;
}

TEST(Bc1, DescendingEndpointsGiveThirds) {
  const Block block = Block().put(16, {0xF800, 0x001F}).put(2, {0, 1, 2, 3});
  EXPECT_THAT(
      first(4, block.decode<Bytes>(VK_FORMAT_BC1_RGBA_UNORM_BLOCK)),
      ElementsAre(Bytes{255, 0, 0, 255}, Bytes{0, 0, 255, 255}, Bytes{170, 0, 85, 255}, Bytes{85, 0, 170, 255}));
}

TEST(Bc1, AscendingEndpointsGiveBlackThatIsTransparentOnlyWithAlpha) {
  const Block block = Block().put(16, {0x0000, 0x07E0}).put(2, {2, 3});
  EXPECT_THAT(first(2, block.decode<Bytes>(VK_FORMAT_BC1_RGBA_UNORM_BLOCK)),
              ElementsAre(Bytes{0, 128, 0, 255}, Bytes{}));
  EXPECT_EQ(block.decode<Bytes>(VK_FORMAT_BC1_RGB_UNORM_BLOCK)[1], (Bytes{0, 0, 0, 255}));
}

TEST(Bc2, HasExplicitAlphaAndNoThreeColorMode) {
  const Block block = Block().put(64, {0x5}).put(16, {0x0000, 0x07E0}).put(2, {3});
  EXPECT_EQ(block.decode<Bytes>(VK_FORMAT_BC2_UNORM_BLOCK)[0], (Bytes{0, 170, 0, 85}));
}

TEST(Bc3, AlphaHasSevenSteps) {
  const Block block = Block().put(8, {70, 0}).put(3, {2, 7});
  EXPECT_THAT(first(2, block.decode<Bytes>(VK_FORMAT_BC3_UNORM_BLOCK)),
              ElementsAre(Bytes{0, 0, 0, 60}, Bytes{0, 0, 0, 10}));
}

TEST(Bc4, AscendingEndpointsAddBothExtremes) {
  const Block block = Block().put(8, {0, 100}).put(3, {2, 6, 7});
  EXPECT_THAT(first(3, block.decode<uint16_t>(VK_FORMAT_BC4_UNORM_BLOCK)), ElementsAre(20 * 257, 0, 65535));
  EXPECT_THAT(first(3, block.decode<int16_t>(VK_FORMAT_BC4_SNORM_BLOCK)), ElementsAre(20 * 32767 / 127, -32767, 32767));
}

TEST(Bc5, MostNegativeEndpointIsMinusOne) {
  const Block block = Block().put(64, {127, 0x80});
  EXPECT_THAT((block.decode<std::array<int16_t, 2>>(VK_FORMAT_BC5_SNORM_BLOCK)), Each(ElementsAre(32767, -32767)));
}

TEST(Bc6h, EndpointsSpanTheFiniteHalfFloats) {
  const Block block = Block().put(5, {3}).put(10, {1023, 0, 511, 0, 1023, 513}).put(3, {0}).put(4, {15});
  EXPECT_THAT(first(2, block.decode<Halves>(VK_FORMAT_BC6H_UFLOAT_BLOCK)),
              ElementsAre(Halves{0x7BFF, 0, (511 * 64 + 32) * 31 / 64, 0x3C00},
                          Halves{0, 0x7BFF, (513 * 64 + 32) * 31 / 64, 0x3C00}));
  const std::vector<Halves> with_sign = block.decode<Halves>(VK_FORMAT_BC6H_SFLOAT_BLOCK);
  EXPECT_EQ(with_sign[0][2], 0x7BFF);
  EXPECT_EQ(with_sign[1][2], 0xFBFF);
}

TEST(Bc6h, HighBitsOfTheWidestModeAreReversedAndDeltasAreSigned) {
  const Block block =
      Block().put(5, {15}).put(10, {64, 0, 0}).put(4, {8}).put(6, {1}).put(20, {0}).put(3, {0}).put(4, {15});
  const std::vector<Halves> texels = block.decode<Halves>(VK_FORMAT_BC6H_UFLOAT_BLOCK);
  EXPECT_EQ(texels[0][0], 0x8040 * 31 / 64);
  EXPECT_EQ(texels[1][0], 0x8038 * 31 / 64);
}

TEST(Bc7, ModeSixAppendsParityBits) {
  const Block block = Block().put(7, {64, 0, 127, 10, 10, 127, 0, 1, 1}).put(1, {0, 1}).put(3, {0}).put(4, {15, 8});
  EXPECT_THAT(first(3, block.decode<Bytes>(VK_FORMAT_BC7_UNORM_BLOCK)),
              ElementsAre(Bytes{0, 20, 254, 2}, Bytes{255, 21, 1, 3}, Bytes{135, 21, 120, 3}));
}

TEST(Bc7, PartitionChoosesTheSubset) {
  // Partition 13 puts the lower two rows in the second subset.
  const Block block = Block().put(2, {2}).put(6, {13, 63, 0, 0, 0, 0, 0, 63, 0, 0, 0, 0, 0}).put(1, {1, 0});
  const std::vector<Bytes> texels = block.decode<Bytes>(VK_FORMAT_BC7_UNORM_BLOCK);
  EXPECT_EQ(texels[7], (Bytes{255, 2, 2, 255}));
  EXPECT_EQ(texels[8], (Bytes{0, 253, 0, 255}));
}

TEST(Bc7, RotationSwapsAlphaWithAChannel) {
  const Block block = Block().put(6, {32}).put(2, {2}).put(7, {0, 0, 127, 0, 0, 0}).put(8, {9});
  EXPECT_THAT(block.decode<Bytes>(VK_FORMAT_BC7_UNORM_BLOCK), Each(Bytes{0, 9, 0, 255}));
}

TEST(Bc7, ReservedModeIsTransparentBlack) {
  EXPECT_THAT(Block().put(8, {0, 255}).decode<Bytes>(VK_FORMAT_BC7_UNORM_BLOCK), Each(Bytes{}));
}

TEST(Etc2, IndividualModeColorsEachHalfAndIndexesByColumn) {
  const Block block = Block().put_big_endian(0x4B'2F'80'1C'0002'0002);
  const std::vector<Bytes> texels = block.decode<Bytes>(VK_FORMAT_ETC2_R8G8B8_UNORM_BLOCK);
  EXPECT_EQ(texels[1], (Bytes{68 + 2, 34 + 2, 136 + 2, 255}));
  EXPECT_EQ(texels[2], (Bytes{187 + 47, 255, 47, 255}));
  EXPECT_EQ(texels[4], (Bytes{68 - 8, 34 - 8, 136 - 8, 255}));
}

TEST(Etc2, RedOverflowSelectsTheTMode) {
  const Block block = Block().put_big_endian(0x04'F0'88'83'0000'0010);
  EXPECT_THAT(first(2, block.decode<Bytes>(VK_FORMAT_ETC2_R8G8B8_UNORM_BLOCK)),
              ElementsAre(Bytes{0, 255, 0, 255}, Bytes{142, 142, 142, 255}));
}

TEST(Etc2, BlueOverflowSelectsThePlanarMode) {
  const Block block = Block().put_big_endian(0x00'00'04'7F'0000'0000);
  EXPECT_THAT(first(3, block.decode<Bytes>(VK_FORMAT_ETC2_R8G8B8_UNORM_BLOCK)),
              ElementsAre(Bytes{0, 0, 0, 255}, Bytes{64, 0, 0, 255}, Bytes{128, 0, 0, 255}));
}

TEST(Etc2, PunchthroughDropsTheSmallModifiers) {
  const Block block = Block().put_big_endian(0x80'80'80'00'0010'0000);
  EXPECT_THAT(first(2, block.decode<Bytes>(VK_FORMAT_ETC2_R8G8B8A1_UNORM_BLOCK)),
              ElementsAre(Bytes{132, 132, 132, 255}, Bytes{}));
}

TEST(Eac, ModifiersAreScaledAndWidened) {
  const Block block = Block().put_big_endian(0x64'20'E000'0000'0000);
  EXPECT_EQ(block.decode<Bytes>(VK_FORMAT_ETC2_R8G8B8A8_UNORM_BLOCK)[0][3], 100 + 2 * 14);
  constexpr int kValue = 100 * 8 + 4 - 3 * 2 * 8;
  EXPECT_EQ(block.decode<uint16_t>(VK_FORMAT_EAC_R11_UNORM_BLOCK)[1], kValue << 5 | kValue >> 6);
  EXPECT_EQ(block.decode<int16_t>(VK_FORMAT_EAC_R11_SNORM_BLOCK)[0], 32767);
}

TEST(Astc, VoidExtentIsOneColor) {
  const Block block = Block().put(64, {0xFFFF'FFFF'FFFF'FDFC}).put(16, {0xFFFF, 0x8000, 0, 0x4000});
  EXPECT_THAT(block.decode<Halves>(VK_FORMAT_ASTC_12x10_UNORM_BLOCK, 12, 10), Each(Halves{0x3C00, 0x3800, 0, 0x3400}));
  EXPECT_THAT(block.decode<Bytes>(VK_FORMAT_ASTC_5x4_SRGB_BLOCK, 5, 4), Each(Bytes{255, 128, 0, 64}));
}

// A 4×4 grid of two-bit weights, one partition, and eight-bit endpoint values.
Block astc_block(unsigned endpoint_mode) {
  return Block().put(11, {0x42}).put(2, {0}).put(4, {endpoint_mode}).put_weights(2, {0, 1, 2, 3}, 4);
}

TEST(Astc, WeightsBlendTheEndpoints) {
  const Block block = astc_block(8).put(8, {0, 128, 64, 64, 10, 20});
  EXPECT_THAT(
      first(4, block.decode<Bytes>(VK_FORMAT_ASTC_4x4_SRGB_BLOCK)),
      ElementsAre(Bytes{0, 64, 10, 255}, Bytes{42, 64, 13, 255}, Bytes{86, 64, 17, 255}, Bytes{128, 64, 20, 255}));
}

TEST(Astc, DescendingEndpointsAreSwappedAndBlueContracted) {
  const Block block = astc_block(8).put(8, {200, 100, 200, 60, 200, 20});
  EXPECT_EQ(block.decode<Bytes>(VK_FORMAT_ASTC_4x4_SRGB_BLOCK)[0], (Bytes{60, 40, 20, 255}));
}

TEST(Astc, ACoarseGridIsInterpolated) {
  const std::vector<Bytes> texels = astc_block(0).put(8, {0, 128}).decode<Bytes>(VK_FORMAT_ASTC_5x5_SRGB_BLOCK, 5, 5);
  EXPECT_EQ(texels[2], (Bytes{64, 64, 64, 255}));
  EXPECT_EQ(texels[24], (Bytes{128, 128, 128, 255}));
}

TEST(Astc, ReservedModesAndHdrEndpointsAreMagenta) {
  for (const Block& block : {Block(), astc_block(11)}) {
    EXPECT_THAT(block.decode<Bytes>(VK_FORMAT_ASTC_4x4_SRGB_BLOCK), Each(Bytes{255, 0, 255, 255}));
  }
}

TEST(Codec, AnyBitsStayInsideTheOutput) {
  std::mt19937_64 random(1);
  for (const Format& format : all_formats()) {
    if (format.id < VK_FORMAT_BC1_RGB_UNORM_BLOCK || format.id > VK_FORMAT_ASTC_12x12_SRGB_BLOCK) continue;
    const Codec decoder = codec(format.id);
    const size_t bytes =
        size_t{format.block_width} * format.block_height * get_format(decoder.decoded_format).block_bytes;
    for (int round = 0; round < 2000; ++round) {
      const uint64_t block[2] = {random(), random()};
      std::vector<uint8_t> texels(bytes + 8, 7);
      decoder.decode(reinterpret_cast<const std::byte*>(block), format.block_width, format.block_height, texels.data());
      ASSERT_EQ(std::count(texels.end() - 8, texels.end(), 7), 8) << format.name;
    }
  }
}

}  // namespace
}  // namespace pumice::image
