// The pods that each order fetches, as `greedy_cover` in problems/common/order_sets.py finds them.
// Sets of orders are bits.
#include "slots.cuh"

constexpr int DIGITS = 1 + (WIDTH > 1) + (WIDTH > 3) + (WIDTH > 7) + (WIDTH > 15) + (WIDTH > 31);
static_assert(WIDTH < 64, "a count of lines must fit its digits");

struct Orders {
  const unsigned* wanted;  // [skus + 1, words] the orders that name each SKU
  int words;
};

template <class Word>
__device__ inline Word* row_of(Word* sets, const Orders& orders, int row) {
  return sets + (long long)row * orders.words;
}

struct PodChoice {
  unsigned* visits;  // [pods, words] the orders that fetch each
  unsigned* open;  // [skus + 1, words] working space
  int* last_cell;  // [skus + 1] and
  int* earlier_cell;  // [pods * WIDTH] link the slots of each SKU, one for each pod; -1 ends a list
  int* best_offer;  // [words, pods] no order of a tile has more open lines in the pod
};

// Second copies in a pod, and blanks, are in no list.
__device__ inline void list_copies(
    const Team& team, const PodChoice& choice, const int* slots, int pods, int blank
) {
  for (int sku : team.threads(blank + 1)) choice.last_cell[sku] = -1;
  team.sync();  // the lists are empty
  for (int cell : team.threads(pods * WIDTH))
    if (slots[cell] != blank && first_copy(slots + cell - cell % WIDTH, cell % WIDTH))
      choice.earlier_cell[cell] = atomicExch(choice.last_cell + slots[cell], cell);
  team.sync();  // and linked
}

// The most open lines that an order of the tile has in the pod. `takers` gets those that do.
__device__ inline int best_offer(
    const unsigned* open, const Orders& orders, const int* held, unsigned (&takers)[TILE]
) {
  unsigned digit[DIGITS][TILE] = {};  // each order's count, with one word for each binary digit
  for (int slot = 0; slot < WIDTH; ++slot) {
    if (!first_copy(held, slot)) continue;
    const unsigned* lines = row_of(open, orders, held[slot]);
    AS_VECTOR for (int k = 0; k < TILE; ++k) {
      unsigned carry = lines[k];
      for (int place = 0; place < DIGITS; ++place) {
        const unsigned next = digit[place][k] & carry;
        digit[place][k] ^= carry;
        carry = next;
      }
    }
  }
  int most = 0;
  for (int k = 0; k < TILE; ++k) takers[k] = ~0u;
  for (int place = DIGITS - 1; place >= 0; --place) {
    unsigned any = 0;
    for (int k = 0; k < TILE; ++k) any |= takers[k] & digit[place][k];
    if (!any) continue;
    most |= 1 << place;
    for (int k = 0; k < TILE; ++k) takers[k] &= digit[place][k];
  }
  return most;
}

// By a warp, for a tile of orders: all visits for two lines or more. Each lane looks at a pod, and
// the first whose offer still stands is fetched. Offers only fall, so most pods are soon ruled out.
__device__ inline void fetch_for_several_lines(
    const PodChoice& choice, const Orders& orders, const int* slots, int pods, int tile
) {
  unsigned* open = choice.open + tile * TILE;
  int* offer = choice.best_offer + (long long)tile * pods;
  for (int pod : lanes(pods)) offer[pod] = WIDTH;
  for (int lines = WIDTH; lines > 1; --lines) {
    for (int pod = lane(); pod - lane() < pods; pod += WARP) {
      bool due = pod < pods && offer[pod] >= lines;
      while (true) {
        unsigned takers[TILE];
        if (due) {
          offer[pod] = best_offer(open, orders, slots + pod * WIDTH, takers);
          due = offer[pod] >= lines;
        }
        const unsigned waiting = __ballot_sync(ALL_LANES, due);
        if (!waiting) break;
        __syncwarp();  // the open lines are read
        if (lane() == __ffs(waiting) - 1) {
          unsigned* visits = row_of(choice.visits, orders, pod) + tile * TILE;
          for (int k = 0; k < TILE; ++k) visits[k] |= takers[k];
          for (int slot = 0; slot < WIDTH; ++slot) {
            unsigned* served = row_of(open, orders, slots[pod * WIDTH + slot]);
            for (int k = 0; k < TILE; ++k) served[k] &= ~takers[k];
          }
          due = false;
        }
        __syncwarp();  // and closed
      }
    }
  }
}

// Each order takes the pod with most of its open lines, the first on a tie, until none is open.
__device__ inline void choose_pods(
    const Team& team, const PodChoice& choice, const Orders& orders, const int* slots, int pods,
    int blank
) {
  const int words = orders.words;
  for (int sku : team.warps(blank + 1)) {
    const unsigned* wanted = row_of(orders.wanted, orders, sku);
    unsigned* __restrict__ open = row_of(choice.open, orders, sku);
    for (int word : lanes(words)) open[word] = wanted[word];
  }
  for (int pod : team.warps(pods)) {
    unsigned* visits = row_of(choice.visits, orders, pod);
    for (int word : lanes(words)) visits[word] = 0;
  }
  list_copies(team, choice, slots, pods, blank);
  for (int tile : team.warps(words / TILE))
    fetch_for_several_lines(choice, orders, slots, pods, tile);
  team.sync();  // no pod offers an order two open lines, so each goes to its SKU's first pod
  for (int pod : team.warps(pods)) {
    unsigned* __restrict__ visits = row_of(choice.visits, orders, pod);
    for (int slot = 0; slot < WIDTH; ++slot) {
      const int sku = slots[pod * WIDTH + slot];
      int cell = choice.last_cell[sku];
      while (cell >= pod * WIDTH) cell = choice.earlier_cell[cell];
      if (cell >= 0) continue;  // an earlier pod holds it
      const unsigned* open = row_of(choice.open, orders, sku);
      for (int word : lanes(words)) visits[word] |= open[word];
    }
  }
}

struct Arguments {
  const int* slots;  // [pods, WIDTH]
  Orders orders;
  PodChoice choice;
  int pods, blank;
};

__device__ inline void run(const Team& team, const Arguments& given) {
  choose_pods(team, given.choice, given.orders, given.slots, given.pods, given.blank);
}

KERNEL(pod_cover)
