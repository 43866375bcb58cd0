// The order log as lists, as `OrderLists` in problems/storage/objective.py has it.
//
// Slots are numbered through all pods, so that a pod is as wide as it needs. A load is what one
// slot holds, which may be nothing, and it moves with the list of the lines that it serves.
#pragma once
#include "common.cuh"

constexpr int WEIGHT_BITS = 8;  // a line is its order's number, and below that the order's weight

__device__ inline int order_of(unsigned line) { return line >> WEIGHT_BITS; }
__device__ inline int weight_of(unsigned line) { return line & ((1 << WEIGHT_BITS) - 1); }

struct Shelves {
  const int* first_slot;  // [pods + 1]
  const int* first_load;  // [skus + 2] loads are sorted by SKU, and the empty ones come last
  const int* sku;  // [slots] of each load; `skus` if it is empty
  int pods, skus;
  int* load;  // [slots] in each
  int* pod;  // [slots] of each load
};

// Where a load's lines lie among all. The strays are those for which a pod is fetched alone.
struct Served {
  int first, end, first_stray, end_stray;
};

// A pod's cost by the weight of its orders. It must not fall, or estimates would be no bounds.
struct Curve {
  const float* cost;  // [knots] at evenly spaced weights; null is the weight itself
  const float* spacing;  // of those weights
  const float* pod_weight;  // [pods] scales the cost of each; or null
  int knots;
};

__device__ inline float cost_at(const Curve& curve, float weight) {
  const float place = weight / *curve.spacing;
  const int knot = min(max((int)place, 0), curve.knots - 2);
  return curve.cost[knot] + (place - knot) * (curve.cost[knot + 1] - curve.cost[knot]);
}

// A pod is in one place at a time, so its parts of the lines beyond `most` have a price.
struct Overload {
  const int* share;  // [skus + 1] the parts of each of a SKU's loads; null is no limit
  const int* most;
  const float* price;
  int* held;  // [pods] the parts that each holds
};

// The cost that is saved if `parts` go from one pod to the other.
__device__ inline float relief(const Overload& overload, int from, int to, int parts) {
  const int here = overload.held[from] - *overload.most, there = overload.held[to] - *overload.most;
  const int before = max(here, 0) + max(there, 0);
  return *overload.price * (before - max(here - parts, 0) - max(there + parts, 0));
}
