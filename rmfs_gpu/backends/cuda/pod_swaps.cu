// Annealing by pod swaps, as in problems/pod_location/moves.py. A table of each pod's cost at every
// location scores a swap in a few reads. In a step several warps each propose one swap, those that
// still pass after the ones before them are made, and the team updates the table.
#include "common.cuh"

constexpr int GROUP = 4;  // rows that are added to the table in one pass over it

struct Arguments {
  const int* start;  // [pods]
  const unsigned* key;
  const float* temperature;
  const float* first_costs;  // [columns, pods + 1]; pod number `pods` is no pod
  const float* mass;  // [pods + 1] about how much a pod's place matters
  const float* flow;  // [terms, pods + 1, pods + 1]
  const float* distance;  // [terms, locations, locations]
  const float* basis;  // [terms, locations, columns] the distances, in the table's columns
  const int* column;  // [2, locations] the two that add up to a location; null if each is one
  const int* neighbours;  // [locations, choices]
  int pods, locations, columns, terms, choices, proposals, tries, steps;
  int* improved;  // like `start`
  float* costs;  // like `first_costs`
  int* occupant;  // [locations]
  float* present;  // [locations] the cost of its occupant
  int* here;  // [proposals]
  int* there;  // [proposals]
  float* slack;  // [proposals] the gain, with luck; it passes if that is above 0
  float* flows;  // [proposals, terms, pods + 1] those of the pod that goes, less the other's
  float* shifts;  // [proposals, terms, columns] the distances from there, less those from here
  float* coupling;  // [later, earlier] what a proposal loses if an earlier one is made
  int* made;  // [1 + proposals] how many are made, and which
};

// `table[location * stride]`, from a table with a row for each column.
__device__ inline float read(const Arguments& given, const float* table, int location, int stride) {
  if (!given.column) return table[(long long)location * stride];
  return table[given.column[location] * stride] +
         table[given.column[given.locations + location] * stride];
}

struct Swap {
  int here, there;
  float slack;
};

// The gain, with luck, but for the trip between the two pods. That can only take from it.
template <bool RECTILINEAR>
__device__ inline Swap try_swap(const Arguments& given, int here, unsigned bits, float luck) {
  const int there = given.neighbours[here * given.choices + below(bits << 16, given.choices)];
  const auto cost = [&](int pod, int place) {
    const int stride = given.pods + 1;
    if (!RECTILINEAR) return given.costs[(long long)place * stride + pod];
    return given.costs[given.column[place] * stride + pod] +
           given.costs[given.column[given.locations + place] * stride + pod];
  };
  const float after = cost(given.occupant[here], there) + cost(given.occupant[there], here);
  return {here, there, luck + given.present[here] + given.present[there] - after};
}

// By a warp. Most passing swaps are slight, and taking a large one lets the layout settle many
// times sooner. A proposal keeps to a stretch of locations, so that it reads neighbouring memory.
template <bool RECTILINEAR>
__device__ inline Swap large_passing_swap(const Arguments& given, int proposal, unsigned key) {
  const int locations = given.locations, tries = given.tries;
  const unsigned own = draw(key, 1 + proposal);
  const float luck = *given.temperature * exponential(own);
  const float apart = (float)locations / (given.proposals * tries);
  const int offset = below(draw(key, 0), locations);
  Best best{-1.0f, lane()};
  Swap kept{0, 0, 0.0f};
  for (int tile : lanes(tries / TILE)) {
    int here[TILE], there[TILE];
    float slack[TILE];
    AS_VECTOR for (int k = 0; k < TILE; ++k) {
      const int number = tile * TILE + k;
      const int place = offset + min((int)((proposal * tries + number) * apart), locations - 1);
      const Swap swap = try_swap<RECTILINEAR>(given, place - (place >= locations) * locations,
                                              draw(own, number), luck);
      here[k] = swap.here;
      there[k] = swap.there;
      slack[k] = swap.slack;
    }
    unsigned hopeful = 0;
    for (int k = 0; k < TILE; ++k) hopeful |= (slack[k] > 0.0f) << k;
    for (; hopeful; hopeful &= hopeful - 1) {
      const int k = TILE == 1 ? 0 : __ffs(hopeful) - 1;
      const int mine = given.occupant[here[k]], theirs = given.occupant[there[k]];
      const float distance = given.distance[(long long)here[k] * locations + there[k]];
      const float trip = given.flow[(long long)mine * (given.pods + 1) + theirs] * distance;
      const float size = distance * (given.mass[mine] + given.mass[theirs]) *
                         (draw(own, tile * TILE + k) >> 16);
      if ((size > best.score) & (mine != theirs) & (slack[k] > 2.0f * trip)) {
        best.score = size;
        kept = {here[k], there[k], slack[k] - 2.0f * trip};
      }
    }
  }
  best.share();
  const auto from_best = [&](auto value) { return __shfl_sync(ALL_LANES, value, best.index); };
  return {from_best(kept.here), from_best(kept.there), from_best(kept.slack)};
}

__device__ inline void subtract_rows(
    float* __restrict__ out, const float* matrix, int row, int other, int length
) {
  const float* first = matrix + (long long)row * length;
  const float* second = matrix + (long long)other * length;
  overlapped<8>(
      lanes(length), [&](int k) { return Floats<2>{first[k], second[k]}; },
      [&](int k, Floats<2> both) { out[k] = both.at[0] - both.at[1]; });
}

// By a warp.
__device__ inline void propose(const Arguments& given, int proposal, unsigned key) {
  const int locations = given.locations, stride = given.pods + 1;
  const Swap swap = given.column ? large_passing_swap<true>(given, proposal, key)
                                 : large_passing_swap<false>(given, proposal, key);
  if (lane() == 0) {
    given.here[proposal] = swap.here;
    given.there[proposal] = swap.there;
    given.slack[proposal] = swap.slack;
  }
  for (int term = 0; term < given.terms && swap.slack > 0.0f; ++term) {
    const int row = proposal * given.terms + term;
    subtract_rows(given.flows + row * stride, given.flow + (long long)term * stride * stride,
                  given.occupant[swap.here], given.occupant[swap.there], stride);
    subtract_rows(given.shifts + row * given.columns,
                  given.basis + (long long)term * locations * given.columns, swap.there, swap.here,
                  given.columns);
  }
}

__device__ inline float coupling(const Arguments& given, int later, int earlier) {
  const int here = given.here[later], there = given.there[later];
  const int from = given.here[earlier], to = given.there[earlier];
  if (here == from || here == to || there == from || there == to) return -NEVER;
  float loss = 0.0f;
  for (int row = earlier * given.terms; row < (earlier + 1) * given.terms; ++row) {
    const float* flow = given.flows + row * (given.pods + 1);
    const float* shift = given.shifts + row * given.columns;
    loss += (flow[given.occupant[here]] - flow[given.occupant[there]]) *
            (read(given, shift, there, 1) - read(given, shift, here, 1));
  }
  return loss;
}

// By one warp.
__device__ inline void make_swaps(const Arguments& given) {
  int count = 0;
  for (int proposal = 0; proposal < given.proposals; ++proposal) {
    if (given.slack[proposal] <= 0.0f) continue;
    float loss = 0.0f;
    for (int k : lanes(count))
      loss += given.coupling[proposal * given.proposals + given.made[1 + k]];
    if (given.slack[proposal] <= warp_sum(loss)) continue;
    if (lane() == count % WARP) {  // the lane that will read it
      const int here = given.here[proposal], there = given.there[proposal];
      const int mine = given.occupant[here];
      given.occupant[here] = given.occupant[there];
      given.occupant[there] = mine;
      given.made[1 + count] = proposal;
    }
    ++count;
  }
  if (lane() == 0) given.made[0] = count;
}

// By a warp.
__device__ inline void update_column(const Arguments& given, int column) {
  const int stride = given.pods + 1, made = given.made[0];
  float* __restrict__ costs = given.costs + (long long)column * stride;
  for (int term = 0; term < given.terms; ++term) {
    for (int first = 0; first < made; first += GROUP) {
      const float* flow[GROUP];
      float shift[GROUP];
      for (int k = 0; k < GROUP; ++k) {
        const int row = given.made[1 + min(first + k, made - 1)] * given.terms + term;
        flow[k] = given.flows + row * stride;
        shift[k] = first + k < made ? given.shifts[row * given.columns + column] : 0.0f;
      }
      const auto fetch = [&](int pod) {
        Floats<GROUP + 1> found;
        found.at[GROUP] = costs[pod];
        for (int k = 0; k < GROUP; ++k) found.at[k] = flow[k][pod];
        return found;
      };
      overlapped<4>(lanes(stride), fetch, [&](int pod, Floats<GROUP + 1> found) {
        float cost = found.at[GROUP];
        for (int k = 0; k < GROUP; ++k) cost += shift[k] * found.at[k];
        costs[pod] = cost;
      });
    }
  }
}

__device__ inline void run(const Team& team, const Arguments& given) {
  const int pods = given.pods, stride = pods + 1;
  for (int column : team.warps(given.columns)) {
    const long long first = (long long)column * stride;
    overlapped<8>(
        lanes(stride), [&](int pod) { return given.first_costs[first + pod]; },
        [&](int pod, float cost) { given.costs[first + pod] = cost; });
  }
  for (int place : team.threads(given.locations)) given.occupant[place] = pods;
  team.sync();  // the floor is empty
  for (int pod : team.threads(pods)) given.occupant[given.start[pod]] = pod;
  team.sync();  // and filled

  for (int step = 0; step < given.steps; ++step) {
    for (int place : team.threads(given.locations))
      given.present[place] = read(given, given.costs + given.occupant[place], place, stride);
    team.sync();  // the present costs are read
    const unsigned key = fold(*given.key, step);
    for (int proposal : team.warps(given.proposals)) propose(given, proposal, key);
    team.sync();  // the swaps are proposed
    for (int later : team.warps(given.proposals))
      for (int earlier : lanes(given.slack[later] > 0.0f ? later : 0))
        if (given.slack[earlier] > 0.0f)
          given.coupling[later * given.proposals + earlier] = coupling(given, later, earlier);
    team.sync();  // it is known how they bear on each other
    if (team.in_first_warp()) make_swaps(given);
    team.sync();  // the swaps are made
    for (int column : team.warps(given.columns)) update_column(given, column);
    team.sync();  // the table is up to date
  }
  for (int place : team.threads(given.locations))
    if (given.occupant[place] < pods) given.improved[given.occupant[place]] = place;
}

KERNEL(pod_swaps)
