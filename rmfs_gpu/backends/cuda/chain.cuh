// What the kernels share that hold all of a problem's operators. One warp has one individual.
#pragma once
#include "common.cuh"

// As `_Task` in problems/common/kernel_operators.py.
enum Task { SCORE, IMPROVE, CROSS, MUTATE, REBUILD };

struct Call {
  const unsigned* key;
  const float* temperature;
  const int* destroyer;
  const int* repairer;
  float* value;  // the cost for SCORE, and else what the call has gained
  int task;
};

// Copies `count` items, and clears the padding up to `room`. With null it clears all.
template <class Item>
__device__ inline void copy_padded(Item* to, const Item* from, int count, int room) {
  for (int k : lanes(from ? count : 0)) to[k] = from[k];
  for (int k = (from ? count : 0) + lane(); k < room; k += WARP) to[k] = 0;
}

// As `atomicMax`, for a word that no other warp touches.
__device__ inline void bid_in_warp(Ticket* best, Ticket bid) {
  if (WARP > 1) atomicMax(best, bid);
  else if (bid > *best) *best = bid;
}

__device__ inline bool any_lane(bool holds) { return __ballot_sync(ALL_LANES, holds) != 0; }

// For a word that another lane may write meanwhile, where either value leads to the same result.
#ifdef __CUDACC__
__device__ inline int read_shared(const int* at) { return *(const volatile int*)at; }
__device__ inline void write_shared(int* at, int value) { *(volatile int*)at = value; }
#else
inline int read_shared(const int* at) { return __atomic_load_n(at, __ATOMIC_RELAXED); }
inline void write_shared(int* at, int value) { __atomic_store_n(at, value, __ATOMIC_RELAXED); }
#endif

// Unlike `fmaxf`, it is one instruction on a CPU too.
__device__ inline float greater(float a, float b) { return a > b ? a : b; }

// Calls `action` on those of `all` for which `holds`, while it returns true. They are found first,
// so that lanes act together, wherever in their ranges they find them.
template <class Test, class Action>
__device__ __forceinline__ bool for_those(Range all, Test holds, Action action) {
  for (int first = all.next; first < all.limit; first += 32) {
    unsigned found = 0;
    for (int k = 0; k < min(all.limit - first, 32); ++k) found |= (unsigned)holds(first + k) << k;
    for (; found; found &= found - 1)
      if (!action(first + __ffs(found) - 1)) return false;
  }
  return true;
}
