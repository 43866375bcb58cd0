// Loaded and empty distance. A block takes a band of one individual's pods, and a warp a pod:
// its lanes read that pod's flows side by side.
#include "common.cuh"

KERNEL travel(
    const int* __restrict__ at,  // [individuals, pods]
    const float* __restrict__ heat, const float* __restrict__ near,
    const float* __restrict__ flow,  // [terms, pods + 1, pods + 1]
    const float* __restrict__ distance,  // [terms, locations, locations]
    int individuals, int pods, int locations, int terms, int band,
    float* __restrict__ cost  // [individuals, bands]
) {
  const int lane = threadIdx.x % WARP, warp = threadIdx.x / WARP, warps = blockDim.x / WARP;
  const int bands = (pods + band - 1) / band;

  for (long long job = blockIdx.x; job < (long long)individuals * bands; job += gridDim.x) {
    const int* place = at + job / bands * pods;
    const int first = (int)(job % bands) * band;
    float sum = 0.0f;
    for (int pod = first + warp; pod < min(first + band, pods); pod += warps) {
      if (lane == 0) sum += heat[pod] * near[place[pod]];
      for (long long term = 0; term < terms; ++term) {
        const float* flows = flow + (term * (pods + 1) + pod) * (pods + 1);
        const float* lengths = distance + (term * locations + place[pod]) * locations;
        // Each term's products are symmetric, so one triangle is the half that is wanted.
        for (int other = lane; other < pod; other += WARP)
          sum += flows[other] * lengths[place[other]];
      }
    }
    sum = block_sum(sum);
    if (threadIdx.x == 0) cost[job] = sum;
  }
}
