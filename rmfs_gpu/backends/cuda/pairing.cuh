// Disjoint pairs of pods, and how their swaps share a cap on moves.
#pragma once
#include "common.cuh"

constexpr float BLIND_SHARE = 0.1f;  // the share of pods that look for a mate at random
constexpr float HOMESICK = 0.3f;  // the chance that a pod asks for a moved SKU's former pod
constexpr float PRICE_STEP = 0.01f;  // the share by which the price of a move changes in a round
// A price is a barrier to cross, so the temperature grows with it.
constexpr float TEMPERATURE_PER_PRICE = 0.3f;

// A pod's best swap with its mate, which waits until all pairs have bid for the remaining moves.
struct Proposal {
  int pod, swap;  // the swap is -1 if none passes
  int moves;  // that it adds
  int made;
  int spent;  // moves that the pair's other swaps have added in this round
  float bid;  // its score for each of its moves
  float merit;  // and its gain
};

struct Pairing {
  Ticket* claim;  // [pods] the keenest suitor of each; it must start as zeros
  int* mate;  // [pods]
  int* proposals;  // [pods / 2] of `Proposal`
  int* pairs;  // how many of them this round has
};

struct Cap {
  const float* least_price;
  const int* first_moves_left;
  const float* first_price;
  int* moves_left;
  float* price;  // of a move
};

__device__ inline void begin_cap(const Cap& cap) {
  *cap.moves_left = *cap.first_moves_left;
  *cap.price = *cap.first_price;
}

__device__ inline int any_other(int pod, int pods, unsigned bits) {
  const int other = below(bits, pods - 1);
  return other + (other >= pod);
}

// Each pod asks for `aim(pod, key)`, or for itself to sit out. Pairs are listed in no fixed order,
// and nothing that follows depends on it. The caller's next barrier ends the listing.
template <class Aim>
__device__ inline void pair_up(
    const Team& team, const Pairing& pairing, int pods, int round, unsigned key, Aim aim
) {
  if (team.is_first_thread()) *pairing.pairs = 0;
  for (int pod : team.threads(pods)) {
    const unsigned own = draw(key, pod);
    const int mate = aim(pod, own);
    const Ticket bid = ticket(round + 1, draw(own, 5), pod);
    pairing.mate[pod] = mate;
    if (mate == pod) continue;
    atomicMax(pairing.claim + pod, bid);
    atomicMax(pairing.claim + mate, bid);
  }
  team.sync();  // the claims are settled
  for (int pod : team.threads(pods)) {
    const int mate = pairing.mate[pod];
    const Ticket* claim = pairing.claim;
    if (mate != pod && bidder_of(claim[pod]) == pod && bidder_of(claim[mate]) == pod)
      ((Proposal*)pairing.proposals)[atomicAdd(pairing.pairs, 1)].pod = pod;
  }
}

// By a warp. Whether the moves that are left reach this far down the queue of bids.
__device__ inline bool affordable(
    const Cap& cap, const Proposal* proposals, int count, const Proposal& own
) {
  int spent = 0;
  for (int k : lanes(count)) {
    const Proposal& rival = proposals[k];
    const bool ahead = rival.bid > own.bid || (rival.bid == own.bid && rival.pod <= own.pod);
    spent += rival.spent + (rival.moves <= 0 || ahead ? rival.moves : 0);
  }
  return warp_sum(spent) <= *cap.moves_left;
}

// By a warp. The price rises while good swaps are turned away, and falls while moves are left.
__device__ inline void update_price(const Cap& cap, const Proposal* proposals, int count) {
  const float price = *cap.price;
  int spent = 0, refused = 0;
  float outbid = 0.0f;
  for (int k : lanes(count)) {
    const Proposal& one = proposals[k];
    spent += one.spent + (one.made ? one.moves : 0);
    if (one.made || one.swap < 0) continue;
    refused = 1;
    outbid = fmaxf(outbid, one.merit - price);
  }
  const int left = *cap.moves_left - warp_sum(spent);
  const float trend = warp_max(refused) ? 1.0f : left > 1 ? -1.0f : 0.0f;
  const float next = price + PRICE_STEP * (trend * price + 2.0f * warp_max(outbid));
  __syncwarp();  // every lane has read both
  if (lane() == 0) {
    *cap.moves_left = left;
    *cap.price = fmaxf(next, *cap.least_price);
  }
}
