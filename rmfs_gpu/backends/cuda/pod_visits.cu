// The polish's objective: each pod's cost, by the orders that fetch it. A warp takes a pod.
#include "order_sets.cuh"

struct Arguments {
  const int* slots;  // [pods, WIDTH]
  const unsigned* visits;  // [pods, words]; null if each SKU has one slot, so orders have no choice
  Orders orders;
  const float* pod_weight;  // [pods] scales the cost of each; or null
  int pods;
  float* cost;  // [pods]
};

__device__ inline float count_visits(const Arguments& given, int pod) {
  const Orders& orders = given.orders;
  if (given.visits) {
    const unsigned* visits = row_of(given.visits, orders, pod);
    return weigh(orders, [&](int word) { return visits[word]; });
  }
  const int* held = given.slots + pod * WIDTH;
  return weigh(orders, [&](int word) {
    unsigned any = 0;
    for (int slot = 0; slot < WIDTH; ++slot) any |= row_of(orders.wanted, orders, held[slot])[word];
    return any;
  });
}

__device__ inline void run(const Team& team, const Arguments& given) {
  for (int pod : team.warps(given.pods)) {
    const float count = count_visits(given, pod);
    const float weight = given.pod_weight ? given.pod_weight[pod] : 1.0f;
    if (lane() == 0) given.cost[pod] = weight * pod_cost(given.orders, count);
  }
}

KERNEL(pod_visits)
