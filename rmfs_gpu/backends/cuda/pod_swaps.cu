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
  float size;
};

// A proposal keeps to a stretch of locations, so that its tries read neighbouring memory.
__device__ inline Swap try_swap(const Arguments& given, int here, unsigned bits, float luck) {
  const int stride = given.pods + 1;
  const int there = given.neighbours[here * given.choices + below(bits << 16, given.choices)];
  const int mine = given.occupant[here], theirs = given.occupant[there];
  float slack = luck + given.present[here] + given.present[there] -
                read(given, given.costs + mine, there, stride) -
                read(given, given.costs + theirs, here, stride);
  // The trip between the two can only take from the gain, so most tries need not look it up.
  if (slack <= 0.0f || mine == theirs) return {here, there, 0.0f, -1.0f};
  const float apart = given.distance[(long long)here * given.locations + there];
  slack -= 2.0f * given.flow[(long long)mine * stride + theirs] * apart;
  // Most passing swaps are slight. Taking a large one lets the layout settle many times sooner.
  const float size = apart * (given.mass[mine] + given.mass[theirs]) * (bits >> 16);
  return {here, there, slack, slack > 0.0f ? size : -1.0f};
}

__device__ inline void subtract_rows(
    float* __restrict__ out, const float* matrix, int row, int other, int length
) {
  const float* first = matrix + (long long)row * length;
  const float* second = matrix + (long long)other * length;
  for (int k : lanes(length)) out[k] = first[k] - second[k];
}

// By a warp.
__device__ inline void propose(const Arguments& given, int proposal, unsigned key) {
  const int locations = given.locations, stride = given.pods + 1, tries = given.tries;
  const unsigned own = draw(key, 1 + proposal);
  const float luck = *given.temperature * exponential(own);
  const float apart = (float)locations / (given.proposals * tries);
  const int offset = below(draw(key, 0), locations);
  const auto attempt = [&](int number) {
    const int here = offset + min((int)((proposal * tries + number) * apart), locations - 1);
    return try_swap(given, here < locations ? here : here - locations, draw(own, number), luck);
  };
  Best best{-1.0f, 0};
  for (int number : lanes(tries)) {
    const float size = attempt(number).size;
    if (size > best.score) best = {size, number};
  }
  best.share();
  const Swap swap = attempt(best.index);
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
    for (int k : lanes(count)) loss += given.coupling[proposal * given.proposals + given.made[1 + k]];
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
      for (int pod : lanes(stride)) {
        float cost = costs[pod];
        for (int k = 0; k < GROUP; ++k) cost += shift[k] * flow[k][pod];
        costs[pod] = cost;
      }
    }
  }
}

__device__ inline void run(const Team& team, const Arguments& given) {
  const int pods = given.pods, stride = pods + 1;
  for (int column : team.warps(given.columns)) {
    const long long first = (long long)column * stride;
    for (int pod : lanes(stride)) given.costs[first + pod] = given.first_costs[first + pod];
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
