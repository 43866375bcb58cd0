// The pods that each order fetches, as `greedy_cover` in problems/common/order_sets.py finds them.
#include "pod_choice.cuh"

struct Arguments {
  const int* slots;  // [pods, WIDTH]
  Orders orders;
  PodChoice choice;
  int pods, blank;
};

__device__ inline void run(const Team& team, const Arguments& given) {
  choose_pods(team, given.choice, given.orders, given.slots, given.pods, given.blank);
}

KERNEL(pod_cover)
