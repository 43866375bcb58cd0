// Replenishment's objective, dense or sparse. A block scores a tile of one individual's pods.
// Dynamic shared memory: 2 * tile * width ints.
#include "common.cuh"
#include "pair_table.cuh"

KERNEL correlation(
    const int* __restrict__ slots,  // [individuals, pods, width]
    const float* __restrict__ pairs_values, const int* __restrict__ pairs_owners,
    int pairs_kind, int pairs_size, unsigned pairs_salt,
    const float* __restrict__ beside_values, const int* __restrict__ beside_owners,
    int beside_kind, int beside_size, unsigned beside_salt,
    const float* __restrict__ alone,  // [blank + 1]
    int individuals, int pods, int width, int blank, int tile,
    float* __restrict__ earned  // [individuals, tiles]
) {
  const PairTable pairs{pairs_values, pairs_owners, pairs_kind, pairs_size, pairs_salt};
  const PairTable beside{beside_values, beside_owners, beside_kind, beside_size, beside_salt};
  int* held = dynamic_shared();
  int* present = held + tile * width;
  const int tiles = (pods + tile - 1) / tile;

  for (long long job = blockIdx.x; job < (long long)individuals * tiles; job += gridDim.x) {
    const int first_pod = (int)(job % tiles) * tile;
    const int cells = min(tile, pods - first_pod) * width;
    const int* source = slots + (job / tiles * pods + first_pod) * width;
    for (int cell = threadIdx.x; cell < cells; cell += blockDim.x) held[cell] = source[cell];
    __syncthreads();  // the tile is loaded
    for (int cell = threadIdx.x; cell < cells; cell += blockDim.x) {
      const int slot = cell % width;
      present[cell] = first_copy(held + cell - slot, slot) ? held[cell] : blank;
    }
    __syncthreads();  // its repeats are blanked
    float sum = 0.0f;
    for (int cell = threadIdx.x; cell < cells; cell += blockDim.x) {
      const int sku = present[cell];
      if (sku == blank) continue;
      sum += alone[sku] + beside.at(first_pod + cell / width, sku);
      for (int other = cell - cell % width; other < cell; ++other)
        sum += pairs.at(sku, present[other]);
    }
    sum = block_sum(sum);
    if (threadIdx.x == 0) earned[job] = sum;
  }
}
