#version 450
#extension GL_GOOGLE_include_directive : require
#include "scene.glsl"

layout(binding = 0) uniform sampler2D pores;

layout(location = 0) in vec3 world;
layout(location = 1) in vec3 world_normal;
layout(location = 2) flat in int instance;

layout(location = 0) out vec4 color;

const vec3 kSun = normalize(vec3(-0.55, 0.7, -0.45));
const vec3 kSky = vec3(0.45, 0.58, 0.75);

// The share of the sun and of the sky that reaches this point, with each other stone taken for a ball.
vec2 exposure() {
  vec2 share = vec2(1);
  for (int i = 1; i < kStones.length(); ++i) {
    float radius = kStones[i].z;
    vec3 to_stone = vec3(kStones[i].x, 0.7 * radius, kStones[i].y) - world;
    float miss = length(to_stone - kSun * max(dot(to_stone, kSun), 0));
    if (i != instance) share *= vec2(smoothstep(0.8, 1.1, miss / radius), 1 - min(0.75 * radius * radius / dot(to_stone, to_stone), 1));
  }
  return share;
}

void main() {
  vec3 normal = normalize(world_normal);
  vec3 albedo;
  if (instance == 0) {
    vec2 tile = abs(fract(world.xz * 0.6 + 0.3) - 0.5);
    float joint = smoothstep(0.485, 0.495, max(tile.x, tile.y));
    albedo = mix(vec3(0.08, 0.2, 0.27), vec3(0.02, 0.05, 0.07), joint) * (0.75 + 0.25 * texture(pores, world.xz * 0.5).r);
  } else {
    vec3 weight = pow(abs(normal), vec3(6));
    vec3 seen = vec3(texture(pores, world.yz * 0.4).r, texture(pores, world.zx * 0.4).r, texture(pores, world.xy * 0.4).r);
    albedo = vec3(0.72, 0.66, 0.57) * dot(seen, weight) / dot(weight, vec3(1));
  }
  vec2 share = exposure();
  vec3 light = vec3(1.25, 1.12, 0.92) * max(dot(normal, kSun), 0) * share.x + kSky * (0.35 + 0.25 * normal.y) * share.y;
  color = vec4(mix(albedo * light, kSky, smoothstep(5, 30, distance(world, kCamera))), 1);
}
