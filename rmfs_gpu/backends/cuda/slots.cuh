// Pods as rows of slots. The width is a constant, so that loops over slots unroll.
#pragma once
#include "common.cuh"

#ifndef WIDTH
#define WIDTH 8
#endif

constexpr int SWAPS = WIDTH * WIDTH;  // between two pods

// Whether no earlier slot of the pod holds the same SKU.
__device__ inline bool first_copy(const int* held, int slot) {
  bool first = true;
  for (int earlier = 0; earlier < WIDTH; ++earlier)
    first &= (earlier >= slot) | (held[earlier] != held[slot]);
  return first;
}

__device__ inline int copies(const int* held, int sku) {
  int count = 0;
  for (int slot = 0; slot < WIDTH; ++slot) count += held[slot] == sku;
  return count;
}

// Two pods that may swap, in a warp's shared memory. Arrays of slots have the first pod's, then
// the second's. Swap number a * WIDTH + b trades slot a of the first for slot b of the second.
struct PodPair {
  int held[2 * WIDTH];
  int own_copies[2 * WIDTH];  // of the slot's SKU in its pod
  int other_copies[2 * WIDTH];  // and in the other pod
  int counted[2 * WIDTH];  // whether it is the first of those in its pod
  float leaving[2 * WIDTH];  // what its SKU is worth where it is
  float joining[2 * WIDTH];  // and in the other pod
  float spread[2 * WIDTH];  // the scale of the temperature for it
  int neighbours[2 * WIDTH];  // the groups of the pod's other SKUs, for re-slotting
  int carried[2 * WIDTH];  // whether taking its SKU out adds a move
  int stored_there[2 * WIDTH];  // whether the other pod holds its SKU today
  float gain[SWAPS];
  float score[SWAPS];  // with luck and the price of moves
};

#ifdef WARP_WORDS
static_assert(sizeof(PodPair) <= 4 * WARP_WORDS, "the launch must give a warp room for a pair");
#endif

// By a warp: `visit(swap, a, b)` with the two entries of the pair. A lane always has the same
// swaps.
template <class Visit>
__device__ inline void for_each_swap(Visit visit) {
#if LANES > 1
  for (int swap : lanes(SWAPS)) visit(swap, swap / WIDTH, WIDTH + swap % WIDTH);
#else
  for (int a = 0; a < WIDTH; ++a)
    AS_VECTOR for (int b = 0; b < WIDTH; ++b) visit(a * WIDTH + b, a, WIDTH + b);
#endif
}
