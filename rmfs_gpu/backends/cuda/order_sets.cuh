// Sets of orders as bits, and what a pod costs by the orders that fetch it.
#pragma once
#include "slots.cuh"

struct Orders {
  const unsigned* wanted;  // [skus + 1, words] the orders that name each SKU
  const float* weight;  // [words] what a visit counts, for each order of the word
  const float* curve;  // [knots] a pod's cost at evenly spaced counts; null is the count itself
  const float* spacing;  // of those counts
  int words, knots;
};

template <class Word>
__device__ inline Word* row_of(Word* sets, const Orders& orders, int row) {
  return sets + (long long)row * orders.words;
}

// By a warp: the weight of the orders in `set(word)`.
template <class Set>
__device__ inline float weigh(const Orders& orders, Set set) {
  const float* weight = orders.weight;
  float sum = 0.0f;
  for (int word : lanes(orders.words)) sum += __popc(set(word)) * weight[word];
  return warp_sum(sum);
}

// The curve must not fall, or the polish's bounds would not hold.
__device__ inline float pod_cost(const Orders& orders, float count) {
  if (!orders.curve) return count;
  const float place = count / *orders.spacing;
  const int knot = min(max((int)place, 0), orders.knots - 2);
  return orders.curve[knot] + (place - knot) * (orders.curve[knot + 1] - orders.curve[knot]);
}
