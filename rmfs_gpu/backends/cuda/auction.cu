// Improving cycles in an assignment, by the parallel auction of problems/common/auction.py. Bidder i holds
// object i. A thread takes an open bidder, and then whoever that one displaces.
#include "common.cuh"

struct Arguments {
  const int* choices;  // [count, options] objects, the bidder's own first
  const float* offers;  // [count, options] what they are worth to it, with luck
  const float* worth;  // [count, count] without, for an object that it did not choose
  const float* increment;
  int count, options, rounds;
  int* result;  // [count] each bidder's object, after the cycles that gain
  float* price;  // [count]
  int* owner;  // [count], or -1
  Ticket* top_bid;  // [count]
  int* bidder;  // [count] the open ones, or -1
  int* target;  // [count] of each of those
  float* raise;  // [count] likewise
  int* won;  // [count] each bidder's object, or -1
  int* next;  // [count] likewise, once every bidder has one
  int* unsold;
};

__device__ inline void bid(const Arguments& given, int seat, int round) {
  const int first = given.bidder[seat] * given.options;
  Best best{NEVER, 0};
  float second = NEVER;
  for (int option = first; option < first + given.options; ++option) {
    const float net = given.offers[option] - given.price[given.choices[option]];
    second = fmaxf(second, fminf(net, best.score));
    if (net > best.score) best = {net, given.choices[option]};
  }
  given.target[seat] = best.index;
  given.raise[seat] = best.score - second + *given.increment;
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
  const int first = bidder * given.options;
  for (int option = first; option < first + given.options; ++option)
    if (given.choices[option] == object) return given.offers[option] - given.offers[first];
  return given.worth[(long long)bidder * given.count + object] - given.offers[first];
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
    given.result[member] = gain > 0.0f ? given.next[member] : member;
  } while ((member = given.next[member]) != lowest);
}

__device__ inline void run(const Team& team, const Arguments& given) {
  const int count = given.count;
  for (int k : team.threads(count)) {
    given.price[k] = 0.0f;
    given.top_bid[k] = 0;
    given.owner[k] = given.won[k] = -1;
    given.bidder[k] = k;
  }
  if (team.is_first_thread()) *given.unsold = count;
  team.sync();  // the auction is open
  for (int round = 0; round < given.rounds && *given.unsold > 0; ++round) {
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

KERNEL(auction)
