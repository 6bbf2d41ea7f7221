// Compute kernels of the common shapes.
#include <random>

#include "bench/bench.hpp"

namespace pumice::test {
namespace {

constexpr uint32_t kWords = 1 << 22;

// `main` reads kWords random numbers below one as `x`, `x4` or `bits`, and writes `y`, `y4` or `counts`.
void kernel(benchmark::State& state, uint32_t invocations, uint32_t group_size, const char* main) {
  Bench bench(state);
  std::mt19937 random(1);
  std::vector<float> numbers(kWords);
  for (float& number : numbers) number = std::uniform_real_distribution<float>()(random);
  const Pipeline pipeline =
      bench.compute_pipeline(R"(
    #extension GL_KHR_shader_subgroup_arithmetic : require
    layout(binding = 0) readonly buffer X { float x[]; };
    layout(binding = 0) readonly buffer X4 { vec4 x4[]; };
    layout(binding = 0) readonly buffer Bits { uint bits[]; };
    layout(binding = 1) buffer Y { float y[]; };
    layout(binding = 1) buffer Y4 { vec4 y4[]; };
    layout(binding = 1) buffer Counts { uint counts[]; };
    #define I gl_GlobalInvocationID.x
    #define L gl_LocalInvocationID.x
    layout(local_size_x = )" + std::to_string(group_size) +
                                 ") in;" + main,
                             {storage(bench.buffer_of(numbers)), storage(bench.filled_buffer(size_t{4} * kWords, 0))});
  bench.measure([&](VkCommandBuffer commands) {
    pipeline.bind(commands);
    vkCmdDispatch(commands, invocations / group_size, 1, 1);
  });
}

PUMICE_BENCHMARK(scale, kernel, kWords, 256, "void main() { y[I] = 2 * x[I] + 1; }");
PUMICE_BENCHMARK(scale_vectors, kernel, kWords / 4, 64, "void main() { y4[I] = 2 * x4[I] + 1; }");
PUMICE_BENCHMARK(groups_of_one, kernel, 65535, 1, "void main() { y[I] = sin(x[I]) * exp(x[I + 1]); }");
PUMICE_BENCHMARK(tree_sum, kernel, kWords, 256, R"(shared float part[256];
  void main() {
    part[L] = x[I];
    for (uint step = 128; step > 0; step /= 2) { barrier(); if (L < step) part[L] += part[L + step]; }
    if (L == 0) y[gl_WorkGroupID.x] = part[0];
  })");
PUMICE_BENCHMARK(subgroup_scan, kernel, kWords, 128, "void main() { y[I] = subgroupInclusiveAdd(x[I]); }");
PUMICE_BENCHMARK(histogram, kernel, kWords / 16, 256, R"(shared uint bins[256];
  void main() {
    bins[L] = 0;
    barrier();
    for (uint i = 0; i < 16; ++i) atomicAdd(bins[bits[i * 262144 + I] >> 8 & 255], 1);
    barrier();
    atomicAdd(counts[L], bins[L]);
  })");
PUMICE_BENCHMARK(compaction, kernel, kWords / 4, 64,
                 "void main() { if (x[I] < 0.5) y[16 + atomicAdd(counts[0], 1) % 1048576] = x[I]; }");
PUMICE_BENCHMARK(bodies, kernel, 4096, 64, R"(void main() {
    vec3 own = x4[I].xyz, pull = vec3(0);
    for (uint other = 0; other < 4096; ++other) {
      vec4 body = x4[other];
      vec3 way = body.xyz - own;
      float nearness = inversesqrt(dot(way, way) + 0.01);
      pull += way * (body.w * nearness * nearness * nearness);
    }
    y4[I] = vec4(pull, 0);
  })");
PUMICE_BENCHMARK(blur, kernel, kWords, 64, R"(const float weights[9] = {1, 8, 28, 56, 70, 56, 28, 8, 1};
  void main() {
    float sum = 0;
    for (int tap = 0; tap < 9; ++tap) sum += weights[tap] * x[clamp(int(I) + tap - 4, 0, 4194303)];
    y[I] = sum;
  })");
PUMICE_BENCHMARK(private_sort, kernel, kWords / 64, 64, R"(void main() {
    float items[16];
    for (int i = 0; i < 16; ++i) {
      float item = x[I * 16 + i];
      int at = i;
      for (; at > 0 && items[at - 1] > item; --at) items[at] = items[at - 1];
      items[at] = item;
    }
    y[I] = items[8];
  })");

PUMICE_BENCHMARK(matrix_vector, kernel, 2048, 64, R"(void main() {
    float sum = 0;
    for (uint k = 0; k < 2048; ++k) sum += x[I * 2048 + k] * x[k];
    y[I] = sum;
  })");
PUMICE_BENCHMARK(quantized_dot, kernel, kWords / 32, 32, R"(void main() {
    float sum = 0;
    for (uint k = 0; k < 4; ++k) {
      uint block = (gl_WorkGroupID.x * 4 + k) * 32 + L, codes = bits[block * 5];
      float scale = unpackHalf2x16(bits[block * 5 + 4] & 0x3FFF).x;
      for (int i = 0; i < 8; ++i) sum += (float(bitfieldExtract(codes, 4 * i, 4)) - 8) * scale * x[(k * 32 + L) * 8 + i];
    }
    sum = subgroupAdd(sum);
    if (subgroupElect()) y[I] = sum;
  })");
PUMICE_BENCHMARK(convolution, kernel, 65536, 64, R"(void main() {
    uint column = I % 256, row = I / 256;
    vec4 sum = vec4(0);
    for (uint channel = 0; channel < 16; ++channel)
      for (int tap = 0; tap < 9; ++tap) {
        ivec2 at = ivec2(column, row) + ivec2(tap % 3, tap / 3) - 1;
        if (all(lessThan(uvec2(at), uvec2(256)))) sum += x[(channel * 256 + at.y) * 256 + at.x] * x4[channel * 9 + tap];
      }
    y4[I] = max(sum, 0);
  })");
PUMICE_BENCHMARK(softmax, kernel, kWords / 16, 64, R"(shared float part[64];
  #define REDUCE(join, value) part[L] = value; \
    for (uint s = 32; s > 0; s /= 2) { barrier(); if (L < s) part[L] = join(part[L], part[L + s]); } \
    barrier(); value = part[0]; barrier();
  float add(float a, float b) { return a + b; }
  void main() {
    uint row = gl_WorkGroupID.x * 1024;
    float most = 0, sum = 0;
    for (uint k = L; k < 1024; k += 64) most = max(most, x[row + k]);
    REDUCE(max, most)
    for (uint k = L; k < 1024; k += 64) sum += exp(x[row + k] - most);
    REDUCE(add, sum)
    for (uint k = L; k < 1024; k += 64) y[row + k] = exp(x[row + k] - most) / sum;
  })");
PUMICE_BENCHMARK(transpose, kernel, kWords, 256, R"(shared float tile[16][17];
  void main() {
    uvec2 own = uvec2(L % 16, L / 16), corner = uvec2(gl_WorkGroupID.x % 128, gl_WorkGroupID.x / 128) * 16;
    tile[own.y][own.x] = x[(corner.y + own.y) * 2048 + corner.x + own.x];
    barrier();
    y[(corner.x + own.y) * 2048 + corner.y + own.x] = tile[own.x][own.y];
  })");
PUMICE_BENCHMARK(bitonic_sort, kernel, kWords / 8, 256, R"(shared uint keys[256];
  void main() {
    keys[L] = bits[I];
    for (uint size = 2; size <= 256; size *= 2)
      for (uint gap = size / 2; gap > 0; gap /= 2) {
        barrier();
        uint other = L ^ gap;
        if (other > L) {
          uint a = keys[L], b = keys[other];
          if (a > b == ((L & size) == 0)) { keys[L] = b; keys[other] = a; }
        }
      }
    barrier();
    counts[I] = keys[L];
  })");
PUMICE_BENCHMARK(binary_search, kernel, kWords / 8, 64, R"(void main() {
    uint low = 0, high = 65536;
    while (low < high) { uint middle = (low + high) / 2; if (x[middle] < x[I]) low = middle + 1; else high = middle; }
    counts[I] = low;
  })");
PUMICE_BENCHMARK(stencil, kernel, kWords / 4, 64, R"(void main() {
    ivec2 at = ivec2(I % 1024, I / 1024);
    float sum = 0;
    for (int tap = 0; tap < 9; ++tap) {
      ivec2 near = clamp(at + ivec2(tap % 3, tap / 3) - 1, 0, 1023);
      sum += x[near.y * 1024 + near.x];
    }
    y[I] = sum;
  })");
PUMICE_BENCHMARK(hash_chain, kernel, kWords / 16, 64, R"(void main() {
    uint state = bits[I];
    for (uint round = 0; round < 64 + (bits[0] & 1); ++round) {
      state = state * 747796405 + 2891336453u;
      state = (state >> (state >> 28) + 4 ^ state) * 277803737;
    }
    counts[I] = state;
  })");
PUMICE_BENCHMARK(matrix_product, kernel, 256 * 256, 256, R"(void main() {
    float sum = 0;
    for (uint k = 0; k < 256; ++k) sum += x[gl_WorkGroupID.x * 256 + k] * x[65536 + k * 256 + L];
    y[I] = sum;
  })");
PUMICE_BENCHMARK(bouncing_rays, kernel, 256 * 256, 64, R"(void main() {
    vec3 from = vec3(0.5, 0.5, -1), way = normalize(vec3(I % 256, I / 256, 256) - vec3(128, 128, 0)), light = vec3(0);
    for (int bounce = 1; bounce <= 4; ++bounce) {
      float nearest = 1e9;
      uint hit = 0;
      for (uint ball = 0; ball < 64; ++ball) {
        vec3 to = x4[ball].xyz - from;
        float along = dot(to, way), room = along * along - dot(to, to) + 0.01;
        if (room > 0 && along > 0.1 && along - sqrt(room) < nearest) { nearest = along - sqrt(room); hit = ball; }
      }
      if (nearest == 1e9) break;
      from += way * nearest;
      way = reflect(way, normalize(from - x4[hit].xyz));
      light += x4[64 + hit].rgb / bounce;
    }
    y4[I] = vec4(light, 1);
  })");

}  // namespace
}  // namespace pumice::test
