// Replenishment's cycles, as in problems/replenishment/cycles.py: some pods each give up a SKU, and
// bid for those of the others. Bidder i holds object i. A thread takes an open bidder, and then
// whoever that one displaces.
#include "common.cuh"

#ifndef WIDTH
#define WIDTH 8
#endif

constexpr int GROUPS = 16;  // of objects; a bidder looks at the best of each, and at its own
constexpr int OPTIONS = GROUPS + 1;
constexpr int MOST_ROUNDS = 130;  // of bids, after which a few bidders are left with nothing
constexpr float INCREMENT = 0.5f, LEAST_INCREMENT = 1e-3f;  // as in problems/common/auction.py
constexpr float FORBIDDEN = -1e3f;

struct Arguments {
  const int* start;  // [pods, WIDTH]
  const unsigned* key;
  const float* temperature;
  const int* free_slots;  // [pods]
  const int* real_pods;
  const float* pairs;  // [skus, skus], of which the last is the blank
  const float* beside;  // [pods, skus], or null
  const float* alone;  // [skus], or null
  int pods, skus, steps;
  int seats;  // the most bidders
  int summing_warps;
  int* slots;  // like `start`
  float* sums;  // [summing_warps, skus] what each SKU would earn in one pod
  int* cell;  // [seats] that each bidder empties
  int* removed;  // [seats] its SKU
  int* choices;  // [seats, OPTIONS] objects, the bidder's own first
  float* offers;  // [seats, OPTIONS] what they are worth to it, with luck
  float* price;  // [seats]
  int* owner;  // [seats], or -1
  Ticket* top_bid;  // [seats]
  int* bidder;  // [seats] the open ones, or -1
  int* target;  // [seats] of each of those
  float* raise;  // [seats] likewise
  int* won;  // [seats] each bidder's object, or -1
  int* next;  // [seats] likewise, once every bidder has one
  int* unsold;
};

// Whether the slot's SKU stays in the pod, and is the first of its kind there that does.
__device__ inline bool stays(const int* held, int slot, int emptied) {
  bool first = slot != emptied;
  for (int earlier = 0; earlier < WIDTH; ++earlier)
    first &= (earlier >= slot) | (earlier == emptied) | (held[earlier] != held[slot]);
  return first;
}

// By a warp. Whole rows are summed first: they are read far faster than cells.
__device__ inline void make_offers(const Team& team, const Arguments& given, int bidder, int count,
                                   unsigned key) {
  const int pod = given.cell[bidder] / WIDTH, emptied = given.cell[bidder] % WIDTH,
            skus = given.skus;
  const int* held = given.slots + pod * WIDTH;
  float* __restrict__ sums = given.sums + (long long)team.warp() * skus;
  for (int sku : lanes(skus)) sums[sku] = 0.0f;
  if (given.alone) add_row(sums, given.alone, skus);
  if (given.beside) add_row(sums, given.beside + (long long)pod * skus, skus);
  for (int slot = 0; slot < WIDTH; ++slot)
    if (held[slot] != skus - 1 && stays(held, slot, emptied))
      add_row(sums, given.pairs + (long long)held[slot] * skus, skus);
  __syncwarp();  // the rows are summed
  for (int slot : lanes(WIDTH))
    if (stays(held, slot, emptied)) sums[held[slot]] = 0.0f;  // a second copy earns nothing
  __syncwarp();  // and the copies cleared
  float* __restrict__ best = (float*)team.workspace;
  int* __restrict__ choice = team.workspace + GROUPS;
  const int* __restrict__ removed = given.removed;
  for (int group : lanes(GROUPS)) best[group] = NEVER, choice[group] = bidder;
  for (int first = 0; first < count; first += GROUPS)
    AS_VECTOR for (int group = lane(); group < GROUPS; group += WARP) {
      const int object = min(first + group, count - 1);
      const float worth = first + group < count ? sums[removed[object]] : NEVER;
      choice[group] = worth > best[group] ? object : choice[group];
      best[group] = worth > best[group] ? worth : best[group];
    }
  __syncwarp();  // the choices are made
  for (int option : lanes(OPTIONS)) {
    const int at = bidder * OPTIONS + option, object = option ? choice[option - 1] : bidder;
    const float luck = -*given.temperature * __logf(exponential(draw(key, at)) + 1e-12f);
    given.choices[at] = object;
    given.offers[at] = option && object == bidder ? FORBIDDEN : sums[removed[object]] + luck;
  }
  __syncwarp();  // the sums are no longer needed
}

__device__ inline void bid(const Arguments& given, int seat, int round) {
  const int first = given.bidder[seat] * OPTIONS;
  Best best{NEVER, 0};
  float second = NEVER;
  for (int option = first; option < first + OPTIONS; ++option) {
    const float net = given.offers[option] - given.price[given.choices[option]];
    const float lesser_of = fminf(net, best.score);
    second = lesser_of > second ? lesser_of : second;
    if (net > best.score) best = {net, given.choices[option]};
  }
  given.target[seat] = best.index;
  given.raise[seat] = best.score - second + INCREMENT * *given.temperature + LEAST_INCREMENT;
  atomicMax(given.top_bid + best.index,
            ticket(round + 1, __float_as_uint(given.raise[seat]), seat));
}

__device__ inline void sell(const Arguments& given, int seat) {
  const int object = given.target[seat];
  if (bidder_of(given.top_bid[object]) != seat) return;
  const int displaced = given.owner[object];
  given.owner[object] = given.bidder[seat];
  given.price[object] += given.raise[seat];
  given.bidder[seat] = displaced;
  if (displaced < 0) atomicAdd(given.unsold, -1);
}

__device__ inline float gain_of(const Arguments& given, int bidder, int object) {
  const int first = bidder * OPTIONS;
  for (int option = first; option < first + OPTIONS; ++option)
    if (given.choices[option] == object) return given.offers[option] - given.offers[first];
  const int pod = given.cell[bidder] / WIDTH, emptied = given.cell[bidder] % WIDTH;
  const int sku = given.removed[object], *held = given.slots + pod * WIDTH;
  float worth = given.alone ? given.alone[sku] : 0.0f;
  if (given.beside) worth += given.beside[(long long)pod * given.skus + sku];
  for (int slot = 0; slot < WIDTH; ++slot) {
    if (!stays(held, slot, emptied)) continue;
    if (held[slot] == sku) return -given.offers[first];
    worth += given.pairs[(long long)held[slot] * given.skus + sku];
  }
  return worth - given.offers[first];
}

// The lowest member of a cycle judges it.
__device__ inline void judge_cycle(const Arguments& given, int lowest) {
  int member = given.next[lowest];
  while (member > lowest) member = given.next[member];
  if (member < lowest) return;
  float gain = 0.0f;
  do {
    gain += gain_of(given, member, given.next[member]);
  } while ((member = given.next[member]) != lowest);
  do {
    if (gain > 0.0f) given.slots[given.cell[member]] = given.removed[given.next[member]];
  } while ((member = given.next[member]) != lowest);
}

// By one block, since its rounds are too short for a team's barriers.
__device__ inline void auction(const Team& team, const Arguments& given, int count) {
  for (int k : team.threads(count)) {
    given.price[k] = 0.0f;
    given.top_bid[k] = 0;
    given.owner[k] = given.won[k] = -1;
    given.bidder[k] = k;
  }
  if (team.is_first_thread()) *given.unsold = count;
  team.sync();  // the auction is open
  for (int round = 0; round < MOST_ROUNDS && *given.unsold > 0; ++round) {
    for (int seat : team.threads(count))
      if (given.bidder[seat] >= 0) bid(given, seat, round);
    team.sync();  // the bids are in
    for (int seat : team.threads(count))
      if (given.bidder[seat] >= 0) sell(given, seat);
    team.sync();  // the objects are sold
  }
  for (int object : team.threads(count))
    if (given.owner[object] >= 0) given.won[given.owner[object]] = object;
  team.sync();  // each bidder knows what it won
  // An unsold object starts a path that ends at a bidder with nothing, which gets it.
  for (int k : team.threads(count)) {
    if (given.won[k] >= 0) given.next[k] = given.won[k];
    if (given.owner[k] >= 0) continue;
    int last = k;
    while (given.won[last] >= 0) last = given.won[last];
    given.next[last] = k;
  }
  team.sync();  // the paths are closed
  for (int bidder : team.threads(count)) judge_cycle(given, bidder);
}

__device__ inline void run(const Team& team, const Arguments& given) {
  const int pods = *given.real_pods, count = min(given.seats, pods);
  const int warps = min(team.warp_count(), given.summing_warps);
  for (int cell : team.threads(given.pods * WIDTH)) given.slots[cell] = given.start[cell];
  for (int step = 0; step < given.steps; ++step) {
    const unsigned key = fold(*given.key, step);
    // A stride that is a large prime meets every pod once.
    const long long first = draw(key, 0), stride = draw(key, 1) % 2 ? 2147483647 : 1000000007;
    team.sync();  // the slots are written
    for (int bidder : team.threads(count)) {
      const int pod = (first + bidder * stride) % pods;
      given.cell[bidder] = pod * WIDTH + below(fold(key, bidder), given.free_slots[pod]);
      given.removed[bidder] = given.slots[given.cell[bidder]];
    }
    team.sync();  // the SKUs are given up
    for (int bidder = team.warp(); bidder < count && team.warp() < warps; bidder += warps)
      make_offers(team, given, bidder, count, mix(key));
    team.sync();  // the offers are made
    if (team.block == 0) auction({0, 1, nullptr, nullptr}, given, count);
  }
}

KERNEL(pod_cycles)
