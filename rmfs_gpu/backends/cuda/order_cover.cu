// Pod visits, from the slot that serves each order line. A thread takes a line, and counts a visit
// if no earlier line of its order is served by the same pod.
#include "common.cuh"

struct Arguments {
  const int* cell;  // [lines] pod * width + slot
  const int* order;  // [lines], ascending
  const int* order_start;  // [orders + 1]
  const int* real_lines;  // the rest are padding
  int pods, width;
  int* visits;  // [pods]
};

__device__ inline void run(const Team& team, const Arguments& given) {
  for (int pod : team.threads(given.pods)) given.visits[pod] = 0;
  team.sync();  // the visits are cleared
  for (int line : team.threads(*given.real_lines)) {
    const int pod = given.cell[line] / given.width;
    int earlier = given.order_start[given.order[line]];
    while (given.cell[earlier] / given.width != pod) ++earlier;
    if (earlier == line) atomicAdd(given.visits + pod, 1);
  }
}

KERNEL(order_cover)
