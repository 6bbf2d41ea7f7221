#version 450
#extension GL_GOOGLE_include_directive : require
#include "scene.glsl"

layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;

layout(location = 0) out vec3 world;
layout(location = 1) out vec3 world_normal;
layout(location = 2) flat out int instance;

void main() {
  vec4 stone = kStones[gl_InstanceIndex];
  mat3 turn = mat3(cos(stone.w), 0, sin(stone.w), 0, 1, 0, -sin(stone.w), 0, cos(stone.w));
  world = turn * position * stone.z + vec3(stone.x, 0, stone.y);
  world_normal = turn * normal;
  instance = gl_InstanceIndex;

  // The camera looks slightly down.
  vec3 view = mat3(1, 0, 0, 0, 0.956, -0.292, 0, 0.292, 0.956) * (world - kCamera);
  gl_Position = vec4(view.x * 1.7, view.y * -1.7 * 16 / 9, view.z - 0.1, view.z);
}
