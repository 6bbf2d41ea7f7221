// The LDR profile of "ASTC Compressed Texture Image Formats" in the Khronos Data Format Specification.

#include <algorithm>
#include <optional>

#include "image/decode/astc_integers.hpp"
#include "image/decode/blocks.hpp"

namespace pumice::image {
namespace {

constexpr Rgba16 kErrorColor = {0xFFFF, 0, 0xFFFF, 0xFFFF};
constexpr unsigned kMaxWeights = 64;
constexpr unsigned kMaxColorValues = 18;

using Color = std::array<int, 4>;
using Endpoints = std::array<Color, 2>;

struct Size {
  unsigned width;
  unsigned height;
};

struct WeightGrid {
  Size size;
  unsigned planes;
  astc::Range range;

  unsigned count() const { return size.width * size.height * planes; }
  unsigned bits() const { return range.encoded_bits(count()); }
};

// Zero for the reserved modes.
Size grid_size(uint32_t mode) {
  const unsigned a = bit_field(mode, 5, 2);
  const unsigned b = bit_field(mode, 7, 2);
  if ((mode & 3) != 0) {
    const Size sizes[] = {{b + 4, a + 2}, {b + 8, a + 2}, {a + 2, b + 8}, b < 2 ? Size{a + 2, b + 6} : Size{b, a + 2}};
    return sizes[bit_field(mode, 2, 2)];
  }
  if ((mode & 15) == 0) return {};
  const Size fixed[] = {{6, 10}, {10, 6}, {}, {}};
  const Size sizes[] = {{12, a + 2}, {a + 2, 12}, {a + 6, bit_field(mode, 9, 2) + 6}, fixed[a]};
  return sizes[b];
}

std::optional<WeightGrid> weight_grid(uint32_t mode, Size block) {
  const Size size = grid_size(mode);
  if (size.width == 0 || size.width > block.width || size.height > block.height) return std::nullopt;
  const uint32_t range = bit_field(mode, (mode & 3) != 0 ? 0 : 2, 2) << 1 | bit_field(mode, 4, 1);
  const uint32_t flags = (mode & 0x183) == 0x100 ? 0 : bit_field(mode, 9, 2);
  const WeightGrid grid{size, 1 + (flags >> 1), astc::range_by_size(range - 2 + 6 * (flags & 1))};
  if (grid.count() > kMaxWeights || grid.bits() < 24 || grid.bits() > 96) return std::nullopt;
  return grid;
}

Rgba16 void_extent_color(const BitReader& bits) {
  const bool unbounded = bits.peek(12, 26) == 0x3FFFFFF && bits.peek(38, 26) == 0x3FFFFFF;
  const bool ordered = bits.peek(12, 13) < bits.peek(25, 13) && bits.peek(38, 13) < bits.peek(51, 13);
  constexpr uint32_t kLowDynamicRange = 6;
  if (bits.peek(9, 3) != kLowDynamicRange || !(unbounded || ordered)) return kErrorColor;
  Rgba16 color{};
  for (unsigned c = 0; c < 4; ++c) color[c] = static_cast<uint16_t>(bits.peek(64 + 16 * c, 16));
  return color;
}

Color blue_contract(const Color& c) { return {(c[0] + c[2]) >> 1, (c[1] + c[2]) >> 1, c[2], c[3]}; }

// Modes 0, 4, 8 and 12 store both endpoints; 5, 9 and 13 store the second as an offset. Values alternate between them.
Endpoints paired_endpoints(uint32_t mode, const uint8_t* values) {
  Endpoints stored{Color{255, 255, 255, 255}, Color{255, 255, 255, 255}};
  for (size_t c = 0; c <= mode / 4; ++c) {
    stored[0][c] = values[2 * c];
    stored[1][c] = values[2 * c + 1];
    if (mode % 4 == 1) {
      stored[0][c] = stored[0][c] >> 1 | (stored[1][c] & 0x80);
      stored[1][c] = stored[0][c] + sign_extend(stored[1][c] >> 1, 6);
    }
  }
  if (mode < 8) {
    for (Color& color : stored) color = {color[0], color[0], color[0], color[1]};
    return stored;
  }
  auto sum = [](const Color& color) { return color[0] + color[1] + color[2]; };
  if (sum(stored[1]) >= sum(stored[0])) return stored;
  return {blue_contract(stored[1]), blue_contract(stored[0])};
}

// Nothing for the HDR modes.
std::optional<Endpoints> decode_endpoints(uint32_t mode, const uint8_t* v) {
  switch (mode) {
    case 1: {
      const int first = v[0] >> 2 | (v[1] & 0xC0);
      const int second = std::min(first + (v[1] & 0x3F), 255);
      return Endpoints{Color{first, first, first, 255}, Color{second, second, second, 255}};
    }
    case 6:
    case 10:
      return Endpoints{Color{v[0] * v[3] >> 8, v[1] * v[3] >> 8, v[2] * v[3] >> 8, mode == 6 ? 255 : v[4]},
                       Color{v[0], v[1], v[2], mode == 6 ? 255 : v[5]}};
    default:
      if (mode % 4 > 1) return std::nullopt;
      Endpoints endpoints = paired_endpoints(mode, v);
      for (Color& color : endpoints) {
        for (int& channel : color) channel = std::clamp(channel, 0, 255);
      }
      return endpoints;
  }
}

// "Partition Pattern Generation": each partition has a sawtooth over the block, and the highest one wins.
class Partitioning {
 public:
  Partitioning(uint32_t seed, unsigned count, bool small_block) : count_(count) {
    const uint32_t random = hash(seed + (count - 1) * 1024);
    const unsigned shifts[2] = {count == 3 ? 6U : 5U, (seed & 2) != 0 ? 4U : 5U};
    for (unsigned p = 0; p < count; ++p) {
      for (unsigned axis = 0; axis < 2; ++axis) {
        const uint32_t nibble = bit_field(random, 8 * p + 4 * axis, 4);
        slopes_[p][axis] = (nibble * nibble >> shifts[axis ^ (seed & 1)]) * (small_block ? 2 : 1);
      }
      phases_[p] = random >> (14 - 4 * p);
    }
  }

  unsigned at(unsigned x, unsigned y) const {
    std::array<uint32_t, 4> heights{};
    for (unsigned p = 0; p < count_; ++p) heights[p] = (slopes_[p][0] * x + slopes_[p][1] * y + phases_[p]) & 63;
    return static_cast<unsigned>(std::max_element(heights.begin(), heights.end()) - heights.begin());
  }

 private:
  static uint32_t hash(uint32_t p) {
    p = (p ^ p >> 15) * 0xEEDE0891;
    p = (p ^ p >> 5) * 0x10001;
    p ^= p >> 7;
    p ^= p >> 3;
    p ^= p << 6;
    return p ^ p >> 17;
  }

  unsigned count_;
  uint32_t slopes_[4][2]{};
  uint32_t phases_[4]{};
};

struct ColorData {
  unsigned partitions;
  unsigned second_plane_channel;
  std::optional<Endpoints> endpoints[4];
};

std::optional<ColorData> read_color_data(const BitReader& bits, const WeightGrid& grid) {
  ColorData data{.partitions = bits.peek(11, 2) + 1};
  const unsigned partitions = data.partitions;
  if (partitions == 4 && grid.planes == 2) return std::nullopt;
  const unsigned begin = partitions == 1 ? 17 : 29;
  unsigned end = 128 - grid.bits();

  std::array<uint32_t, 4> modes{};
  modes.fill(bits.peek(begin - 4, 4));
  if (const uint32_t selector = bits.peek(23, 2); partitions > 1 && selector != 0) {
    const unsigned extra_bits = 3 * partitions - 4;
    end -= extra_bits;
    const uint32_t fields = bits.peek(end, extra_bits) << 4 | modes[0];
    for (unsigned p = 0; p < partitions; ++p) {
      modes[p] = (selector - 1 + bit_field(fields, p, 1)) << 2 | bit_field(fields, partitions + 2 * p, 2);
    }
  }
  if (grid.planes == 2) end -= 2;
  data.second_plane_channel = grid.planes == 2 ? bits.peek(end, 2) : 4;

  unsigned starts[5]{};
  for (unsigned p = 0; p < partitions; ++p) starts[p + 1] = starts[p] + 2 * (modes[p] / 4 + 1);
  const unsigned count = starts[partitions];
  const std::optional<astc::Range> range = astc::color_range(count, static_cast<int>(end) - static_cast<int>(begin));
  if (count > kMaxColorValues || !range) return std::nullopt;
  uint8_t values[kMaxColorValues];
  astc::read_colors(bits.slice(begin, end - begin), *range, {values, count});
  for (unsigned p = 0; p < partitions; ++p) data.endpoints[p] = decode_endpoints(modes[p], values + starts[p]);
  return data;
}

// "Weight Infill". The grid is followed by padding, which the neighbours of its edge read with a factor of zero.
int infill(const uint8_t* weights, const WeightGrid& grid, Size block, unsigned x, unsigned y) {
  auto position = [](unsigned texel, unsigned texels, unsigned points) {
    return ((1024 + texels / 2) / (texels - 1) * texel * (points - 1) + 32) >> 6;
  };
  const unsigned s = position(x, block.width, grid.size.width);
  const unsigned t = position(y, block.height, grid.size.height);
  const size_t row = size_t{grid.size.width} * grid.planes;
  const uint8_t* corner = weights + (t >> 4) * row + size_t{s >> 4} * grid.planes;
  const unsigned right = s & 15;
  const unsigned down = t & 15;
  const unsigned both = (right * down + 8) >> 4;
  return static_cast<int>(corner[0] * (16 - right - down + both) + corner[grid.planes] * (right - both) +
                          corner[row] * (down - both) + corner[row + grid.planes] * both + 8) >>
         4;
}

uint16_t interpolate(int first, int second, int weight, bool srgb) {
  auto widen = [srgb](int value) { return value << 8 | (srgb ? 0x80 : value); };
  return static_cast<uint16_t>((widen(first) * (64 - weight) + widen(second) * weight + 32) >> 6);
}

}  // namespace

void decode_astc(const std::byte* block, unsigned width, unsigned height, bool srgb, Rgba16* texels) {
  const BitReader bits(block);
  const Size size{width, height};
  const std::optional<WeightGrid> grid = weight_grid(bits.peek(0, 11), size);
  const std::optional<ColorData> colors = grid ? read_color_data(bits, *grid) : std::nullopt;
  if (!grid || !colors) {
    constexpr uint32_t kVoidExtent = 0x1FC;
    std::fill_n(texels, width * height, bits.peek(0, 9) == kVoidExtent ? void_extent_color(bits) : kErrorColor);
    return;
  }
  uint8_t weights[kMaxWeights + 32]{};
  astc::read_weights(bits.reversed(), grid->range, {weights, grid->count()});
  const Partitioning partitioning(bits.peek(13, 10), colors->partitions, width * height < 31);

  for (unsigned y = 0; y < height; ++y) {
    for (unsigned x = 0; x < width; ++x) {
      Rgba16& texel = texels[y * width + x];
      const std::optional<Endpoints>& endpoints = colors->endpoints[colors->partitions > 1 ? partitioning.at(x, y) : 0];
      texel = kErrorColor;
      if (!endpoints) continue;
      const int first_plane = infill(weights, *grid, size, x, y);
      for (unsigned c = 0; c < 4; ++c) {
        const int weight = c == colors->second_plane_channel ? infill(weights + 1, *grid, size, x, y) : first_plane;
        texel[c] = interpolate((*endpoints)[0][c], (*endpoints)[1][c], weight, srgb);
      }
    }
  }
}

}  // namespace pumice::image
