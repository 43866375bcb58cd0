// Distance plus the aisle penalty, from each pod's visits. A block takes an individual.
// Dynamic shared memory: an int for each aisle.
#include "common.cuh"

KERNEL workload(
    const int* __restrict__ visits, const int* __restrict__ location,  // [individuals, pods]
    const float* __restrict__ near, const int* __restrict__ aisle,  // [locations]
    const int* __restrict__ limit,  // the highest load allowed, by total visits
    float delta, float breach, int individuals, int pods, int aisles,
    float* __restrict__ cost  // [individuals]
) {
  int* load = dynamic_shared();
  for (long long individual = blockIdx.x; individual < individuals; individual += gridDim.x) {
    for (int k = threadIdx.x; k < aisles; k += blockDim.x) load[k] = 0;
    __syncthreads();  // the loads are cleared
    float distance = 0.0f;
    for (int pod = threadIdx.x; pod < pods; pod += blockDim.x) {
      const int place = location[individual * pods + pod], count = visits[individual * pods + pod];
      distance += count * near[place];
      atomicAdd(load + aisle[place], count);
    }
    distance = block_sum(distance);  // its barriers also complete the loads

    if (threadIdx.x < WARP) {
      int total = 0, most = 0, least = 0x7fffffff, excess = 0;
      for (int k = threadIdx.x; k < aisles; k += WARP)
        total += load[k], most = max(most, load[k]), least = min(least, load[k]);
      for (int gap = WARP / 2; gap > 0; gap /= 2) {
        total += __shfl_xor_sync(ALL_LANES, total, gap);
        most = max(most, __shfl_xor_sync(ALL_LANES, most, gap));
        least = min(least, __shfl_xor_sync(ALL_LANES, least, gap));
      }
      for (int k = threadIdx.x; k < aisles; k += WARP) excess += max(load[k] - limit[total], 0);
      const float over = warp_sum((float)excess);
      const float published = over > 0.0f ? delta * (most - least) : 0.0f;
      if (threadIdx.x == 0) cost[individual] = distance + (breach > 0 ? breach * over : published);
    }
    __syncthreads();  // the loads are read, before the next individual clears them
  }
}
