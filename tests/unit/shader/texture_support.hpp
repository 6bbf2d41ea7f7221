// Images in ordinary memory, and a way to run one image operation on sixteen lanes of operands.
#pragma once

#include <array>
#include <bit>
#include <cstring>
#include <functional>
#include <memory>
#include <random>
#include <vector>

#include "available_isas.hpp"
#include "shader/texture/describe.hpp"
#include "shader/texture/image_operation.hpp"
#include "shader/texture/routines.hpp"

namespace pumice::shader::test {

// The interpreter, and the back ends that this processor can run.

// Starts as random bytes.
class TestImage {
 public:
  explicit TestImage(const image::ImageShape& shape);

  const image::Storage& storage() const { return storage_; }
  const image::Format& format() const { return *storage_.layout.shape.format; }
  VkExtent3D extent(uint32_t level = 0) const { return storage_.layout.extent(0, level); }
  image::Slices slices(uint32_t level = 0, uint32_t plane = 0) const;
  std::vector<std::byte> bytes() const;

  std::byte* texel(uint32_t x, uint32_t y, uint32_t slice = 0, uint32_t level = 0, uint32_t plane = 0) const {
    return storage_.surface(plane, level, slice).address(x, y);
  }
  // For channels of 8-bit UNORM or 32-bit floats, red first.
  std::array<double, 4> color(uint32_t x, uint32_t y, uint32_t slice = 0, uint32_t level = 0) const;

  // Of the whole image, after `adjust`. It is good until the next call.
  ImageDescriptor view(const std::function<void(ViewShape&)>& adjust = {});

 private:
  struct alignas(64) Line {
    std::array<std::byte, 64> bytes;
  };

  image::Storage storage_;
  std::vector<Line> memory_;
  LevelTables tables_;
};

template <typename T>
using Lanes = std::array<T, jit::kLanes>;

// The operands and results of one call, as rows of sixteen words.
struct Rows {
  template <typename T>
  void set(unsigned row, unsigned lane, T value) {
    inputs[row][lane] = std::bit_cast<uint32_t>(value);
  }
  float input(unsigned row, unsigned lane) const { return std::bit_cast<float>(inputs[row][lane]); }
  float real(unsigned channel, unsigned lane) const { return std::bit_cast<float>(outputs[channel][lane]); }
  std::array<uint32_t, 4> words(unsigned lane) const {
    return {outputs[0][lane], outputs[1][lane], outputs[2][lane], outputs[3][lane]};
  }

  std::array<Lanes<uint32_t>, 12> inputs{};
  std::array<Lanes<uint32_t>, 4> outputs{};
};

// What the test builds its code from.
struct Inputs {
  jit::Value operator[](unsigned row) const { return builder.load_lanes({.base = rows, .offset = row * 64}); }

  jit::Builder& builder;
  jit::Pointer rows;
};

// Compiles `body` for every usable instruction set. A call runs them all, and expects the same bits from each.
class LaneProgram {
 public:
  explicit LaneProgram(const std::function<Color(const Inputs&, ImageRoutines&)>& body);

  void operator()(Rows& rows) const;

 private:
  std::vector<std::unique_ptr<ImageRoutines>> caches_;
  std::vector<std::unique_ptr<jit::Routine>> routines_;
};

// The descriptors must outlive the program. Coordinates are the first four rows, and `adjust` adds other operands.
struct OperationSetup {
  const ImageDescriptor& image;
  const SamplerDescriptor* sampler = nullptr;
  ImageAction action = ImageAction::sample;
  ImageType type;
  std::function<void(ImageOperation&, const Inputs&)> adjust;
  bool inlined = true;
};

LaneProgram compile_operation(const OperationSetup& setup);

}  // namespace pumice::shader::test
