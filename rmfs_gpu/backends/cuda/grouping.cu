// Grouping's objective: each group earns what it would with its best centroid. A block takes an
// individual, and a thread a possible centroid, so that a warp reads a member's row side by side.
// Dynamic shared memory: an int for each thread.
#include "common.cuh"

// Floats as unsigned numbers in the same order, none of them 0: an integer maximum is exact.
__device__ inline unsigned ordered(float value) {
  const unsigned bits = __float_as_uint(value);
  return bits >> 31 ? ~bits : bits | 0x80000000u;
}

__device__ inline float unordered(unsigned key) {
  return __uint_as_float(key >> 31 ? key & 0x7fffffffu : ~key);
}

KERNEL grouping(
    const int* __restrict__ pod,  // [individuals, skus]
    const float* __restrict__ similarity,  // [member, centroid]
    int individuals, int skus, int pods,
    float* __restrict__ cost,  // [individuals]
    unsigned* scratch  // [blocks, pods]
) {
  int* tile = dynamic_shared();
  unsigned* best = scratch + (long long)blockIdx.x * pods;
  const int threads = blockDim.x, thread = threadIdx.x;

  for (long long individual = blockIdx.x; individual < individuals; individual += gridDim.x) {
    const int* label = pod + individual * skus;
    for (int k = thread; k < pods; k += threads) best[k] = 0;
    for (int centroid = thread; centroid - thread < skus; centroid += threads) {
      const int own = centroid < skus ? label[centroid] : -1;
      float pull = 0.0f;
      for (int first = 0; first < skus; first += threads) {
        if (first + thread < skus) tile[thread] = label[first + thread];
        __syncthreads();  // the members' pods are loaded
        for (int member = first; member < min(first + threads, skus); ++member)
          if (tile[member - first] == own) pull += similarity[(long long)member * skus + centroid];
        __syncthreads();  // and read
      }
      if (centroid < skus) atomicMax(best + own, ordered(pull));
    }
    __syncthreads();  // every group has its best
    float sum = 0.0f;
    for (int k = thread; k < pods; k += threads) sum += best[k] ? unordered(best[k]) : 0.0f;
    sum = block_sum(sum);
    if (thread == 0) cost[individual] = -sum;
  }
}
