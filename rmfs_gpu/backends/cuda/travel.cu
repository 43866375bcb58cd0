// Each pod's share of the loaded and empty distance. A warp takes a pod, and its lanes read that
// pod's flows side by side.
#include "common.cuh"

struct Arguments {
  const int* at;  // [pods]
  const float* heat;  // [pods + 1]
  const float* near;  // [locations]
  const float* flow;  // [terms, pods + 1, pods + 1]
  const float* distance;  // [terms, locations, locations]
  int pods, locations, terms;
  float* cost;  // [pods]
};

__device__ inline void run(const Team& team, const Arguments& given) {
  const int* at = given.at;
  const int stride = given.pods + 1, locations = given.locations;
  for (int pod : team.warps(given.pods)) {
    float sum = 0.0f;
    for (long long term = 0; term < given.terms; ++term) {
      const float* flows = given.flow + (term * stride + pod) * stride;
      const float* lengths = given.distance + (term * locations + at[pod]) * locations;
      // Each term's products are symmetric, so one triangle is the half that is wanted.
      for (int other : lanes(pod)) sum += flows[other] * lengths[at[other]];
    }
    sum = warp_sum(sum);
    if (lane() == 0) given.cost[pod] = sum + given.heat[pod] * given.near[at[pod]];
  }
}

KERNEL(travel)
