#include "stone.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <random>

namespace example {
namespace {

constexpr uint32_t kRings = 96;
constexpr uint32_t kSectors = 192;

// A flattened ball whose radius is disturbed by waves of falling length.
Vector stone_point(float ring, float sector) {
  const float polar = std::numbers::pi_v<float> * ring / kRings;
  const float turn = 2 * std::numbers::pi_v<float> * sector / kSectors;
  const Vector unit{std::sin(polar) * std::cos(turn), std::cos(polar), std::sin(polar) * std::sin(turn)};
  float radius = 1;
  for (int wave = 1; wave <= 24; ++wave) {
    const auto k = static_cast<float>(wave);
    const float along = unit[0] * std::sin(k * k) + unit[1] * std::cos(2.3F * k) + unit[2] * std::sin(5.1F * k);
    radius += std::sin((1 + k) * along + 7 * k) * 0.12F / (1 + k);
  }
  return {1.15F * radius * unit[0], 0.7F + 0.8F * radius * unit[1], radius * unit[2]};
}

Vertex stone_vertex(float ring, float sector) {
  const auto difference = [](const Vector& a, const Vector& b) {
    return Vector{a[0] - b[0], a[1] - b[1], a[2] - b[2]};
  };
  // A ring has no length at the poles, so normals are taken just beside them.
  const float beside = std::clamp(ring, 0.5F, kRings - 0.5F);
  const Vector u = difference(stone_point(beside, sector + 0.5F), stone_point(beside, sector - 0.5F));
  const Vector v = difference(stone_point(beside + 0.5F, sector), stone_point(beside - 0.5F, sector));
  Vector normal{u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]};
  const float length = std::hypot(normal[0], normal[1], normal[2]);
  for (float& coordinate : normal) coordinate /= length;
  return {stone_point(ring, sector), normal};
}

}  // namespace

Mesh make_mesh() {
  constexpr Vector kUp{0, 1, 0};
  Mesh mesh{{{{-60, 0, -10}, kUp}, {{60, 0, -10}, kUp}, {{-60, 0, 60}, kUp}, {{60, 0, 60}, kUp}}, {0, 1, 2, 2, 1, 3}};
  for (uint32_t ring = 0; ring <= kRings; ++ring) {
    for (uint32_t sector = 0; sector < kSectors; ++sector) {
      const auto here = static_cast<uint32_t>(mesh.vertices.size());
      const uint32_t next = here - sector + (sector + 1) % kSectors;
      mesh.vertices.push_back(stone_vertex(static_cast<float>(ring), static_cast<float>(sector)));
      if (ring < kRings)
        mesh.indices.insert(mesh.indices.end(), {here, here + kSectors, next, next, here + kSectors, next + kSectors});
    }
  }
  return mesh;
}

void paint_pores(std::span<uint32_t> texels, uint32_t side) {
  std::mt19937 random(1);
  std::vector<float> shades(texels.size());
  for (float& shade : shades) shade = 0.85F + static_cast<float>(random() % 100) * 0.0015F;
  for (int pore = 0; pore < 4000; ++pore) {
    const uint32_t left = random();
    const uint32_t top = random();
    const uint32_t size = 3 + random() % (pore % 16 == 0 ? 24 : 7);
    const auto from_centre = [&](uint32_t at) { return static_cast<float>(2 * at + 1) / static_cast<float>(size) - 1; };
    for (uint32_t i = 0; i < size * size; ++i) {
      const float distance = std::min(std::hypot(from_centre(i % size), from_centre(i / size)), 1.0F);
      shades[(top + i / size) % side * side + (left + i % size) % side] *= 0.12F + 0.88F * std::pow(distance, 3.0F);
    }
  }
  std::ranges::transform(shades, texels.begin(),
                         [](float shade) { return static_cast<uint32_t>(255 * shade) * 0x01010101; });
}

}  // namespace example
