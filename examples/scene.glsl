// The x, z, size and turn of each instance. The first is the floor, and the others are stones.
const vec4 kStones[] = {{0, 0, 1, 0}, {0, 0, 1, 0.4}, {-2.1, 0.5, 0.55, 2}, {1.8, -0.7, 0.42, 4.1}, {2.6, 2.8, 0.8, 1.1}};
const vec3 kCamera = vec3(0, 2.3, -5);
