// What each SKU's group would earn with it as the centroid. A warp takes a SKU.
#include "common.cuh"

struct Arguments {
  const int* pod;  // [skus]
  const float* transposed;  // [centroid, member]
  int skus;
  float* scores;  // [skus]
};

__device__ inline void run(const Team& team, const Arguments& given) {
  const int* pod = given.pod;
  for (int centroid : team.warps(given.skus)) {
    const float* similarity = given.transposed + (long long)centroid * given.skus;
    float sum = 0.0f;
    for (int member : lanes(given.skus))
      if (pod[member] == pod[centroid]) sum += similarity[member];
    sum = warp_sum(sum);
    if (lane() == 0) given.scores[centroid] = sum;
  }
}

KERNEL(grouping)
