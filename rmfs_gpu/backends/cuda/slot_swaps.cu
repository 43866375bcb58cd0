// Rounds of annealed slot swaps. A block owns an individual: it pairs up the pods, and each warp
// takes a pair, scores all of its swaps and makes the best that passes Metropolis's test.
// Dynamic shared memory: 8 * width ints for each warp.
#include "common.cuh"
#include "pair_table.cuh"

constexpr float BLIND_SHARE = 0.1f;  // of pods look for a mate at random
constexpr int FIRST = 1, ONLY = 2, ACROSS = 4;  // a slot's SKU: in its pod, and in the other

// Random high bits decide a contest, and the low ones name the winner.
__device__ inline unsigned ticket(unsigned key, int pod, unsigned pod_mask) {
  return (fold(key, pod) & ~pod_mask) | pod;
}

// Called by a whole warp. Both pods' slots lie side by side in `held`.
__device__ inline void swap_best(
    int* slots, int pod, int mate, const int* room, int width, const PairTable& pairs,
    const PairTable& beside, const float* alone, int* held, unsigned key, float temperature
) {
  const int lane = threadIdx.x % WARP;
  int* flags = held + 2 * width;
  float* leaving = (float*)(flags + 2 * width);
  float* joining = leaving + 2 * width;
  int* mine = slots + (long long)pod * width;
  int* theirs = slots + (long long)mate * width;

  for (int k = lane; k < 2 * width; k += WARP) held[k] = k < width ? mine[k] : theirs[k - width];
  __syncwarp();  // both pods are loaded
  for (int k = lane; k < 2 * width; k += WARP) {
    const int own = k < width ? 0 : width;
    int found = FIRST | ONLY;
    for (int slot = 0; slot < width; ++slot) {
      if (held[own + slot] == held[k] && own + slot != k)
        found &= own + slot < k ? ~(FIRST | ONLY) : ~ONLY;
      if (held[width - own + slot] == held[k]) found |= ACROSS;
    }
    flags[k] = found;
  }
  __syncwarp();  // their flags are set
  for (int k = lane; k < 2 * width; k += WARP) {
    const int own = k < width ? 0 : width, other = width - own, sku = held[k];
    float here = alone[sku] + beside.at(own ? mate : pod, sku);
    float there = alone[sku] + beside.at(own ? pod : mate, sku);
    for (int slot = 0; slot < width; ++slot) {
      if (flags[own + slot] & FIRST) here += pairs.at(sku, held[own + slot]);
      if (flags[other + slot] & FIRST) there += pairs.at(sku, held[other + slot]);
    }
    leaving[k] = flags[k] & ONLY ? here : 0.0f;
    joining[k] = there;
  }
  __syncwarp();  // and what each SKU is worth in either pod

  const int columns = room[mate];
  float best = 0.0f;
  int chosen = -1;
  for (int move = lane; move < room[pod] * columns; move += WARP) {
    const int a = move / columns, b = width + move % columns;
    if (held[a] == held[b]) continue;
    const float between = pairs.at(held[a], held[b]);
    float gain = temperature * exponential(fold(key, move)) - leaving[a] - leaving[b];
    if (!(flags[a] & ACROSS)) gain += joining[a] - (flags[b] & ONLY ? between : 0.0f);
    if (!(flags[b] & ACROSS)) gain += joining[b] - (flags[a] & ONLY ? between : 0.0f);
    if (gain > best) best = gain, chosen = move;
  }
  for (int gap = WARP / 2; gap > 0; gap /= 2) {
    const float rival = __shfl_xor_sync(ALL_LANES, best, gap);
    const int its_move = __shfl_xor_sync(ALL_LANES, chosen, gap);
    if (rival > best) best = rival, chosen = its_move;
  }
  if (lane == 0 && chosen >= 0) {
    mine[chosen / columns] = held[width + chosen % columns];
    theirs[chosen % columns] = held[chosen / columns];
  }
  __syncwarp();  // before the next pair overwrites `held`
}

KERNEL slot_swaps(
    const int* __restrict__ start,  // [individuals, pods, width]
    const unsigned* __restrict__ keys, const float* __restrict__ temperature,  // [individuals]
    const float* __restrict__ pairs_values, const int* __restrict__ pairs_owners,
    int pairs_kind, int pairs_size, unsigned pairs_salt,
    const float* __restrict__ beside_values, const int* __restrict__ beside_owners,
    int beside_kind, int beside_size, unsigned beside_salt,
    const float* __restrict__ alone, const int* __restrict__ room,
    const int* __restrict__ partners, const int* __restrict__ homes,  // [blank + 1, choices]
    int individuals, int pods, int width, int blank, int choices, int rounds,
    int* improved,  // like `start`
    unsigned* scratch  // [blocks, blank + 1 + 2 * pods]
) {
  const PairTable pairs{pairs_values, pairs_owners, pairs_kind, pairs_size, pairs_salt};
  const PairTable beside{beside_values, beside_owners, beside_kind, beside_size, beside_salt};
  const long long cells = (long long)pods * width;
  const int warp = threadIdx.x / WARP, warps = blockDim.x / WARP;
  unsigned* holder = scratch + blockIdx.x * (blank + 1 + 2LL * pods);
  unsigned* claim = holder + blank + 1;
  unsigned* mate = claim + pods;
  unsigned pod_mask = 1;
  while (pod_mask < (unsigned)pods) pod_mask = 2 * pod_mask + 1;

  for (long long individual = blockIdx.x; individual < individuals; individual += gridDim.x) {
    int* slots = improved + individual * cells;
    for (long long cell = threadIdx.x; cell < cells; cell += blockDim.x)
      slots[cell] = start[individual * cells + cell];

    for (int round = 0; round < rounds && pods > 1; ++round) {
      const unsigned key = fold(keys[individual], round);
      const unsigned holding = fold(key, 0), aiming = fold(key, 1), claiming = fold(key, 2);
      for (int k = threadIdx.x; k < blank + 1 + pods; k += blockDim.x) holder[k] = 0;
      __syncthreads();  // holders and claims are cleared
      for (long long cell = threadIdx.x; cell < cells; cell += blockDim.x)
        if (slots[cell] != blank)
          atomicMax(holder + slots[cell], ticket(holding, (int)(cell / width), pod_mask));
      __syncthreads();  // each SKU has one pod to stand for it
      for (int pod = threadIdx.x; pod < pods; pod += blockDim.x) {
        const unsigned own = fold(aiming, pod);
        const int sku = slots[(long long)pod * width + below(fold(own, 0), room[pod])];
        const long long choice = (long long)sku * choices + below(fold(own, 1), choices);
        int target = partners[choice] == blank ? pod : holder[partners[choice]] & pod_mask;
        const bool go_home = uniform(fold(own, 2)) * (width + 1) > room[pod];
        if (beside.kind != ABSENT && go_home && homes[choice] >= 0) target = homes[choice];
        if (target == pod || uniform(fold(own, 3)) < BLIND_SHARE)
          target = (pod + 1 + below(fold(own, 4), pods - 1)) % pods;
        mate[pod] = target;
        atomicMax(claim + pod, ticket(claiming, pod, pod_mask));
        atomicMax(claim + target, ticket(claiming, pod, pod_mask));
      }
      __syncthreads();  // the claims are settled
      for (int pod = warp; pod < pods; pod += warps) {
        const unsigned mine = ticket(claiming, pod, pod_mask);
        if (claim[pod] == mine && claim[mate[pod]] == mine)
          swap_best(slots, pod, mate[pod], room, width, pairs, beside, alone,
                    dynamic_shared() + warp * 8 * width, fold(fold(key, 3), pod),
                    temperature[individual]);
      }
      __syncthreads();  // the swaps are made
    }
  }
}
