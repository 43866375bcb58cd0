// Replenishment's objective, as `Tables` in problems/replenishment/objective.py has it.
#pragma once
#include "pair_table.cuh"
#include "slots.cuh"

struct Affinity {
  PairTable pairs;
  PairTable beside;  // [pods, skus + 1] with the SKUs that are stored
  const float* alone;  // [skus + 1], or null
  const float* repeat;  // what a pair earns in a further pod, over the last; null is all of it
  int* sharers;  // with `repeat`: the pods that hold the pair in each cell of `pairs`
};

// What a SKU earns in a pod that holds no other new SKU.
__device__ inline float base_worth(const Affinity& affinity, int pod, int sku) {
  return entry(affinity.beside, pod, sku) + (affinity.alone ? affinity.alone[sku] : 0.0f);
}

__device__ inline void add_sharers(const Affinity& affinity, int one, int other, int change) {
  const int cell = triangle_cell(affinity.pairs, *affinity.pairs.salt, one, other);
  if (cell < 2 * affinity.pairs.size) atomicAdd(affinity.sharers + cell, change);
}

__device__ inline void count_sharers(
    const Team& team, const Affinity& affinity, const int* slots, int pods
) {
  int* sharers = affinity.sharers;
  for (int cell : team.threads(2 * affinity.pairs.size + 1)) sharers[cell] = 0;
  team.sync();  // the counts are cleared
  for (int cell : team.threads(pods * WIDTH)) {
    const int slot = cell % WIDTH;
    const int* held = slots + cell - slot;
    if (!first_copy(held, slot)) continue;
    for (int other = 0; other < slot; ++other)
      if (first_copy(held, other)) add_sharers(affinity, held[slot], held[other], 1);
  }
  team.sync();  // and made
}
