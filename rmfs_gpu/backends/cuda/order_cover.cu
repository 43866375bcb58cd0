// Pod visits, from the slot that serves each order line. A thread takes a line, and counts a visit
// if no earlier line of its order is served by the same pod.
#include "common.cuh"

KERNEL order_cover(
    const int* __restrict__ cell,  // [individuals, lines] pod * width + slot
    const int* __restrict__ order,  // [lines], ascending
    const int* __restrict__ order_start,  // [orders + 1]
    int individuals, int lines, int pods, int width,
    int* visits  // [individuals, pods], zeroed
) {
  const long long stride = (long long)gridDim.x * blockDim.x;
  const long long first = (long long)blockIdx.x * blockDim.x + threadIdx.x;
  for (long long job = first; job < (long long)individuals * lines; job += stride) {
    const long long individual = job / lines;
    const int line = (int)(job % lines), pod = cell[job] / width;
    int earlier = order_start[order[line]];
    while (cell[individual * lines + earlier] / width != pod) ++earlier;
    if (earlier == line) atomicAdd(visits + individual * pods + pod, 1);
  }
}
