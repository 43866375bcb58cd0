// Tabu search by pod swaps, as in problems/pod_location/tabu.py. The gain of every swap is kept. A
// step makes the best one that is allowed, and one pass then updates all gains and finds the next.
#include "common.cuh"

constexpr int STRIP = WARP * TILE;  // locations whose swaps a warp takes together
constexpr unsigned OFFSET_BITS = 255;  // a score's low bits name the swap: at most 511 locations
constexpr float LEAST_RECORD = 1e-4f;  // a smaller lead over the best so far may be rounding

// Two locations are a pair (first, offset): the second is `offset` further on, round the end.
struct Arguments {
  const int* start;  // [pods]
  const unsigned* key;
  const float* heat;  // [pods + 1]; pod number `pods` is no pod
  const float* near;  // [locations]
  const float* flow;  // [terms, pods + 1, pods + 1]
  const float* distance;  // [terms, locations, locations]
  const int* real_locations;  // the others are padding
  const int* tenure;  // steps for which a swap may not be made again, on average
  int pods, locations, terms, steps;
  int padded;  // the locations, rounded up to a multiple of 32
  int* improved;  // like `start`
  int* occupant;  // [locations]
  float* costs;  // [pods + 1, padded] each pod's cost on each location, while the others stay
  float* gains;  // [padded, locations / 2] by strip, then offset, then location
  int* tabu_until;  // like `gains`
  float* flows;  // [terms, 2 * padded] of each occupant, to one swapped pod less the other
  float* shifts;  // [terms, 2 * padded] likewise the distances; both run on round the end
  float* offers;  // [padded] the best score of each first location
};

struct Swap {
  int here, there;
};

__device__ inline int entry(const Arguments& given, int first, int offset) {
  return (first / STRIP * (given.locations / 2) + offset - 1) * STRIP + first % STRIP;
}

// Each pair has one entry: from the location with the shorter way round, or else the lower one.
__device__ inline bool is_first(const Arguments& given, int location, int offset) {
  return 2 * offset < given.locations || (2 * offset == given.locations && location < offset);
}

__device__ inline int entry_of(const Arguments& given, Swap swap) {
  const int ahead = swap.there - swap.here, offset = ahead < 0 ? ahead + given.locations : ahead;
  return is_first(given, swap.here, offset) ? entry(given, swap.here, offset)
                                            : entry(given, swap.there, given.locations - offset);
}

__device__ inline float gain_of(const Arguments& given, Swap swap) {
  const int mine = given.occupant[swap.here], theirs = given.occupant[swap.there];
  if (mine == theirs || max(swap.here, swap.there) >= *given.real_locations) return NEVER;
  const float* my_costs = given.costs + mine * given.padded;
  const float* their_costs = given.costs + theirs * given.padded;
  const float trip = given.flow[mine * (given.pods + 1) + theirs] *
                     given.distance[swap.here * given.locations + swap.there];
  return (my_costs[swap.here] - my_costs[swap.there]) +
         (their_costs[swap.there] - their_costs[swap.here]) - 2.0f * trip;
}

// By a warp.
__device__ inline void fill_costs(const Arguments& given, int pod) {
  const int locations = given.locations, stride = given.pods + 1;
  float* costs = given.costs + pod * given.padded;
  for (int place : lanes(given.padded))
    costs[place] = place < locations ? given.heat[pod] * given.near[place] : 0.0f;
  for (int term = 0; term < given.terms; ++term) {
    for (int other = 0; other < given.pods; ++other) {
      const float flow = given.flow[(term * stride + other) * stride + pod];
      const float* distance = given.distance + (term * locations + given.start[other]) * locations;
      if (flow != 0.0f) add_row<4>(costs, distance, locations, flow);
    }
  }
}

// Before the swap is made.
__device__ inline void note_differences(const Team& team, const Arguments& given, Swap swap) {
  const int locations = given.locations, stride = given.pods + 1;
  const int mine = given.occupant[swap.here], theirs = given.occupant[swap.there];
  for (int term = 0; term < given.terms; ++term) {
    const float* flow = given.flow + term * stride * stride;
    const float* distance = given.distance + term * locations * locations;
    float* flows = given.flows + term * 2 * given.padded;
    float* shifts = given.shifts + term * 2 * given.padded;
    for (int place : team.threads(locations)) {
      const int pod = given.occupant[place];
      flows[place] = flows[place + locations] =
          flow[mine * stride + pod] - flow[theirs * stride + pod];
      shifts[place] = shifts[place + locations] =
          distance[swap.there * locations + place] - distance[swap.here * locations + place];
    }
  }
}

// By a warp. A pod with equal flows to the two, as most have in a sparse instance, is skipped.
__device__ inline void update_costs(const Arguments& given, int place, int pod) {
  const int length = (given.locations + TILE - 1) / TILE * TILE;
  for (int term = 0; term < given.terms; ++term) {
    const int row = term * 2 * given.padded;
    const float flow = given.flows[row + place];
    if (flow != 0.0f)
      add_row<4>(given.costs + pod * given.padded, given.shifts + row, length, flow);
  }
}

// What the last swap adds to the gain of one that shares no location with it.
template <int TERMS>
__device__ inline float change(const float* flows, const float* shifts, int term_stride, int first,
                               int second) {
  float sum = 0.0f;
  for (int row = 0; row < TERMS * term_stride; row += term_stride)
    sum +=
        (flows[row + first] - flows[row + second]) * (shifts[row + first] - shifts[row + second]);
  return sum;
}

// By a warp. A tabu swap is offered only if it gains more than `aspiration`.
template <int TERMS>
__device__ inline void update_and_offer(const Arguments& given, int strip, int step,
                                        float aspiration, unsigned salt) {
  const int first = strip * STRIP + lane() * TILE, term_stride = 2 * given.padded;
  const int offsets = given.locations / 2;
  float* __restrict__ gains = given.gains + entry(given, first, 1);
  const int* __restrict__ tabu_until = given.tabu_until + entry(given, first, 1);
  const float* __restrict__ flows = given.flows + first;
  const float* __restrict__ shifts = given.shifts + first;
  float best[TILE];
  for (int k = 0; k < TILE; ++k) best[k] = NEVER;
  const auto update = [&](int offset, int k, float old_gain, int until) {
    const unsigned name = (offset ^ salt) & OFFSET_BITS;  // the salt breaks ties at random
    const float gain = old_gain + change<TERMS>(flows, shifts, term_stride, k, k + offset);
    const float named = __uint_as_float((__float_as_uint(gain) & ~OFFSET_BITS) | name);
    const float score = (until <= step) | (gain > aspiration) ? named : NEVER;
    best[k] = score > best[k] ? score : best[k];
    return gain;
  };
  if constexpr (WARP == 1) {
    for (int offset = 1; offset <= offsets; ++offset, gains += STRIP, tabu_until += STRIP)
      AS_VECTOR for (int k = 0; k < TILE; ++k) gains[k] =
          update(offset, k, gains[k], tabu_until[k]);
  } else {
    struct Entry {
      float gain;
      int until;
    };
    overlapped<8>(
        {0, offsets, 1},
        [&](int row) { return Entry{gains[row * STRIP], tabu_until[row * STRIP]}; },
        [&](int row, Entry was) { gains[row * STRIP] = update(row + 1, 0, was.gain, was.until); });
  }
  for (int k = 0; k < TILE; ++k) given.offers[first + k] = best[k];
}

template <int TERMS>
__device__ inline void search(const Team& team, const Arguments& given) {
  const int locations = given.locations;
  float gained = 0.0f, record = LEAST_RECORD;  // since the start; every thread keeps both
  for (int step = 0; step < given.steps; ++step) {
    const unsigned key = fold(*given.key, step);
    for (int strip : team.warps((locations + STRIP - 1) / STRIP))
      update_and_offer<TERMS>(given, strip, step, record - gained, key);
    team.sync();  // the offers are in
    Best best{NEVER, 0};
    for (int place : lanes(locations))
      if (given.offers[place] > best.score) best = {given.offers[place], place};
    best.share();
    if (best.score < NEVER / 2) return;  // every swap is tabu, as on a tiny floor
    const int offset = (__float_as_uint(best.score) ^ key) & OFFSET_BITS;
    const Swap swap{best.index, (best.index + offset) % locations};
    const int mine = given.occupant[swap.here], theirs = given.occupant[swap.there];
    gained += gain_of(given, swap);
    note_differences(team, given, swap);
    team.sync();  // the differences are noted
    for (int place : team.warps(locations)) {
      // The two that swap are not read again, since the first thread may be writing them.
      const bool swapped = place == swap.here || place == swap.there;
      const int pod = !swapped ? given.occupant[place] : place == swap.here ? mine : theirs;
      update_costs(given, place, pod);
    }
    if (team.is_first_thread()) {
      given.occupant[swap.here] = theirs;
      given.occupant[swap.there] = mine;
      const int tenure = *given.tenure / 2 + below(draw(key, 1), *given.tenure + 1);
      given.tabu_until[entry_of(given, swap)] = step + 2 + tenure;
    }
    team.sync();  // the swap is made
    // The swaps of its two locations are scored afresh, less what the next pass will add to them.
    for (int place : team.threads(locations)) {
      for (int side = 0; side < 2 && place != swap.here; ++side) {
        const Swap other{side ? swap.there : swap.here, place};
        if (other.here == place) continue;
        given.gains[entry_of(given, other)] =
            gain_of(given, other) -
            change<TERMS>(given.flows, given.shifts, 2 * given.padded, other.here, place);
      }
    }
    if (gained > record) {
      record = gained + LEAST_RECORD;
      for (int place : team.threads(locations))
        if (given.occupant[place] < given.pods) given.improved[given.occupant[place]] = place;
    }
    team.sync();  // its own gains are known
  }
}

__device__ inline void run(const Team& team, const Arguments& given) {
  const int locations = given.locations;
  for (int place : team.threads(locations)) given.occupant[place] = given.pods;
  for (int k : team.threads(given.terms * 2 * given.padded))
    given.flows[k] = given.shifts[k] = 0.0f;
  for (int pod : team.warps(given.pods + 1)) fill_costs(given, pod);
  team.sync();  // the floor is empty
  for (int pod : team.threads(given.pods)) {
    given.occupant[given.start[pod]] = pod;
    given.improved[pod] = given.start[pod];
  }
  team.sync();  // and filled
  for (int first : team.threads(given.padded)) {
    for (int offset = 1; offset <= locations / 2; ++offset) {
      const bool real = first < locations && is_first(given, first, offset);
      given.gains[entry(given, first, offset)] =
          real ? gain_of(given, {first, (first + offset) % locations}) : NEVER;
      given.tabu_until[entry(given, first, offset)] = 0;
    }
  }
  team.sync();  // all gains are known
  if (given.terms == 1) search<1>(team, given);
  else search<2>(team, given);
}

KERNEL(pod_tabu)
