// The mesh and the texture of the example's scene, both computed.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

namespace example {

using Vector = std::array<float, 3>;

struct Vertex {
  Vector position;
  Vector normal;
};

// A floor, which is the first kFloorIndices indices, and a stone that lies on it.
struct Mesh {
  static constexpr uint32_t kFloorIndices = 6;

  std::vector<Vertex> vertices;
  std::vector<uint32_t> indices;
};

Mesh make_mesh();

// Fills a square of RGBA texels with a grey, porous pattern that tiles.
void paint_pores(std::span<uint32_t> texels, uint32_t side);

}  // namespace example
