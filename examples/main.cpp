// An ordinary Vulkan program: it paints pictures, checks them, and writes them as PNG files in the current folder.
#include <png.h>

#include <cstdio>
#include <stdexcept>
#include <string>

#include "clears.hpp"
#include "scene.hpp"

namespace example {
namespace {

void print_device(const Gpu& gpu) {
  VkPhysicalDeviceDriverProperties driver{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DRIVER_PROPERTIES};
  VkPhysicalDeviceProperties2 device{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, &driver};
  vkGetPhysicalDeviceProperties2(gpu.physical, &device);
  std::printf("device  %s\ndriver  %s\n", device.properties.deviceName, driver.driverInfo);
}

const char* write_png(const char* path, const Picture& picture) {
  png_image png{.version = PNG_IMAGE_VERSION,
                .width = picture.size.width,
                .height = picture.size.height,
                .format = PNG_FORMAT_RGBA};
  if (png_image_write_to_file(&png, path, 0, picture.pixels.data(), 0, nullptr) == 0) {
    throw std::runtime_error(std::string("cannot write ") + path + ": " + png.message);
  }
  return path;
}

void run() {
  Gpu gpu;
  print_device(gpu);
  std::printf("clears  every pixel is right; wrote %s\n", write_png("pumice-clears.png", paint_with_clears(gpu)));
  std::printf("fill    %.1f GB/s\n", measure_fill_rate(gpu));
  const Scene scene = draw_scene(gpu);
  std::printf("scene   %zu triangles at %ux%u with 4 samples in %.1f ms; wrote %s\n", scene.triangles,
              scene.picture.size.width, scene.picture.size.height, 1000 * scene.seconds,
              write_png("pumice-scene.png", scene.picture));
}

}  // namespace
}  // namespace example

int main() {
  try {
    example::run();
  } catch (const std::exception& error) {
    std::fprintf(stderr, "pumice-example: %s\n", error.what());
    return 1;
  }
}
