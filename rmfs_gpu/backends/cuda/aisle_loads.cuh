// Where the joint problem's pods stand. The search prices the aisles' penalty as a toll on each
// visit, and its results are scored exactly. All of this is done by a warp.
#pragma once
#include "line_proposals.cuh"

constexpr int NEARBY_PER_AISLE = 3;  // times the aisles: how far in rank most swaps of places go
constexpr int EXACT_SWAPS = 32;  // that are compared at a time

struct Loads {
  int total, most, least, excess;
};

struct Placer : Proposer {
  float* toll;  // [aisles]
  Random shared_random;  // the same in all lanes

  __device__ int aisle_of(int holder) const { return instance.aisle[scratch.location[holder]]; }
  __device__ int visits_at(int location) const {
    const int holder = scratch.pod_at[location];
    return holder == NONE ? 0 : scratch.visits[holder];
  }
  __device__ float price_at(int location) const {
    return instance.distance[location] + toll[instance.aisle[location]];
  }

  __device__ void count_loads() const {
    for (int aisle : lanes(*instance.aisles)) scratch.load[aisle] = 0;
    __syncwarp();  // the loads are cleared
    for (int holder : lanes(pods))
      add_in_warp(scratch.load + aisle_of(holder), scratch.visits[holder]);
    __syncwarp();  // the loads are counted
  }

  // By a lane: the loads, if so many visits went from one aisle to another.
  __device__ Loads loads_after(int shifted, int from, int to) const {
    Loads loads{0, 0, lines, 0};
    for (int aisle = 0; aisle < *instance.aisles; ++aisle) loads.total += scratch.load[aisle];
    const int limit = instance.limit[loads.total];
    for (int aisle = 0; aisle < *instance.aisles; ++aisle) {
      const int load = scratch.load[aisle] + shifted * ((aisle == to) - (aisle == from));
      loads = {loads.total, max(loads.most, load), min(loads.least, load),
               loads.excess + max(load - limit, 0)};
    }
    return loads;
  }

  // Equation 13. Under a hard limit it grows with the excess, to lead the search back.
  __device__ float penalty(const Loads& loads) const {
    if (*instance.breach > 0) return *instance.breach * loads.excess;
    return loads.excess ? *instance.delta * (loads.most - loads.least) : 0.0f;
  }

  // The loads must be counted.
  __device__ float cost() const {
    float sum = 0.0f;
    for (int holder : lanes(pods))
      sum += scratch.visits[holder] * instance.distance[scratch.location[holder]];
    return warp_sum(sum) + penalty(loads_after(0, 0, 0));
  }

  __device__ void swap_places(int here, int there) const {
    const int one = scratch.pod_at[here], other = scratch.pod_at[there];
    scratch.pod_at[here] = other;
    scratch.pod_at[there] = one;
    if (one != NONE) scratch.location[one] = there;
    if (other != NONE) scratch.location[other] = here;
  }

  __device__ int any_gap(Random& dice) const {
    const int most = dice.under(8) ? NEARBY_PER_AISLE * *instance.aisles : *instance.locations;
    return 1 + dice.under(min(most, *instance.locations));
  }

  // All locations pair off at one distance in rank, and swap their pods if that passes.
  __device__ void anneal_places(float temperature) {
    const int gap = any_gap(shared_random), offset = shared_random.under(2 * gap);
    const float bearable = temperature * exponential(shared_random.bits());
    for (int here : lanes(*instance.locations - gap)) {
      if ((here + offset) / gap % 2) continue;
      const int there = here + gap, shifted = visits_at(here) - visits_at(there);
      if (shifted * (price_at(there) - price_at(here)) < bearable) swap_places(here, there);
    }
    __syncwarp();  // the pods have moved
  }

  // Makes the best of some swaps of places, by the exact cost. The loads stay counted.
  __device__ void descend_places() {
    const unsigned key = shared_random.bits();
    const auto drawn = [&](int number, int& here, int& there) {
      Random dice{fold(key, number), 0};
      here = scratch.location[pod(dice.under(lines))];
      there = here + any_gap(dice) * (dice.under(2) ? 1 : -1);
      if (there < 0 || there >= *instance.locations) there = dice.under(*instance.locations);
      return visits_at(here) - visits_at(there);
    };
    const float before = penalty(loads_after(0, 0, 0));
    Best best{1e-6f, NONE};
    int here, there;
    for (int number : lanes(EXACT_SWAPS)) {
      const int shifted = drawn(number, here, there);
      const Loads loads = loads_after(shifted, instance.aisle[here], instance.aisle[there]);
      const float nearer = instance.distance[here] - instance.distance[there];
      best.offer(shifted * nearer + (before - penalty(loads)), number);
    }
    best.share();
    if (best.index == NONE) return;
    const int shifted = drawn(best.index, here, there);
    __syncwarp();  // the swaps are scored
    if (lane() == 0) {
      scratch.load[instance.aisle[here]] -= shifted;
      scratch.load[instance.aisle[there]] += shifted;
      swap_places(here, there);
    }
    __syncwarp();  // the best is made
  }
};
