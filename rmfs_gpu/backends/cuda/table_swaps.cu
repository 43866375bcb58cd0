// Annealing by slot swaps where correlation is dense, as `tournament` in
// problems/replenishment/moves.py. A table of what each SKU would earn in each pod bounds all swaps
// of two pods in a few reads a slot, and a swap that is made changes only those pods' two rows.
#include "common.cuh"

#ifndef WIDTH
#define WIDTH 8
#endif

struct Arguments {
  const int* start;  // [pods, WIDTH]
  const unsigned* key;
  const float* temperature;
  const int* free_slots;  // [pods]
  const int* real_pods;  // the others are padding
  const float* pairs;  // [skus, skus], the blank included
  const float* least_pair;  // the lowest of those
  const float* beside;  // [pods, skus], or null
  const float* alone;  // [skus], or null
  int pods, skus, rounds;
  int* slots;  // like `start`
  float* earnings;  // [pods, skus] what a first copy would earn there
  int* copies;  // [pods, skus]; null if no SKU but the blank has two
};

// What a warp knows of one pod of its pair.
struct Offers {
  float gain[WIDTH];  // of each slot's SKU in the other pod, if nothing left that one
  int sku[WIDTH];
  float leaves[WIDTH];  // 1 if no copy of it stays, and else 0
  float arrives[WIDTH];  // 1 if the other pod has no copy yet
};

#ifdef WARP_WORDS
static_assert(2 * sizeof(Offers) <= 4 * WARP_WORDS, "the launch must give a warp room for a pair");
#endif

// By a warp.
__device__ inline void fill_row(const Arguments& given, int pod) {
  const int skus = given.skus;
  const int* held = given.start + pod * WIDTH;
  float* __restrict__ earnings = given.earnings + (long long)pod * skus;
  for (int slot : lanes(WIDTH)) given.slots[pod * WIDTH + slot] = held[slot];
  for (int sku : lanes(skus))
    earnings[sku] = (given.beside ? given.beside[(long long)pod * skus + sku] : 0.0f) +
                    (given.alone ? given.alone[sku] : 0.0f);
  int* copies = given.copies ? given.copies + (long long)pod * skus : nullptr;
  for (int sku : lanes(copies ? skus : 0)) copies[sku] = 0;
  for (int slot = 0; slot < WIDTH; ++slot) {
    if (copies && lane() == held[slot] % WARP) ++copies[held[slot]];  // the lane that cleared it
    bool repeated = false;
    for (int earlier = 0; earlier < slot; ++earlier) repeated |= held[earlier] == held[slot];
    const float* __restrict__ pairs = given.pairs + (long long)held[slot] * skus;
    if (!repeated) add_row(earnings, pairs, skus);
  }
}

// By a warp. Returns the highest gain.
template <bool COPIES>
__device__ inline float list_offers(const Arguments& given, int pod, int other, Offers& offers) {
  const long long own_row = (long long)pod * given.skus, other_row = (long long)other * given.skus;
  float highest = NEVER;
  for (int slot : lanes(given.free_slots[pod])) {
    const int sku = given.slots[pod * WIDTH + slot];
    float here = given.earnings[own_row + sku], there = given.earnings[other_row + sku];
    if (COPIES) {
      here *= offers.leaves[slot] = given.copies[own_row + sku] == 1;
      there *= offers.arrives[slot] = given.copies[other_row + sku] == 0;
    }
    offers.sku[slot] = sku;
    offers.gain[slot] = there - here;
    highest = there - here > highest ? there - here : highest;
  }
  return warp_max(highest);
}

// By a warp.
template <bool COPIES>
__device__ inline void replace(const Arguments& given, int pod, const Offers& own, int slot,
                               const Offers& other, int its_slot) {
  const int skus = given.skus, outgoing = own.sku[slot], incoming = other.sku[its_slot];
  const float lost = COPIES ? own.leaves[slot] : 1.0f;
  const float won = COPIES ? other.arrives[its_slot] : 1.0f;
  float* __restrict__ earnings = given.earnings + (long long)pod * skus;
  const float* __restrict__ going = given.pairs + (long long)outgoing * skus;
  const float* __restrict__ coming = given.pairs + (long long)incoming * skus;
  overlapped<8>(
      lanes(skus), [&](int sku) { return Floats<3>{earnings[sku], coming[sku], going[sku]}; },
      [&](int sku, Floats<3> was) {
        earnings[sku] = was.at[0] + (won * was.at[1] - lost * was.at[2]);
      });
  if (lane() != 0) return;
  given.slots[pod * WIDTH + slot] = incoming;
  if (COPIES) {
    --given.copies[(long long)pod * skus + outgoing];
    ++given.copies[(long long)pod * skus + incoming];
  }
}

// By a warp. Makes a random one of the swaps that lose less than one draw allows.
template <bool COPIES>
__device__ inline void trade(const Arguments& given, int pod, int other, unsigned key,
                             Offers* both) {
  Offers &mine = both[0], &theirs = both[1];
  const float allowed = *given.temperature * exponential(key);
  const float my_highest = list_offers<COPIES>(given, pod, other, mine);
  const float their_highest = list_offers<COPIES>(given, other, pod, theirs);
  // Each of the two loses the other as a partner, which helps only if they are a bad pair.
  const float hope = allowed + their_highest - 2.0f * *given.least_pair;
  __syncwarp();  // the offers are listed
  if (my_highest + hope <= 0.0f) return;
  Best best{-1.0f, 0};
  for (int slot = 0; slot < given.free_slots[pod]; ++slot) {
    if (mine.gain[slot] + hope <= 0.0f) continue;
    const float* pairs = given.pairs + (long long)mine.sku[slot] * given.skus;
    const float needed = -allowed - mine.gain[slot];
    for (int its_slot : lanes(given.free_slots[other])) {
      const float parted = !COPIES ? 2.0f
                                   : mine.leaves[slot] * theirs.arrives[its_slot] +
                                         theirs.leaves[its_slot] * mine.arrives[slot];
      const int sku = theirs.sku[its_slot], swap = slot * WIDTH + its_slot;
      if (theirs.gain[its_slot] - parted * pairs[sku] > needed && sku != mine.sku[slot])
        best.offer(uniform(draw(key, 1 + swap)), swap);
    }
  }
  best.share();
  if (best.score < 0.0f) return;
  replace<COPIES>(given, pod, mine, best.index / WIDTH, theirs, best.index % WIDTH);
  replace<COPIES>(given, other, theirs, best.index % WIDTH, mine, best.index / WIDTH);
}

// As in a round-robin tournament, the last seat stays and the others turn, so that all pods meet.
__device__ inline void run(const Team& team, const Arguments& given) {
  for (int pod : team.warps(given.pods)) fill_row(given, pod);
  team.sync();  // the table is filled
  const int pods = *given.real_pods, turning = (pods + 1) / 2 * 2 - 1;
  int turn = below(mix(*given.key), turning);
  for (int round = 0; round < given.rounds; ++round) {
    const unsigned key = fold(*given.key, round);
    for (int pair : team.warps((pods + 1) / 2)) {
      const int pod = turn + pair - (turn + pair >= turning) * turning;
      const int other = pair == 0 ? turning : turn - pair + (turn < pair) * turning;
      if (other == pods) continue;  // with an odd number, one sits out
      Offers* both = (Offers*)team.workspace;
      if (given.copies) trade<true>(given, pod, other, draw(key, pair), both);
      else trade<false>(given, pod, other, draw(key, pair), both);
      __syncwarp();  // the offers are no longer needed
    }
    turn = turn + 1 == turning ? 0 : turn + 1;
    team.sync();  // the pairs have traded
  }
}

KERNEL(table_swaps)
