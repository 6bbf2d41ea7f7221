// The time from SPIR-V to a compute pipeline at several sizes of shader.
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

}  // namespace
}  // namespace pumice::test
