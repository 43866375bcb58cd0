// What each pod earns of replenishment's objective. A thread takes a slot.
#include "affinity.cuh"

struct Arguments {
  const int* slots;  // [pods, WIDTH]
  Affinity affinity;
  int pods;
  float* earned;  // [pods, WIDTH]
};

// The pods that share a pair each get an equal part of what it earns in them all.
__device__ inline float part_of_pair(const Affinity& affinity, int one, int other) {
  if (!affinity.repeat) return entry(affinity.pairs, one, other);
  const int cell = triangle_cell(affinity.pairs, *affinity.pairs.salt, one, other);
  const int sharers = affinity.sharers[cell];
  const float value = affinity.pairs.values[cell], repeat = *affinity.repeat;
  if (sharers <= 1) return value;
  return value * (1.0f - powf(repeat, sharers)) / ((1.0f - repeat) * sharers);
}

__device__ inline void run(const Team& team, const Arguments& given) {
  if (given.affinity.repeat) count_sharers(team, given.affinity, given.slots, given.pods);
  for (int cell : team.threads(given.pods * WIDTH)) {
    const int slot = cell % WIDTH;
    const int* held = given.slots + cell - slot;
    float sum = base_worth(given.affinity, cell / WIDTH, held[slot]);
    for (int other = 0; other < slot; ++other)
      if (first_copy(held, other)) sum += part_of_pair(given.affinity, held[slot], held[other]);
    given.earned[cell] = first_copy(held, slot) ? sum : 0.0f;
  }
}

KERNEL(correlation)
