#include <gmock/gmock.h>

#include <bit>
#include <cmath>
#include <limits>

#include "support/formats.hpp"
#include "texture_support.hpp"

namespace pumice::shader::test {
namespace {

using image::Format;
using image::get_format;
using image::Numeric;
using testing::ElementsAre;

LaneProgram decoder(const Format& format) {
  return LaneProgram([&](const Inputs& in, ImageRoutines&) {
    return decode_texel(format, {jit::UInt(in[0]), jit::UInt(in[1]), jit::UInt(in[2]), jit::UInt(in[3])});
  });
}

LaneProgram encoder(const Format& format) {
  return LaneProgram([&](const Inputs& in, ImageRoutines&) {
    const TexelWords words = encode_texel(format, {in[0], in[1], in[2], in[3]});
    return Color{words[0], words[1], words[2], words[3]};
  });
}

template <typename T>
uint32_t encode(VkFormat format, std::array<T, 4> color) {
  Rows rows;
  for (unsigned c = 0; c < 4; ++c) rows.set(c, 0, color[c]);
  encoder(get_format(format))(rows);
  return rows.outputs[0][0];
}

uint32_t encode_floats(VkFormat format, std::array<float, 4> color) { return encode(format, color); }

uint64_t field(const std::array<uint32_t, 4>& words, const image::Channel& channel) {
  return words[channel.offset / 32] >> channel.offset % 32 & ((uint64_t{1} << channel.bits) - 1);
}

double small_float(uint64_t code, int mantissa_bits) {
  const auto exponent = static_cast<int>(code >> mantissa_bits & 31);
  const double fraction = std::ldexp(static_cast<double>(code % (1U << mantissa_bits)), -mantissa_bits);
  if (exponent == 31) return fraction == 0 ? INFINITY : NAN;
  return exponent == 0 ? std::ldexp(fraction, -14) : std::ldexp(1 + fraction, exponent - 15);
}

// "Fixed-Point Data Conversions", the small floats and the sRGB EOTF.
double channel_value(const Format& format, const image::Channel& channel, const std::array<uint32_t, 4>& words) {
  const uint64_t code = field(words, channel);
  const double range = std::ldexp(1, channel.bits);
  const auto plain = static_cast<double>(code);
  const double with_sign = plain >= range / 2 ? plain - range : plain;
  if (format.shared_exponent) return std::ldexp(plain, static_cast<int>(words[0] >> 27) - 24);
  switch (channel.numeric) {
    case Numeric::unorm: return plain / (range - 1);
    case Numeric::snorm: return std::max(with_sign / (range / 2 - 1), -1.0);
    case Numeric::srgb: return pumice::test::linear_from_srgb(plain / 255);
    case Numeric::uint:
    case Numeric::uscaled: return plain;
    case Numeric::sint:
    case Numeric::sscaled: return with_sign;
    case Numeric::ufloat: return small_float(code, channel.bits - 5);
    case Numeric::sfloat: break;
  }
  if (channel.bits == 32) return std::bit_cast<float>(static_cast<uint32_t>(code));
  return small_float(code, 10) * (with_sign < 0 ? -1 : 1);
}

double decoded_value(const Format& format, uint32_t word) {
  if (format.numeric == Numeric::uint) return word;
  if (format.numeric == Numeric::sint) return static_cast<int32_t>(word);
  return std::bit_cast<float>(word);
}

void check_texel(const Format& format, const std::array<uint32_t, 4>& texel, const std::array<uint32_t, 4>& decoded,
                 const std::array<uint32_t, 4>& encoded) {
  for (unsigned c = 0; c < 4; ++c) {
    const image::Channel& channel = format.channels[c];
    const double actual = decoded_value(format, decoded[c]);
    if (channel.bits == 0) {
      ASSERT_EQ(actual, c == 3 ? 1 : 0);
      continue;
    }
    const double expected = channel_value(format, channel, texel);
    const double again = channel_value(format, channel, encoded);
    const double tolerance = channel.numeric == Numeric::srgb ? 4e-4 : 2e-7;
    if (std::isnan(expected)) {
      ASSERT_TRUE(std::isnan(actual) && std::isnan(again));
    } else {
      ASSERT_TRUE(actual == expected || (std::abs(expected) != 1 && std::abs(actual / expected - 1) <= tolerance))
          << actual << " for " << expected;
      ASSERT_EQ(again, expected);
    }
  }
}

TEST(Texel, EveryFormatDecodesByTheSpecificationAndEncodesBack) {
  std::mt19937 random(1);
  for (const Format& format : image::all_formats()) {
    if (format.block_width != 1 || format.plane_count != 1 || format.widest_channel_bits() > 32) continue;
    SCOPED_TRACE(format.name);
    const LaneProgram decode = decoder(format);
    const LaneProgram encode = encoder(format);
    for (uint32_t round = 0; round < 40; ++round) {
      // The first rounds hold every byte value.
      Rows rows;
      for (uint32_t i = 0; i < 4 * jit::kLanes; ++i) {
        rows.set(i % 4, i / 4, round < 16 ? (round * 16 + i / 4) * 0x01010101 : static_cast<uint32_t>(random()));
      }
      decode(rows);
      Rows back;
      std::ranges::copy(rows.outputs, back.inputs.begin());
      encode(back);
      for (unsigned lane = 0; lane < jit::kLanes; ++lane) {
        const auto& in = rows.inputs;
        ASSERT_NO_FATAL_FAILURE(check_texel(format, {in[0][lane], in[1][lane], in[2][lane], in[3][lane]},
                                            rows.words(lane), back.words(lane)));
      }
    }
  }
}

TEST(Texel, FixedPointClampsAndTakesNanAsZero) {
  EXPECT_EQ(encode_floats(VK_FORMAT_R8G8B8A8_UNORM, {-1, 7, NAN, 0.251F}), 0x4000FF00U);
  EXPECT_EQ(encode_floats(VK_FORMAT_R8G8B8A8_SNORM, {-7, INFINITY, NAN, -0.25F}), 0xE0007F81U);
  EXPECT_EQ(encode_floats(VK_FORMAT_B8G8R8A8_SRGB, {0.5F, 2, NAN, 0.25F}), 0x40BCFF00U);
  EXPECT_EQ(encode_floats(VK_FORMAT_R16G16_SSCALED, {-1e9F, 2.6F, 0, 0}), 0x00038000U);
}

TEST(Texel, IntegersSaturate) {
  EXPECT_EQ(encode<uint32_t>(VK_FORMAT_A2B10G10R10_UINT_PACK32, {5000, 1, 0, 4}), 0xC00007FFU);
  EXPECT_EQ(encode<int32_t>(VK_FORMAT_R8G8B8A8_SINT, {-500, 500, -1, 1}), 0x01FF7F80U);
}

TEST(Texel, SmallFloatsHaveNoSignAndStayFinite) {
  EXPECT_EQ(encode_floats(VK_FORMAT_B10G11R11_UFLOAT_PACK32, {-5, 1e30F, INFINITY, 0}), 0x3E0U << 22 | 0x7BFU << 11);
}

TEST(Texel, SharedExponentRisesWhenTheMantissaRoundsUp) {
  EXPECT_EQ(encode_floats(VK_FORMAT_E5B9G9R9_UFLOAT_PACK32, {0.9995F, 0.5F, -1, 0}), 16U << 27 | 128U << 9 | 256U);
}

TEST(Texel, WideChannelsAreTwoWords) {
  Rows rows;
  for (uint32_t i = 0; i < 4; ++i) rows.set(i, 0, i + 1);
  LaneProgram([](const Inputs& in, ImageRoutines&) {
    const Format& format = get_format(VK_FORMAT_R64G64_SFLOAT);
    const Color color = decode_texel(format, {jit::UInt(in[0]), jit::UInt(in[1]), jit::UInt(in[2]), jit::UInt(in[3])});
    const TexelWords words = encode_texel(format, {color[1], color[3]});
    return Color{words[0], words[1], words[2], words[3]};
  })(rows);
  EXPECT_THAT(rows.words(0), ElementsAre(3, 4, 0, 0x3FF00000));
}

TEST(Texel, DepthIsTheCorrectlyRoundedQuotient) {
  for (const VkFormat id : {VK_FORMAT_D16_UNORM, VK_FORMAT_X8_D24_UNORM_PACK32}) {
    const Format& format = get_format(id);
    const uint32_t one = (1U << format.depth_bits) - 1;
    // All the small codes, and then ever fewer, with each power of two.
    for (uint32_t base = 0; base <= one; base += std::max(std::bit_floor(base) >> 12, 1U)) {
      for (const uint32_t code : {base, one - base}) {
        ASSERT_EQ(jit::Float(decode_texel(format, {jit::UInt(code)})[0]).constant_value(),
                  static_cast<float>(code) / static_cast<float>(one))
            << code;
      }
    }
  }
}

}  // namespace
}  // namespace pumice::shader::test
