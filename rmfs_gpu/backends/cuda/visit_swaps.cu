// The polish: slot swaps, scored on the orders themselves. Lines travel with the slot that serves
// them, and where orders have a choice of pods, they choose anew at the end.
#include "pod_choice.cuh"
#include "swap_rounds.cuh"

struct Arguments {
  Swaps swaps;
  Orders orders;
  PodChoice choice;
  const float* pod_weight;  // [pods] scales the curve for each; or null
  int* row;  // [pods, WIDTH] each slot's row of needs
  unsigned* any;  // [pods, words] the orders that rely on a pod
  unsigned* several;  // [pods, words] and those that rely on two or more of its slots
  float* shared;  // [pods, WIDTH] the weight of a slot's orders that need the pod anyway
  float* lines;  // [pods, WIDTH] the weight of all its orders; these two only for a curve
  float* count;  // [pods] the weight of `any`
};

// A SKU is worth, in a pod, the orders that it shares with the pod's other SKUs. The estimate also
// counts those shared only with the SKU that leaves, and so takes WIDTH counts a pod, not WIDTH^2.
struct VisitObjective {
  static constexpr bool EXACT = false;
  const Arguments& given;

  __device__ const unsigned* needs(int cell) const {
    const unsigned* sets = given.choice.needs ? given.choice.needs : given.orders.wanted;
    return row_of(sets, given.orders, given.row[cell]);
  }

  // By a warp: of the orders that the cell's SKU could serve elsewhere, the weight in `set(word)`.
  template <class Set>
  __device__ float brought(int cell, Set set) const {
    const unsigned* own = needs(cell);
    if (!given.choice.needs)
      return weigh(given.orders, [&](int word) { return own[word] & set(word); });
    const unsigned* strays = row_of(given.choice.strays, given.orders, given.swaps.slots[cell]);
    return weigh(given.orders, [&](int word) { return (own[word] | strays[word]) & set(word); });
  }

  // What `pod` saves if cell `out` leaves it and `in` comes, with `joined` of its orders shared.
  __device__ float saved(int pod, int out, int in, float joined) const {
    // With no curve, the lines that one pod loses the other gains, so they are left out of both.
    if (!given.orders.curve) return joined - given.shared[out];
    const float before = given.count[pod];
    const float after =
        before - (given.lines[out] - given.shared[out]) + (given.lines[in] - joined);
    const float weight = given.pod_weight ? given.pod_weight[pod] : 1.0f;
    return weight * (pod_cost(given.orders, before) - pod_cost(given.orders, after));
  }

  __device__ void estimate(PodPair& pair, int pod, int mate) const {
    for (int k = 0; k < 2 * WIDTH; ++k) {
      const unsigned* there = row_of(given.any, given.orders, k < WIDTH ? mate : pod);
      const int cell = (k < WIDTH ? pod : mate) * WIDTH + k % WIDTH;
      const float joined = brought(cell, [&](int word) { return there[word]; });
      if (lane() == 0) pair.joining[k] = joined;
    }
    __syncwarp();  // what each SKU shares with the other pod is counted
    const int blank = given.swaps.blank;
    for_each_swap([&](int swap, int a, int b) {
      const int mine = pod * WIDTH + a, theirs = mate * WIDTH + b - WIDTH;
      const bool doubled = (pair.other_copies[a] && pair.held[a] != blank) ||
                           (pair.other_copies[b] && pair.held[b] != blank);
      pair.gain[swap] = doubled ? NEVER
                                : saved(pod, mine, theirs, pair.joining[b]) +
                                      saved(mate, theirs, mine, pair.joining[a]);
    });
  }

  __device__ float saved_exactly(int pod, int out, int in, float joined) const {
    const unsigned* leaving = needs(out);
    const unsigned* staying = row_of(given.several, given.orders, pod);
    const float lost = brought(in, [&](int word) { return leaving[word] & ~staying[word]; });
    return saved(pod, out, in, joined - lost);
  }

  __device__ float gain(const PodPair& pair, int pod, int mate, int swap) const {
    const int a = swap / WIDTH, b = swap % WIDTH, mine = pod * WIDTH + a, theirs = mate * WIDTH + b;
    return saved_exactly(pod, mine, theirs, pair.joining[WIDTH + b]) +
           saved_exactly(mate, theirs, mine, pair.joining[a]);
  }

  __device__ void swap(int pod, int slot, int mate, int other) const {
    if (lane() == 0) {
      const int leaving = given.row[pod * WIDTH + slot];
      given.row[pod * WIDTH + slot] = given.row[mate * WIDTH + other];
      given.row[mate * WIDTH + other] = leaving;
    }
    __syncwarp();  // the lines have moved with their slots
    describe(pod);
    describe(mate);
  }

  // By a warp. A lane reads only the words that it wrote.
  __device__ void describe(int pod) const {
    const Orders& orders = given.orders;
    const int words = orders.words;
    unsigned* __restrict__ any = row_of(given.any, orders, pod);
    unsigned* __restrict__ several = row_of(given.several, orders, pod);
    for (int word : lanes(words)) any[word] = several[word] = 0;
    for (int cell = pod * WIDTH; cell < (pod + 1) * WIDTH; ++cell) {
      const unsigned* own = needs(cell);
      for (int word : lanes(words)) {
        several[word] |= any[word] & own[word];
        any[word] |= own[word];
      }
    }
    for (int cell = pod * WIDTH; cell < (pod + 1) * WIDTH; ++cell) {
      const unsigned* own = needs(cell);
      const float shared = weigh(orders, [&](int word) { return own[word] & several[word]; });
      const float lines = orders.curve ? weigh(orders, [&](int word) { return own[word]; }) : 0.0f;
      if (lane() != 0) continue;
      given.shared[cell] = shared;
      given.lines[cell] = lines;
    }
    const float count = orders.curve ? weigh(orders, [&](int word) { return any[word]; }) : 0.0f;
    if (lane() == 0) given.count[pod] = count;
  }
};

__device__ inline void run(const Team& team, const Arguments& given) {
  const Swaps& swaps = given.swaps;
  const VisitObjective objective{given};
  const bool scattered = given.choice.needs;
  for (int cell : team.threads(swaps.pods * WIDTH))
    given.row[cell] = scattered ? cell : swaps.start[cell];
  begin_swaps(team, swaps);
  if (scattered) find_needs(team, given.choice, given.orders, swaps.slots, swaps.pods, swaps.blank);
  for (int pod : team.warps(swaps.pods)) objective.describe(pod);
  team.sync();  // the pods are described
  if (scattered) find_strays(team, given.choice, given.orders, given.several, swaps.blank);
  swap_rounds(team, swaps, objective);
  if (scattered)
    choose_pods(team, given.choice, given.orders, swaps.slots, swaps.pods, swaps.blank);
}

KERNEL(visit_swaps)
