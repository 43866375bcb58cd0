// Rounds of annealed pod swaps. A block owns an individual. In a round each warp scores one swap
// exactly, and the first that passes Metropolis's test is made.
#include "common.cuh"

KERNEL pod_swaps(
    const int* __restrict__ start,  // [individuals, pods]
    const unsigned* __restrict__ keys, const float* __restrict__ temperature,  // [individuals]
    const float* __restrict__ heat, const float* __restrict__ near,
    const float* __restrict__ flow,  // [terms, pods + 1, pods + 1]; pod `pods` is no pod
    const float* __restrict__ distance,  // [terms, locations, locations]
    const int* __restrict__ neighbours,  // [locations, choices]
    int individuals, int pods, int locations, int terms, int choices, int rounds,
    int* improved,  // like `start`
    int* scratch  // [blocks, locations]
) {
  __shared__ int mover[MOST_WARPS], goal[MOST_WARPS];
  const int lane = threadIdx.x % WARP, warp = threadIdx.x / WARP, warps = blockDim.x / WARP;
  int* occupant = scratch + (long long)blockIdx.x * locations;

  for (long long individual = blockIdx.x; individual < individuals; individual += gridDim.x) {
    int* at = improved + individual * pods;
    for (int place = threadIdx.x; place < locations; place += blockDim.x) occupant[place] = pods;
    __syncthreads();  // the floor is empty
    for (int pod = threadIdx.x; pod < pods; pod += blockDim.x) {
      at[pod] = start[individual * pods + pod];
      occupant[at[pod]] = pod;
    }
    __syncthreads();  // and filled

    for (int round = 0; round < rounds; ++round) {
      const unsigned key = fold(fold(keys[individual], round), warp);
      const int pod = below(fold(key, 0), pods), here = at[pod];
      const int there = neighbours[(long long)here * choices + below(fold(key, 1), choices)];
      const int other = occupant[there];
      float change = 0.0f;
      for (long long term = 0; term < terms; ++term) {
        const float* mine = flow + (term * (pods + 1) + pod) * (pods + 1);
        const float* theirs = flow + (term * (pods + 1) + other) * (pods + 1);
        const float* from = distance + (term * locations + here) * locations;
        const float* to = distance + (term * locations + there) * locations;
        for (int third = lane; third < pods; third += WARP)
          if (third != pod && third != other)
            change += (mine[third] - theirs[third]) * (to[at[third]] - from[at[third]]);
        // The trip between the two turns round, which only the antisymmetric term feels.
        if (lane == 0) change += mine[other] * (to[here] - from[there]);
      }
      change = warp_sum(change) + (heat[pod] - heat[other]) * (near[there] - near[here]);
      if (lane == 0) {
        const bool passes = change < temperature[individual] * exponential(fold(key, 2));
        mover[warp] = passes ? pod : -1;
        goal[warp] = there;
      }
      __syncthreads();  // every warp has judged its swap
      if (threadIdx.x == 0) {
        int first = 0;
        while (first < warps && mover[first] < 0) ++first;
        if (first < warps) {
          const int vacated = at[mover[first]], displaced = occupant[goal[first]];
          at[mover[first]] = goal[first];
          occupant[goal[first]] = mover[first];
          occupant[vacated] = displaced;
          if (displaced < pods) at[displaced] = vacated;
        }
      }
      __syncthreads();  // the swap is made
    }
  }
}
