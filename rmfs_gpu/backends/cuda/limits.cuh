// The rules of storage and the cap on moves, as `Limits` in problems/storage/limits.py has them.
#pragma once
#include "pairing.cuh"
#include "slots.cuh"

struct Limits {
  const int* stored;  // [pods, WIDTH] as it stands today; null if there are no limits
  const int* homes;  // [skus + 1, choices] pods that hold each SKU today, or -1
  const bool* fixed;  // [pods, WIDTH]
  const int* size;  // [pods, WIDTH]
  const bool* fits;  // [skus + 1, sizes]
  const int* group;  // [skus + 1] one bit
  const int* foes;  // [skus + 1] the bits of the groups that it must not share a pod with
  const int* load;  // [skus + 1] a slot's weight; null if pods have no limit
  const int* room;  // [pods] that limit
  int choices, sizes;
  Cap cap;
};

// The home of a SKU that has moved into the pod, or -1. Without these, no move would be undone.
__device__ inline int home_of_guest(
    const Limits& limits, const int* held, int pod, int blank, unsigned key
) {
  if (uniform(draw(key, 0)) >= HOMESICK) return -1;
  Best guest{0.0f, -1};
  for (int slot = 0; slot < WIDTH; ++slot)
    if (held[slot] != blank && !copies(limits.stored + pod * WIDTH, held[slot]))
      guest.offer(uniform(draw(key, 2 + slot)), slot);
  if (guest.index < 0) return -1;
  return limits.homes[held[guest.index] * limits.choices + below(draw(key, 1), limits.choices)];
}

// How many fewer of the SKU than today are in the pod's slots of this slot's size.
__device__ inline int lacking(const Limits& limits, const int* held, int pod, int slot, int sku) {
  const int* size = limits.size + pod * WIDTH;
  const int* stored = limits.stored + pod * WIDTH;
  int count = 0;
  for (int other = 0; other < WIDTH; ++other)
    count += (size[other] == size[slot]) * ((stored[other] == sku) - (held[other] == sku));
  return count;
}

// By a warp. Fills in what `may_take` and `added_moves` read.
__device__ inline void note_limits(
    const Limits& limits, PodPair& pair, int pod, int mate, int blank
) {
  for (int k : lanes(2 * WIDTH)) {
    const int slot = k % WIDTH, sku = pair.held[k];
    const int own = k < WIDTH ? pod : mate, other = k < WIDTH ? mate : pod;
    const int* held = pair.held + k - slot;
    int groups = 0;
    for (int beside = 0; beside < WIDTH; ++beside)
      groups |= beside == slot ? 0 : limits.group[held[beside]];
    pair.neighbours[k] = groups;
    pair.carried[k] = sku != blank && lacking(limits, held, own, slot, sku) >= 0;
    pair.stored_there[k] = sku != blank && copies(limits.stored + other * WIDTH, sku);
  }
}

// Whether entry `to` of the pair, which is in `pod`, may take the SKU of entry `from`.
__device__ inline bool may_take(
    const Limits& limits, const PodPair& pair, int pod, int to, int from
) {
  const int cell = pod * WIDTH + to % WIDTH, sku = pair.held[from];
  if (limits.load) {
    int weight = limits.load[sku] - limits.load[pair.held[to]];
    for (int slot = 0; slot < WIDTH; ++slot)
      weight += limits.load[pair.held[to - to % WIDTH + slot]];
    if (weight > limits.room[pod]) return false;
  }
  return !limits.fixed[cell] & !(pair.neighbours[to] & limits.foes[sku]) &
         limits.fits[sku * limits.sizes + limits.size[cell]];
}

__device__ inline int added_moves(
    const Limits& limits, const PodPair& pair, int pod, int to, int from
) {
  const int slot = to % WIDTH;
  const bool returns = pair.stored_there[from] &&
                       lacking(limits, pair.held + to - slot, pod, slot, pair.held[from]) > 0;
  return pair.carried[to] - returns;
}
