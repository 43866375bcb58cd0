// Rounds of annealed slot swaps, for any objective that adds up over pods. In a round the pods
// pair up, a warp scores all swaps of a pair, and the best that passes Metropolis's test is made.
//
// An objective has two methods, each called by a whole warp:
//   score(pair, pod, mate)           fills in `pair.gain`
//   swap(pod, slot, mate, other)     brings its own state up to date; the slots are already swapped
#pragma once
#include "limits.cuh"

struct Swaps {
  const int* start;  // [pods, WIDTH]
  const unsigned* key;
  const float* temperature;
  const float* spread;  // [blank + 1] scales the temperature for each SKU; or null
  const int* free_slots;  // [pods]; these three are `Guide` in problems/common/pairing.py
  const int* partners;  // [blank + 1, choices]
  const int* homes;  // likewise, or null
  const int* real_pods;  // the rest are padding
  Limits limits;
  int pods, blank, choices, rounds;
  int* slots;  // like `start`
  Ticket* holder;  // [blank + 1] a pod that holds each SKU
  Pairing pairing;
};

__device__ inline void begin_swaps(const Team& team, const Swaps& swaps) {
  for (int cell : team.threads(swaps.pods * WIDTH)) swaps.slots[cell] = swaps.start[cell];
  for (int sku : team.threads(swaps.blank + 1)) swaps.holder[sku] = 0;
  for (int pod : team.threads(swaps.pods)) swaps.pairing.claim[pod] = 0;
  if (team.is_first_thread() && swaps.limits.stored) begin_cap(swaps.limits.cap);
  team.sync();  // the slots are copied
  for (int cell : team.threads(swaps.pods * WIDTH))
    atomicMax(swaps.holder + swaps.slots[cell], ticket(0, draw(~*swaps.key, cell), cell / WIDTH));
  team.sync();  // each SKU has a holder
}

// Another pod, in which the SKU in a random free slot would like to be.
__device__ inline int aim(const Swaps& swaps, int pod, int real_pods, unsigned key) {
  const int* held = swaps.slots + pod * WIDTH;
  if (swaps.limits.stored) {
    const int home = home_of_guest(swaps.limits, held, pod, swaps.blank, ~key);
    if (home >= 0) return home;
  }
  const int free_slots = swaps.free_slots[pod];
  const int choice = held[below(draw(key, 0), free_slots)] * swaps.choices +
                     below(draw(key, 1), swaps.choices);
  const int partner = swaps.partners[choice];
  int target = partner == swaps.blank ? pod : bidder_of(swaps.holder[partner]);
  if (swaps.homes && swaps.homes[choice] >= 0 && uniform(draw(key, 2)) * (WIDTH + 1) > free_slots)
    target = swaps.homes[choice];
  if (target != pod && uniform(draw(key, 3)) >= BLIND_SHARE) return target;
  return any_other(pod, real_pods, draw(key, 4));
}

__device__ inline void pair_pods(const Team& team, const Swaps& swaps, int round, unsigned key) {
  const int real_pods = *swaps.real_pods;
  pair_up(team, swaps.pairing, real_pods, round, key,
          [&](int pod, unsigned own) { return aim(swaps, pod, real_pods, own); });
  for (int pod : team.threads(real_pods)) {
    // The pods that hold a SKU take turns to stand for it.
    const unsigned turn = draw(~key, pod);
    const int sku = swaps.slots[pod * WIDTH + below(turn, WIDTH)];
    atomicMax(swaps.holder + sku, ticket(2 * round + 1, turn << 8, pod));
  }
  team.sync();  // the pairs are listed
}

__device__ inline void load_pair(const Swaps& swaps, PodPair& pair, int pod, int mate) {
  for (int k : lanes(2 * WIDTH))
    pair.held[k] = swaps.slots[(k < WIDTH ? pod : mate) * WIDTH + k % WIDTH];
  __syncwarp();  // both pods are loaded
  for (int k : lanes(2 * WIDTH)) {
    const int own = k < WIDTH ? 0 : WIDTH, sku = pair.held[k];
    pair.own_copies[k] = copies(pair.held + own, sku);
    pair.other_copies[k] = copies(pair.held + WIDTH - own, sku);
    pair.counted[k] = pair.own_copies[k] == 1 || first_copy(pair.held + own, k - own);
    pair.spread[k] = swaps.spread ? swaps.spread[sku] : 1.0f;
  }
  if (swaps.limits.stored) note_limits(swaps.limits, pair, pod, mate, swaps.blank);
  __syncwarp();  // and described
}

__device__ inline int moves_of(const Swaps& swaps, const PodPair& pair, int pod, int mate,
                               int swap) {
  const int a = swap / WIDTH, b = WIDTH + swap % WIDTH;
  return added_moves(swaps.limits, pair, pod, a, b) + added_moves(swaps.limits, pair, mate, b, a);
}

__device__ inline void add_luck(const Swaps& swaps, PodPair& pair, int pod, int mate,
                                unsigned key) {
  const Limits& limits = swaps.limits;
  const float temperature = *swaps.temperature, price = limits.stored ? *limits.cap.price : 0.0f;
  const int rows = swaps.free_slots[pod], columns = swaps.free_slots[mate];
  for_each_swap([&](int swap, int a, int b) {
    const float scale = fminf(pair.spread[a], pair.spread[b]) + TEMPERATURE_PER_PRICE * price;
    const float luck = temperature * scale * exponential(draw(key, swap));
    const bool free = (a < rows) & (b - WIDTH < columns) & (pair.held[a] != pair.held[b]);
    pair.score[swap] = pair.gain[swap] + luck + (free ? 0.0f : NEVER);
  });
  if (!limits.stored) return;
  for_each_swap([&](int swap, int a, int b) {
    if (pair.score[swap] + 2.0f * price <= 0.0f) return;  // it could not pass even by undoing moves
    const bool allowed = may_take(limits, pair, pod, a, b) & may_take(limits, pair, mate, b, a);
    pair.score[swap] += allowed ? -price * moves_of(swaps, pair, pod, mate, swap) : NEVER;
  });
}

template <class Objective>
__device__ inline void propose(
    const Swaps& swaps, const Objective& objective, PodPair& pair, Proposal& proposal, unsigned key
) {
  const int pod = proposal.pod, mate = swaps.pairing.mate[pod];
  load_pair(swaps, pair, pod, mate);
  objective.score(pair, pod, mate);
  add_luck(swaps, pair, pod, mate, draw(key, pod));
  __syncwarp();  // the swaps are scored
  Best best{0.0f, -1};
#pragma unroll 1  // or the widest pods would spill registers
  for (int swap : lanes(SWAPS))
    if (pair.score[swap] > best.score) best = {pair.score[swap], swap};
  best.share();
  if (lane() == 0) {
    const bool priced = swaps.limits.stored && best.index >= 0;
    const int moves = priced ? moves_of(swaps, pair, pod, mate, best.index) : 0;
    proposal.swap = best.index;
    proposal.moves = moves;
    proposal.made = false;
    proposal.spent = 0;
    proposal.bid = best.score / max(moves, 1);
    proposal.merit = best.index < 0 ? 0.0f : pair.gain[best.index] / max(moves, 1);
  }
  __syncwarp();  // before the next pair overwrites this one
}

template <class Objective>
__device__ inline void make_swap(
    const Swaps& swaps, const Objective& objective, Proposal& proposal, int round
) {
  const int pod = proposal.pod, mate = swaps.pairing.mate[pod];
  const int slot = proposal.swap / WIDTH, other = proposal.swap % WIDTH;
  if (lane() == 0) {
    const int leaving = swaps.slots[pod * WIDTH + slot], coming = swaps.slots[mate * WIDTH + other];
    swaps.slots[pod * WIDTH + slot] = coming;
    swaps.slots[mate * WIDTH + other] = leaving;
    atomicMax(swaps.holder + coming, ticket(2 * round + 2, 0, pod));
    atomicMax(swaps.holder + leaving, ticket(2 * round + 2, 0, mate));
    proposal.made = true;
  }
  __syncwarp();  // the slots are swapped
  objective.swap(pod, slot, mate, other);
}

template <class Objective>
__device__ inline void swap_rounds(const Team& team, const Swaps& swaps,
                                   const Objective& objective) {
  Proposal* proposals = (Proposal*)swaps.pairing.proposals;
  const Cap& cap = swaps.limits.cap;
  for (int round = 0; round < swaps.rounds && *swaps.real_pods > 1; ++round) {
    const unsigned key = fold(*swaps.key, round);
    pair_pods(team, swaps, round, key);
    const int pairs = *swaps.pairing.pairs;
    for (int k : team.warps(pairs))
      propose(swaps, objective, *(PodPair*)team.workspace, proposals[k], mix(key));
    team.sync();  // every pair has chosen
    for (int k : team.warps(pairs)) {
      if (proposals[k].swap < 0) continue;
      const bool free = proposals[k].moves <= 0 || *cap.moves_left >= 2 * pairs;
      if (free || affordable(cap, proposals, pairs, proposals[k]))
        make_swap(swaps, objective, proposals[k], round);
    }
    team.sync();  // the swaps are made
    if (swaps.limits.stored && team.in_first_warp()) update_price(cap, proposals, pairs);
  }
}
