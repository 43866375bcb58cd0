// The local search of pod contents: slot swaps, scored by the affinity of pairs.
#include "affinity.cuh"
#include "swap_rounds.cuh"

constexpr int MOST_SHARERS = 63;  // further pods are discounted no more

struct Arguments {
  Swaps swaps;
  Affinity affinity;
  const float* discount;  // [MOST_SHARERS + 1] the powers of `repeat`, if there is one
};

struct PairObjective {
  const Arguments& given;

  // `gain` gets the affinities across the pods, and `score` those within: the first pod's above
  // the diagonal, and the second's below.
  template <class Worth>
  __device__ static void look_up(PodPair& pair, Worth worth) {
    for_each_swap([&](int swap, int a, int b) {
      const int first = pair.held[a], beside_first = pair.held[b - WIDTH];
      const int second = pair.held[b], beside_second = pair.held[a + WIDTH];
      const bool above = a < b - WIDTH;
      pair.gain[swap] = worth(first, second);
      pair.score[swap] = worth(above ? first : second, above ? beside_first : beside_second);
    });
  }

  // A discounted pair has the worth of one more pod than it shares now.
  __device__ void look_up(PodPair& pair) const {
    const PairTable table = given.affinity.pairs;
    if (table.kind == DENSE)
      return look_up(pair,
                     [&](int i, int j) { return table.values[(long long)i * table.size + j]; });
    const unsigned salt = *table.salt;
    const int* sharers = given.affinity.sharers;
    const float* discount = given.discount;
    if (!discount)
      return look_up(pair,
                     [&](int i, int j) { return table.values[triangle_cell(table, salt, i, j)]; });
    look_up(pair, [&](int i, int j) {
      const int cell = triangle_cell(table, salt, i, j);
      return table.values[cell] * discount[min(sharers[cell], MOST_SHARERS)];
    });
  }

  __device__ void score(PodPair& pair, int pod, int mate) const {
    const Affinity& affinity = given.affinity;
    const float undiscounted = affinity.repeat ? 1.0f / *affinity.repeat : 1.0f;
    look_up(pair);
    __syncwarp();  // the affinities are looked up
    for (int k : lanes(2 * WIDTH)) {
      const bool first = k < WIDTH;
      const int slot = k % WIDTH, own = k - slot, sku = pair.held[k];
      float within = 0.0f, across = 0.0f;
      for (int other = 0; other < WIDTH; ++other) {
        const int low = min(slot, other), high = max(slot, other);
        within +=
            pair.counted[own + other] * pair.score[first ? low * WIDTH + high : high * WIDTH + low];
        across += pair.counted[WIDTH - own + other] *
                  pair.gain[first ? slot * WIDTH + other : other * WIDTH + slot];
      }
      const float here = base_worth(affinity, first ? pod : mate, sku) + within * undiscounted;
      pair.leaving[k] = pair.own_copies[k] == 1 ? here : 0.0f;
      pair.joining[k] = base_worth(affinity, first ? mate : pod, sku) + across;
    }
    __syncwarp();  // and what each SKU is worth in either pod
    // A SKU earns once in a pod, however many copies it has there.
    for_each_swap([&](int swap, int a, int b) {
      const float between = pair.gain[swap];
      const float there = pair.joining[a] - (pair.own_copies[b] == 1) * between;
      const float back = pair.joining[b] - (pair.own_copies[a] == 1) * between;
      pair.gain[swap] = (pair.other_copies[a] == 0) * there + (pair.other_copies[b] == 0) * back -
                        pair.leaving[a] - pair.leaving[b];
    });
  }

  __device__ void swap(int pod, int slot, int mate, int other) const {
    if (!given.affinity.repeat) return;
    const int* mine = given.swaps.slots + pod * WIDTH;
    const int* theirs = given.swaps.slots + mate * WIDTH;
    recount(mine, mine[slot], theirs[other]);
    recount(theirs, theirs[other], mine[slot]);
  }

  __device__ void recount(const int* held, int came, int went) const {
    const bool is_new = copies(held, came) == 1, is_gone = copies(held, went) == 0;
    for (int slot : lanes(WIDTH)) {
      if (!first_copy(held, slot) || (is_new && held[slot] == came)) continue;
      if (is_new) add_sharers(given.affinity, came, held[slot], 1);
      if (is_gone) add_sharers(given.affinity, went, held[slot], -1);
    }
  }
};

__device__ inline void run(const Team& team, const Arguments& given) {
  begin_swaps(team, given.swaps);
  if (given.affinity.repeat)
    count_sharers(team, given.affinity, given.swaps.slots, given.swaps.pods);
  swap_rounds(team, given.swaps, PairObjective{given});
}

KERNEL(slot_swaps)
