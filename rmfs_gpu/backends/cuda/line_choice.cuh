// Where SKUs have several slots: which load serves each line, by the rule of warehouse/replay.py.
#pragma once
#include "order_lists.cuh"

constexpr int POD_BITS = 21;  // of an offer, below its number of lines
constexpr int LAST_POD = (1 << POD_BITS) - 1;
constexpr int OPEN = -1;  // a line that no pod has served yet
constexpr int SPARE = -2;  // one that two fetched pods hold, and so relies on neither
constexpr int PODS_A_HOLDER = 8;  // reading so many in turn takes as long as looking one up
constexpr int ORDERS_A_TURN = WARP == 1 ? 64 : 1;

struct LineChoice {
  const int* first_line;  // [orders + 1]; null if orders have no choice
  const int* line_sku;  // [lines] order after order
  const int* place;  // [lines] where each lies when they are sorted by SKU
  const int* sku_first;  // [skus + 1] and where each SKU's begin
  const unsigned* common;  // [skus + 1] a bit for each of the few that are in many pods, or 0
  const int* first_choice;  // like `choice`, or OPEN throughout if none has been made
  int* choice;  // [lines] by SKU: twice its load, and 1 more if it is a stray; or SPARE
  unsigned* lines;  // [lines] by load
  int* served;  // [slots] of `Served`
  int* serving;  // [lines] each one's load, while its order chooses
  int* holder;  // [slots] a load's pod, or -1 for a second copy in it
  int* first_holder;  // [skus] the first pod that holds each
  unsigned* mix;  // [pods] the bits of the common SKUs that each holds
  int* offer;  // [warps, pods] the open lines of other SKUs that each could serve
  int* line_of;  // [warps, skus + 1] in the order at hand, or -1
  int* visits;  // [warps, pods] the weight of the orders that fetch each
};

// A warp's state while one order after another chooses its pods.
struct Chooser {
  const LineChoice& given;
  const Shelves& shelves;
  int *offer, *line_of, *visits;
  unsigned open_common;

  // Returns the number of the SKU's holders.
  __device__ int change_offers(int sku, int change) const {
    const int first = shelves.first_load[sku], end = shelves.first_load[sku + 1];
    for (int load = first; load < end; ++load)
      if (const int pod = given.holder[load]; pod >= 0) add_in_warp(offer + pod, change);
    return end - first;
  }

  // The highest is that of the pod with most open lines, the first on a tie.
  __device__ int rank(int pod) const {
    const int lines = offer[pod] + __popc(given.mix[pod] & open_common);
    return min(lines, (1 << (31 - POD_BITS)) - 1) << POD_BITS | (LAST_POD - pod);
  }

  // Among the pods with two open lines or more. Others may be missed.
  __device__ int best_rank(int first, int end, int holders) const {
    int best = 0;
    if (holders * PODS_A_HOLDER >= shelves.pods || (open_common & (open_common - 1))) {
      for (int pod : lanes(shelves.pods)) best = max(best, rank(pod));
      return warp_max(best);
    }
    for (int k : lanes(end - first)) {
      const int sku = given.line_sku[first + k];
      if (given.serving[first + k] != OPEN || given.common[sku]) continue;
      for (int load = shelves.first_load[sku]; load < shelves.first_load[sku + 1]; ++load)
        best = max(best, rank(shelves.pod[load]));
    }
    return warp_max(best);
  }

  // Returns the number of lines that the pod serves.
  __device__ int fetch(int pod, int weight) {
    __syncwarp();  // the offers are read
    const int first = shelves.first_slot[pod];
    int closed = 0;
    for (int k : lanes(shelves.first_slot[pod + 1] - first)) {
      const int load = shelves.load[first + k], sku = shelves.sku[load], line = line_of[sku];
      if (line < 0 || given.holder[load] < 0) continue;
      const bool open = given.serving[line] == OPEN;
      given.serving[line] = open ? load : SPARE;
      closed += open;
      if (open && !given.common[sku]) change_offers(sku, -1);
    }
    if (lane() == 0) visits[pod] += weight;
    open_common &= ~given.mix[pod];
    __syncwarp();  // and brought up to date
    return warp_sum(closed);
  }

  __device__ void choose(int first, int end, int weight) {
    int holders = 0;
    unsigned common = 0;
    for (int k : lanes(end - first)) {
      const int sku = given.line_sku[first + k];
      given.serving[first + k] = OPEN;
      line_of[sku] = first + k;
      common += given.common[sku];
      if (!given.common[sku]) holders += change_offers(sku, 1);
    }
    holders = warp_sum(holders);
    open_common = warp_sum(common);
    __syncwarp();  // the offers are made
    for (int open = end - first; open > 1;) {
      const int best = best_rank(first, end, holders);
      if (best >> POD_BITS < 2) break;
      open -= fetch(LAST_POD - (best & LAST_POD), weight);
    }
    for (int line = first; line < end; ++line)
      if (given.serving[line] == OPEN) fetch(given.first_holder[given.line_sku[line]], weight);
    __syncwarp();  // every line is served
    record(first, end);
  }

  // The offers are all 0 again, so they can count the lines that rely on each pod.
  __device__ void record(int first, int end) const {
    for (int k : lanes(end - first)) {
      line_of[given.line_sku[first + k]] = -1;
      if (const int load = given.serving[first + k]; load >= 0)
        add_in_warp(offer + shelves.pod[load], 1);
    }
    __syncwarp();  // they are counted
    for (int k : lanes(end - first)) {
      const int load = given.serving[first + k];
      given.choice[given.place[first + k]] =
          load < 0 ? SPARE : 2 * load + (offer[shelves.pod[load]] == 1);
    }
    __syncwarp();  // and read
    for (int k : lanes(end - first))
      if (const int load = given.serving[first + k]; load >= 0)
        add_in_warp(offer + shelves.pod[load], -1);
    __syncwarp();  // and cleared
  }
};

__device__ inline void find_holders(const Team& team, const LineChoice& given, const Shelves& all) {
  for (int pod : team.threads(all.pods)) {
    unsigned mix = 0;
    for (int slot = all.first_slot[pod]; slot < all.first_slot[pod + 1]; ++slot) {
      const int load = all.load[slot], sku = all.sku[load];
      bool repeated = false;
      for (int earlier = all.first_slot[pod]; earlier < slot; ++earlier)
        repeated |= all.sku[all.load[earlier]] == sku;
      given.holder[load] = repeated ? -1 : pod;
      mix |= given.common[sku];
    }
    given.mix[pod] = mix;
  }
  for (int sku : team.threads(all.skus)) {
    int first = all.pods;
    for (int load = all.first_load[sku]; load < all.first_load[sku + 1]; ++load)
      first = min(first, all.pod[load]);
    given.first_holder[sku] = first;
  }
}

// Fills in `choice`, and `count` [pods] with the weight of the orders that fetch each pod.
__device__ inline void choose_loads(
    const Team& team, const LineChoice& given, const Shelves& shelves, const unsigned* by_sku,
    int orders, int* count
) {
  const long long warp = team.warp(), pods = shelves.pods;
  Chooser chooser{given, shelves, given.offer + warp * pods,
                  given.line_of + warp * (shelves.skus + 1), given.visits + warp * pods, 0};
  for (int pod : lanes(pods)) chooser.offer[pod] = chooser.visits[pod] = 0;
  for (int sku : lanes(shelves.skus + 1)) chooser.line_of[sku] = -1;
  find_holders(team, given, shelves);
  team.sync();  // the holders are known
  for (int turn = warp * ORDERS_A_TURN; turn < orders; turn += team.warp_count() * ORDERS_A_TURN)
    for (int order = turn; order < min(turn + ORDERS_A_TURN, orders); ++order) {
      const int first = given.first_line[order], end = given.first_line[order + 1];
      if (first < end) chooser.choose(first, end, weight_of(by_sku[given.place[first]]));
    }
  team.sync();  // the orders have chosen
  for (int pod : team.threads(pods)) {
    count[pod] = 0;
    for (int other = 0; other < team.warp_count(); ++other)
      count[pod] += given.visits[other * pods + pod];
  }
}

// Sorts each SKU's lines by load, with all its strays last. Within a list the order is not fixed.
__device__ inline void list_lines(
    const Team& team, const LineChoice& given, const int* choice, const Shelves& shelves,
    const unsigned* by_sku
) {
  Served* served = (Served*)given.served;
  const auto end_of = [&](int chosen) {
    return chosen % 2 ? &served[chosen / 2].end_stray : &served[chosen / 2].end;
  };
  for (int load : team.threads(shelves.first_slot[shelves.pods])) served[load] = {};
  team.sync();  // the lists are empty
  for (int sku : team.warps(shelves.skus)) {
    const int first = given.sku_first[sku], count = given.sku_first[sku + 1] - first;
    for (int k : lanes(count))
      if (choice[first + k] >= 0) add_in_warp(end_of(choice[first + k]), 1);
    __syncwarp();  // their lengths are known
    if (lane() == 0) {
      int at = first;
      for (int load = shelves.first_load[sku]; load < shelves.first_load[sku + 1]; ++load) {
        const int length = served[load].end;
        served[load].first = served[load].end = at;
        at += length;
      }
      for (int load = shelves.first_load[sku]; load < shelves.first_load[sku + 1]; ++load) {
        const int length = served[load].end_stray;
        served[load].first_stray = served[load].end_stray = at;
        at += length;
      }
    }
    __syncwarp();  // and their places
    for (int k : lanes(count))
      if (choice[first + k] >= 0)
        given.lines[add_in_warp(end_of(choice[first + k]), 1)] = by_sku[first + k];
  }
  team.sync();  // the lines are listed
}
