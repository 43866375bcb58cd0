// What the kernels share. NVRTC has no standard headers, so none is included.
// Every kernel takes any number of blocks, and a block of whole warps up to MOST_THREADS.
#pragma once

#define MOST_THREADS 256
// With no figure for the blocks on a processor, the compiler spills to save registers.
#define KERNEL extern "C" __global__ void __launch_bounds__(MOST_THREADS, 4)

constexpr int WARP = 32;
constexpr int MOST_WARPS = MOST_THREADS / WARP;
constexpr unsigned ALL_LANES = 0xffffffffu;

#ifdef __CUDACC__
__device__ inline int* dynamic_shared() {
  extern __shared__ int words[];
  return words;
}
#endif

// Every lane gets the sum. The order of additions is fixed, so results repeat exactly.
__device__ inline float warp_sum(float value) {
  for (int gap = WARP / 2; gap > 0; gap /= 2) value += __shfl_xor_sync(ALL_LANES, value, gap);
  return value;
}

// Every thread of the block must call it, and gets the sum.
__device__ inline float block_sum(float value) {
  __shared__ float of_warp[MOST_WARPS];
  value = warp_sum(value);
  if (threadIdx.x % WARP == 0) of_warp[threadIdx.x / WARP] = value;
  __syncthreads();  // the warps' sums are written
  float total = 0.0f;
  for (unsigned warp = 0; warp < blockDim.x / WARP; ++warp) total += of_warp[warp];
  __syncthreads();  // and read, before another call writes them again
  return total;
}

// The counter hash of search/noise.py.
__device__ inline unsigned mix(unsigned h) {
  h = (h ^ (h >> 16)) * 0x85EBCA6Bu;
  h = (h ^ (h >> 13)) * 0xC2B2AE35u;
  return h ^ (h >> 16);
}

__device__ inline unsigned fold(unsigned key, unsigned counter) {
  return mix(mix(counter + key) ^ key);
}

__device__ inline float uniform(unsigned bits) { return ((bits >> 9) + 0.5f) / 8388608.0f; }

__device__ inline float exponential(unsigned bits) { return -logf(uniform(bits)); }

__device__ inline int below(unsigned bits, int limit) { return (int)(bits % (unsigned)limit); }
