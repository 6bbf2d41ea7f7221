// The time from SPIR-V to a compute pipeline at several sizes of shader, and the speed of the code.
#include <string>

#include "bench.hpp"

namespace pumice::test {
namespace {

constexpr const char* kBuffers = R"(
  layout(binding = 0) buffer Data { vec4 data[]; };
  layout(binding = 1) buffer Words { uint words[]; };
)";

// About 70 instructions of lighting, with a branch, a loop and accesses to a buffer. Each # is the step's number.
constexpr const char* kStep = R"({
  vec3 light = normalize(data[#].xyz - position);
  float diffuse = max(dot(normal, light), 0);
  if (diffuse > 0.#) sum += diffuse * data[i + #].rgb;
  else normal = normalize(normal + light * 0.#);
  for (float t = diffuse; t < 2; t += 1.#) position += light * t;
})";

Spirv shader_of(int64_t steps) {
  std::string source = std::string(kBuffers) + R"(
    layout(local_size_x = 64) in;
    layout(constant_id = 0) const float kSalt = 0;
    void main() {
      uint i = gl_GlobalInvocationID.x;
      vec3 position = data[i].xyz, normal = vec3(0, 1, kSalt), sum = vec3(0);)";
  for (int64_t step = 0; step < steps; ++step) {
    for (const char letter : std::string(kStep))
      source += letter == '#' ? std::to_string(step + 1) : std::string(1, letter);
  }
  return compile_glsl(VK_SHADER_STAGE_COMPUTE_BIT, source + "data[i] = vec4(sum + position, 1); }");
}

double count_instructions(const Spirv& code) {
  constexpr size_t kHeaderWords = 5;
  double count = 0;
  for (size_t at = kHeaderWords; at < code.size(); at += code[at] >> 16) ++count;
  return count;
}

// A specialization constant makes every pipeline a new one.
void create_pipeline(benchmark::State& state, int64_t steps) {
  Bench bench(state);
  const Spirv code = shader_of(steps);
  const Buffer buffer = bench.buffer(4096);
  float salt = 0;
  const VkSpecializationMapEntry entry{0, 0, sizeof salt};
  const VkSpecializationInfo constants{1, &entry, sizeof salt, &salt};
  while (state.KeepRunning()) {
    ++salt;
    bench.compute_pipeline(code, {storage(buffer), storage(buffer)}, &constants);
  }
  state.counters["instructions"] = count_instructions(code);
}
PUMICE_BENCHMARK(small, create_pipeline, 6);
PUMICE_BENCHMARK(medium, create_pipeline, 70);
PUMICE_BENCHMARK(large, create_pipeline, 700);

// A million invocations, as a square of 1024 by 1024.
void run_kernel(benchmark::State& state, uint32_t width, uint32_t height, const char* body) {
  constexpr uint32_t kSide = 1024;
  Bench bench(state);
  const Buffer data = bench.buffer(VkDeviceSize{kSide} * kSide * 16);
  const Buffer words = bench.buffer(VkDeviceSize{kSide} * kSide * 4);
  const Pipeline pipeline = bench.compute_pipeline(
      kBuffers + ("layout(local_size_x = " + std::to_string(width) + ", local_size_y = " + std::to_string(height)) +
          R"() in;
        shared uint tile[256];
        void main() {
          uvec2 at = gl_GlobalInvocationID.xy;
          uint i = at.y * gl_NumWorkGroups.x * gl_WorkGroupSize.x + at.x, lane = gl_LocalInvocationIndex;)" +
          body + "}",
      {storage(data), storage(words)});
  bench.run([&](VkCommandBuffer commands) {
    vkCmdFillBuffer(commands, data, 0, VK_WHOLE_SIZE, 0x3F000000);
    vkCmdFillBuffer(commands, words, 0, VK_WHOLE_SIZE, 1);
  });
  bench.measure([&](VkCommandBuffer commands) {
    pipeline.bind(commands);
    vkCmdDispatch(commands, kSide / width, kSide / height, 1);
  });
}
PUMICE_BENCHMARK(words, run_kernel, 64, 1, "words[i] = words[i] * 3 + 1;");
PUMICE_BENCHMARK(words_8x8, run_kernel, 8, 8, "words[i] = words[i] * 3 + 1;");
PUMICE_BENCHMARK(vectors, run_kernel, 64, 1, "data[i] = data[i].yzwx * 0.5 + 0.25;");
PUMICE_BENCHMARK(stencil_8x8, run_kernel, 8, 8, R"(
  uint sum = 0;
  for (int y = -1; y <= 1; ++y)
    for (int x = -1; x <= 1; ++x) sum += words[clamp(int(at.y) + y, 0, 1023) * 1024 + clamp(int(at.x) + x, 0, 1023)];
  data[i].x = sum;)");
PUMICE_BENCHMARK(histogram, run_kernel, 256, 1, R"(
  tile[lane] = 0;
  barrier();
  atomicAdd(tile[(words[i] + i) * 2654435761u >> 24], 1);
  barrier();
  words[i] = tile[lane];)");
PUMICE_BENCHMARK(reduction, run_kernel, 256, 1, R"(
  tile[lane] = words[i];
  for (uint step = 128; step > 0; step >>= 1) {
    barrier();
    if (lane < step) tile[lane] += tile[lane + step];
  }
  if (lane == 0) words[i] = tile[0];)");
PUMICE_BENCHMARK(mandelbrot, run_kernel, 8, 8, R"(
  vec2 c = vec2(at) / 400 - vec2(2, 1.28), z = c;
  uint steps = 0;
  for (; steps < 100 && dot(z, z) < 4; ++steps) z = vec2(z.x * z.x - z.y * z.y, 2 * z.x * z.y) + c;
  words[i] = steps;)");
PUMICE_BENCHMARK(attraction, run_kernel, 64, 1, R"(
  vec3 position = data[i].xyz, force = vec3(0);
  for (uint k = 0; k < 64; ++k) {
    vec3 d = data[k].xyz - position;
    float r = inversesqrt(dot(d, d) + 0.01);
    force += d * (data[k].w * r * r * r);
  }
  words[i] = uint(length(force));)");

}  // namespace
}  // namespace pumice::test
