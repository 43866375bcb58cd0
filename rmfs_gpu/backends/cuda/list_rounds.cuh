// The polish: slot swaps, scored on each load's list of orders. In a round the pods pair up, and a
// warp counts each order's lines in its two pods, makes their swaps, and clears the counts again.
// So a round takes the time of the order lines, and nothing is kept for a pod and an order.
#pragma once
#include "line_choice.cuh"
#include "pairing.cuh"

constexpr int SIDE_BITS = 16;  // of an order's mark, for its lines in each pod of the pair
constexpr int FULL_SIDE = (1 << SIDE_BITS) - 1;

// As `Limits` of limits.cuh, by load and by slot. Tables over SKUs end with an empty load's row.
struct SlotLimits {
  const int* home;  // [slots] the compartment in which each load is today, or -1; null is no limits
  const int* compartment;  // [slots] its pod times `sizes`, plus its size
  const bool* fixed;  // [slots]
  const bool* fits;  // [skus + 1, sizes]
  const int* group;  // [skus + 1] one bit
  const int* foes;  // [skus + 1] the bits of the groups that it must not share a pod with
  const int* load;  // [skus + 1] a load's weight; null if pods have no limit
  const int* room;  // [pods] that limit
  int sizes;
  Cap cap;
};

struct Arguments {
  const int* start;  // like `shelves.load`
  const unsigned* key;
  const float* temperature;
  const float* spread;  // [skus + 1] scales the temperature for each
  const int* partners;  // [skus + 1, choices] SKUs worth joining; `skus` is none
  const unsigned* by_sku;  // [lines]
  const int* served;  // [slots] of `Served`, in `by_sku`; null if orders have a choice
  const float* unit;  // the visits that a weight of 1 stands for
  int orders, choices, widest, rounds, usual_lines;
  Shelves shelves;
  Curve curve;
  Overload overload;
  LineChoice choice;
  SlotLimits limits;
  Pairing pairing;
  int* count;  // [pods] the weight of the orders that fetch each
  int* length;  // [pods] of its loads' lists
  int* waiting;  // [pods] what the proposed swap would add to `count`
  int* taken;  // how many of this round's pairs have been begun
  int* marks;  // [warps, orders] zeros between two pairs
  int* notes;  // [warps, 5, 2 * widest] for `Pair`
};

// What a pod's other loads allow of one that comes.
struct Neighbours {
  int once, twice;  // the bits of the groups that it holds, and of those that it holds twice
  int spare;  // weight
};

// Two pods, in the hands of one warp. Entries are the first pod's slots, and then the second's.
template <bool CHOICE>
struct Pair {
  static constexpr int LINES_AHEAD = CHOICE ? 3 : 4;  // with more, registers would spill
  const Arguments& given;
  int* marks;
  int *held, *lost, *added;  // the load; the weight that its pod would lose, and the other gain
  float *spread, *score;  // a spread of 0 bars the entry from further swaps
  int pod[2], first[2], width[2], count[2];
  Neighbours neighbours[2];

  __device__ Pair(const Arguments& arguments, long long warp) : given(arguments) {
    const int entries = 2 * given.widest;
    marks = given.marks + warp * given.orders;
    held = given.notes + warp * 5 * entries;
    lost = held + entries;
    added = lost + entries;
    spread = (float*)(added + entries);
    score = spread + entries;
  }

  __device__ Served served(int load) const {
    return ((const Served*)(CHOICE ? given.choice.served : given.served))[load];
  }

  template <class Visit>
  __device__ void each_line(int from, int end, Visit visit) const {
    const unsigned* __restrict__ lines = (CHOICE ? given.choice.lines : given.by_sku) + from;
    int* __restrict__ own = marks;
    const int count = end - from;
    if constexpr (WARP == 1) {
      for (int k : lanes(count)) visit(own[order_of(lines[k])], weight_of(lines[k]));
    } else {  // as `overlapped`, but a mark's address must itself be loaded
#pragma unroll 1
      for (int first = lane(); first < count; first += LINES_AHEAD * WARP) {
        unsigned line[LINES_AHEAD];
        int mark[LINES_AHEAD];
#pragma unroll
        for (int k = 0; k < LINES_AHEAD; ++k)
          line[k] = lines[first + k * WARP < count ? first + k * WARP : first];
#pragma unroll
        for (int k = 0; k < LINES_AHEAD; ++k) mark[k] = own[order_of(line[k])];
#pragma unroll
        for (int k = 0; k < LINES_AHEAD; ++k) {
          if (first + k * WARP >= count) break;
          int now = mark[k];
          visit(now, weight_of(line[k]));
          if (now != mark[k]) own[order_of(line[k])] = now;
        }
      }
    }
  }

  // `visit(mark, weight)` for each line of the load. No order has two.
  template <class Visit>
  __device__ void each_line(int load, Visit visit) const {
    const Served list = served(load);
    each_line(list.first, list.end, visit);
    if (CHOICE) each_line(list.first_stray, list.end_stray, visit);
    __syncwarp();  // the next load may have the same orders
  }

  // The weight of the visits elsewhere that the load would save on that side, by serving the strays
  // of its SKU's other copies.
  __device__ int adopted(int load, int side) const {
    const Shelves& shelves = given.shelves;
    const int sku = shelves.sku[load], there = FULL_SIDE << side * SIDE_BITS;
    if (!CHOICE || sku == shelves.skus) return 0;
    int sum = 0;
    const auto add = [&](int mark, int weight) { sum += mark & there ? weight : 0; };
    const Served own = served(load);
    each_line(served(shelves.first_load[sku]).first_stray, own.first_stray, add);
    each_line(own.end_stray, served(shelves.first_load[sku + 1] - 1).end_stray, add);
    __syncwarp();  // the marks are read
    return warp_sum(sum);
  }

  __device__ int slot_of(int entry) const {
    return entry < width[0] ? first[0] + entry : first[1] + entry - width[0];
  }

  __device__ int share_of(int load) const {
    return given.overload.share[given.shelves.sku[load]];
  }

  // Sets a pod's `count`, its `length` and any share of the lines.
  __device__ void measure(int one) const {
    const Shelves& shelves = given.shelves;
    int sum = 0, length = 0;
    for (int slot = shelves.first_slot[one]; slot < shelves.first_slot[one + 1]; ++slot)
      each_line(shelves.load[slot], [&](int& mark, int weight) {
        sum += (mark == 0) * weight;
        mark = 1;
        ++length;
      });
    for (int slot = shelves.first_slot[one]; slot < shelves.first_slot[one + 1]; ++slot)
      each_line(shelves.load[slot], [](int& mark, int) { mark = 0; });
    sum = warp_sum(sum);
    length = warp_sum(length);
    if (lane() != 0) return;
    given.count[one] = sum;
    given.length[one] = length;
    if (!given.overload.share) return;
    int parts = 0;
    for (int slot = shelves.first_slot[one]; slot < shelves.first_slot[one + 1]; ++slot)
      parts += share_of(shelves.load[slot]);
    given.overload.held[one] = parts;
  }

  __device__ void take(int one, int other) {
    pod[0] = one;
    pod[1] = other;
#pragma unroll  // an index that varies would move the pair from registers to local memory
    for (int side = 0; side < 2; ++side) {
      first[side] = given.shelves.first_slot[pod[side]];
      width[side] = given.shelves.first_slot[pod[side] + 1] - first[side];
      count[side] = given.count[pod[side]];
    }
    __syncwarp();  // the last pair's loads are read
    for (int k : lanes(width[0] + width[1])) {
      held[k] = given.shelves.load[slot_of(k)];
      PREFETCH((CHOICE ? given.choice.lines : given.by_sku) + served(held[k]).first);
    }
    __syncwarp();  // and these are known
  }

  // A SKU may not move to a pod that holds it already.
  __device__ bool is_barred(int entry) const {
    const Shelves& shelves = given.shelves;
    const int sku = shelves.sku[held[entry]], side = entry >= width[0];
    bool barred = given.limits.home && given.limits.fixed[slot_of(entry)];
    if (sku < shelves.skus && shelves.first_load[sku + 1] - shelves.first_load[sku] > 1)
      for (int k = 0; k < (side ? width[0] : width[1]); ++k)
        barred |= shelves.sku[held[(side ? 0 : width[0]) + k]] == sku;
    return barred;
  }

  // What moving each load alone would do. Together, two can only do worse than their sum.
  __device__ void estimate() {
    const int entries = width[0] + width[1];
    for (int k = 0; k < entries; ++k) {
      const int one = k < width[0] ? 1 : 1 << SIDE_BITS;
      each_line(held[k], [&](int& mark, int) { mark += one; });
    }
    for (int k : lanes(entries))
      spread[k] = is_barred(k) ? 0.0f : given.spread[given.shelves.sku[held[k]]];
    __syncwarp();  // the spreads are known
    for (int k = 0; k < entries; ++k) {
      const int side = k >= width[0], one = 1 << side * SIDE_BITS, here = FULL_SIDE * (unsigned)one;
      int alone = 0, fresh = 0;
      if (spread[k] > 0.0f) {
        each_line(held[k], [&](int mark, int weight) {
          alone += (mark & here) == one ? weight : 0;
          fresh += mark & ~here ? 0 : weight;
        });
        alone = warp_sum(alone);
        fresh = warp_sum(fresh) - adopted(held[k], 1 - side);
      }
      if (lane() == 0) lost[k] = alone, added[k] = fresh;
    }
    __syncwarp();  // the loads are estimated
  }

  __device__ void note_neighbours() {
    const SlotLimits& limits = given.limits;
#pragma unroll
    for (int side = 0; side < 2; ++side) {
      Neighbours found{0, 0, limits.load ? limits.room[pod[side]] : 0};
#pragma unroll 1  // or registers would spill
      for (int k = 0; k < width[side]; ++k) {
        const int sku = given.shelves.sku[held[side * width[0] + k]];
        found.twice |= found.once & limits.group[sku];
        found.once |= limits.group[sku];
        if (limits.load) found.spare -= limits.load[sku];
      }
      neighbours[side] = found;
    }
  }

  // Whether entry `to`, whose pod has those neighbours, may take the load of entry `from`.
  __device__ bool may_take(const Neighbours& beside, int to, int from) const {
    const SlotLimits& limits = given.limits;
    const int leaving = given.shelves.sku[held[to]], coming = given.shelves.sku[held[from]];
    const int groups = beside.twice | (beside.once & ~limits.group[leaving]);
    if (limits.load && limits.load[coming] - limits.load[leaving] > beside.spare) return false;
    return !(groups & limits.foes[coming]) &&
           limits.fits[coming * limits.sizes + limits.compartment[slot_of(to)] % limits.sizes];
  }

  __device__ int added_moves(int a, int b) const {
    const SlotLimits& limits = given.limits;
    if (!limits.home) return 0;
    const int here = limits.compartment[slot_of(a)], there = limits.compartment[slot_of(b)];
    const int mine = limits.home[held[a]], theirs = limits.home[held[b]];
    return (mine == here) - (mine == there) + (theirs == there) - (theirs == here);
  }

  // The cost that is saved if the pods' counts change so.
  __device__ float saved(int first_change, int second_change) const {
    const Curve& curve = given.curve;
    if (!curve.cost) return -*given.unit * (first_change + second_change);
    const auto by_pod = [&](int side, int change) {
      const float weight = curve.pod_weight ? curve.pod_weight[pod[side]] : 1.0f;
      return weight * (cost_at(curve, count[side]) - cost_at(curve, count[side] + change));
    };
    return by_pod(0, first_change) + by_pod(1, second_change);
  }

  __device__ float bound(int a, int b) const {
    return saved(added[b] - lost[a], added[a] - lost[b]);
  }

  // Takes a load's lines off that side's marks and onto the other's, and adds to both changes.
  __device__ void carry(int load, int side, int& from, int& to) const {
    const int one = 1 << side * SIDE_BITS, here = FULL_SIDE * (unsigned)one;
    const int step = (1 << (1 - side) * SIDE_BITS) - one;
    int alone = 0, fresh = 0;
    each_line(load, [&](int& mark, int weight) {
      alone += (mark & here) == one ? weight : 0;
      fresh += mark & ~here ? 0 : weight;
      mark += step;
    });
    from -= warp_sum(alone);
    to += warp_sum(fresh);
  }

  __device__ void carry_back(int a, int b) const {
    each_line(held[a], [](int& mark, int) { mark -= (1 << SIDE_BITS) - 1; });
    each_line(held[b], [](int& mark, int) { mark += (1 << SIDE_BITS) - 1; });
  }

  // Swaps two entries' loads. The marks are the caller's care.
  __device__ void swap(int a, int b, int first_change, int second_change) {
    const int going = held[a], coming = held[b];
    count[0] += first_change;
    count[1] += second_change;
    __syncwarp();  // both are read
    if (lane() == 0) {
      const Served out = served(going), in = served(coming);
      const int longer = in.end - in.first + in.end_stray - in.first_stray -
                         (out.end - out.first + out.end_stray - out.first_stray);
      given.shelves.load[slot_of(a)] = held[a] = coming;
      given.shelves.load[slot_of(b)] = held[b] = going;
      given.shelves.pod[coming] = pod[0];
      given.shelves.pod[going] = pod[1];
      given.length[pod[0]] += longer;
      given.length[pod[1]] -= longer;
      given.count[pod[0]] = count[0];
      given.count[pod[1]] = count[1];
      if (given.overload.share) {
        const int parts = share_of(going) - share_of(coming);
        given.overload.held[pod[0]] -= parts;
        given.overload.held[pod[1]] += parts;
      }
      spread[a] = spread[b] = 0.0f;  // their estimates no longer hold
    }
    __syncwarp();  // and swapped
  }

  // Scores the swaps of entry `a` by their bounds, with Metropolis's luck and the price of moves.
  __device__ void score_row(int a, float price, unsigned key) const {
    const float temperature = *given.temperature, own = spread[a];
    const float* __restrict__ other = spread + width[0];
    float* __restrict__ row = score;
    for (int k : lanes(width[1])) {
      const float scale = fminf(own, other[k]) + TEMPERATURE_PER_PRICE * price;
      row[k] = temperature * scale * exponential(draw(key, k)) + (other[k] > 0.0f ? 0.0f : NEVER);
    }
    for (int k : lanes(width[1])) row[k] += bound(a, width[0] + k);
    if (given.overload.share) {
#pragma unroll 1  // or registers spill
      for (int k : lanes(width[1])) {
        const int parts = share_of(held[a]) - share_of(held[width[0] + k]);
        row[k] += relief(given.overload, pod[0], pod[1], parts);
      }
    }
    if (!given.limits.home) return;
    for (int k : lanes(width[1])) {
      const int b = width[0] + k;
      if (row[k] + 2.0f * price <= 0.0f) continue;  // it could not pass even by undoing moves
      const bool allowed = may_take(neighbours[0], a, b) && may_take(neighbours[1], b, a);
      row[k] += allowed ? -price * added_moves(a, b) : NEVER;
    }
  }

  // Each load of the first pod tries its swaps in the order of their scores, and makes the first
  // that passes. The best of those that take more than `allowance` moves in all is only proposed.
  __device__ void trade(Proposal& proposal, int allowance, unsigned key) {
    const Shelves& shelves = given.shelves;
    const float price = given.limits.home ? *given.limits.cap.price : 0.0f;
    Proposal best{pod[0], -1, 0, false, 0, 0.0f, 0.0f};
    estimate();
    if (given.limits.home) note_neighbours();
    for (int a = 0; a < width[0]; ++a) {
      if (spread[a] == 0.0f) continue;
      score_row(a, price, draw(key, a));
      while (true) {
        Best next{0.0f, -1};
        for (int k : lanes(width[1]))
          if (score[k] > next.score) next = {score[k], k};
        next.share();
        if (next.index < 0) break;
        if (next.index % WARP == lane()) score[next.index] = NEVER;  // only this lane reads it
        const int b = width[0] + next.index;
        if (shelves.sku[held[a]] == shelves.sku[held[b]]) continue;
        int here = 0, there = 0;
        carry(held[a], 0, here, there);
        carry(held[b], 1, there, here);
        const float gain = saved(here - adopted(held[b], 0), there - adopted(held[a], 1));
        const float passing = next.score - (bound(a, b) - gain);
        const int moves = added_moves(a, b);
        if (passing > 0.0f && best.spent + moves <= allowance) {
          swap(a, b, here, there);
          best = {pod[0], -1, 0, false, best.spent + moves, 0.0f, 0.0f};
          if (given.limits.home) note_neighbours();
          break;
        }
        carry_back(a, b);
        if (passing <= 0.0f) continue;
        if (passing / moves > best.bid) {
          best = {pod[0], a * width[1] + next.index, moves, false, best.spent, passing / moves,
                  gain / moves};
          if (lane() == 0) given.waiting[pod[0]] = here, given.waiting[pod[1]] = there;
        }
        break;
      }
    }
    for (int k = 0; k < width[0] + width[1]; ++k)
      each_line(held[k], [](int& mark, int) { mark = 0; });
    if (lane() == 0) proposal = best;
  }
};

// The pod that one of this pod's loads came from, or -1. Without these, no move would be undone.
__device__ inline int home_of_guest(const Arguments& given, int pod, unsigned key) {
  const SlotLimits& limits = given.limits;
  if (!limits.home || uniform(draw(key, 0)) >= HOMESICK) return -1;
  Best guest{0.0f, -1};
  for (int slot = given.shelves.first_slot[pod]; slot < given.shelves.first_slot[pod + 1]; ++slot)
    if (const int home = limits.home[given.shelves.load[slot]]; home >= 0)
      if (home / limits.sizes != pod) guest.offer(uniform(draw(key, 1 + slot)), home / limits.sizes);
  return guest.index;
}

// A pod that holds a partner of one of this pod's SKUs. Best sellers take long to score and are
// everyone's partners, so a pair is tried the less often, the longer its lists are.
__device__ inline int aim(const Arguments& given, int pod, unsigned key) {
  const Shelves& shelves = given.shelves;
  int target = home_of_guest(given, pod, ~key);
  if (target < 0) {
    const int first = shelves.first_slot[pod];
    const int load = shelves.load[first + below(draw(key, 0), shelves.first_slot[pod + 1] - first)];
    const int partner =
        given.partners[shelves.sku[load] * given.choices + below(draw(key, 1), given.choices)];
    const int copy = shelves.first_load[partner], copies = shelves.first_load[partner + 1] - copy;
    const bool aimed = partner < shelves.skus && copies && uniform(draw(key, 3)) >= BLIND_SHARE;
    target = aimed ? shelves.pod[copy + below(draw(key, 2), copies)] : pod;
    if (target == pod) target = any_other(pod, shelves.pods, draw(key, 4));
  }
  const int lines = given.length[pod] + given.length[target];
  return uniform(draw(key, 6)) * lines < given.usual_lines ? target : pod;
}

// By a warp: `visit(k)` for some of the round's pairs. A GPU has a warp for each. A CPU's threads
// take a few at a time as they come free, since pairs differ in size and asking is slow.
template <class Visit>
__device__ inline void each_pair(const Team& team, int* taken, int pairs, Visit visit) {
  if constexpr (WARP > 1) {
    for (int k : team.warps(pairs)) visit(k);
  } else {
    const int few = pairs / (12 * team.warp_count()) + 1;
    for (int first = atomicAdd(taken, few); first < pairs; first = atomicAdd(taken, few))
      for (int k = first; k < min(first + few, pairs); ++k) visit(k);
  }
}

template <bool CHOICE>
__device__ inline void list_rounds(const Team& team, const Arguments& given) {
  const Pairing& pairing = given.pairing;
  const Cap& cap = given.limits.cap;
  const int pods = given.shelves.pods;
  Proposal* proposals = (Proposal*)pairing.proposals;
  Pair<CHOICE> pair(given, team.warp());
  for (int order : lanes(given.orders)) pair.marks[order] = 0;
  __syncwarp();  // the marks are cleared
  for (int pod : team.warps(pods)) pair.measure(pod);
  team.sync();  // the pods are measured
  for (int round = 0; round < given.rounds && pods > 1; ++round) {
    const unsigned key = fold(*given.key, round);
    if (team.is_first_thread()) *given.taken = 0;
    pair_up(team, pairing, pods, round, key,
            [&](int pod, unsigned own) { return aim(given, pod, own); });
    team.sync();  // the pairs are listed
    const int pairs = *pairing.pairs;
    const int allowance = given.limits.home ? *cap.moves_left / max(pairs, 1) : 0;
    each_pair(team, given.taken, pairs, [&](int k) {
      const int pod = proposals[k].pod;
      pair.take(pod, pairing.mate[pod]);
      pair.trade(proposals[k], allowance, draw(mix(key), pod));
    });
    team.sync();  // every pair has traded
    if (!given.limits.home) continue;
    for (int k : team.warps(pairs)) {
      Proposal& proposal = proposals[k];
      if (proposal.swap < 0 || !affordable(cap, proposals, pairs, proposal)) continue;
      pair.take(proposal.pod, pairing.mate[proposal.pod]);
      pair.swap(proposal.swap / pair.width[1], pair.width[0] + proposal.swap % pair.width[1],
                given.waiting[pair.pod[0]], given.waiting[pair.pod[1]]);
      if (lane() == 0) proposal.made = true;
    }
    team.sync();  // the highest bids have won
    if (team.in_first_warp()) update_price(cap, proposals, pairs);
  }
}

__device__ inline void begin_swaps(const Team& team, const Arguments& given) {
  const Shelves& shelves = given.shelves;
  for (int pod : team.threads(shelves.pods)) {
    given.pairing.claim[pod] = 0;
    for (int slot = shelves.first_slot[pod]; slot < shelves.first_slot[pod + 1]; ++slot) {
      shelves.load[slot] = given.start[slot];
      shelves.pod[given.start[slot]] = pod;
    }
  }
  if (team.is_first_thread() && given.limits.home) begin_cap(given.limits.cap);
  team.sync();  // the loads are in place
}
