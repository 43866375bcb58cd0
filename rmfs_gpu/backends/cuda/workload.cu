// Distance plus the aisle penalty, from each pod's visits. One warp does it all.
#include "common.cuh"

struct Arguments {
  const int* visits;  // [pods]
  const int* location;  // [pods]
  const float* near;  // [locations]
  const int* aisle;  // [locations]
  const int* limit;  // the highest load allowed, by total visits
  const float* delta;
  const float* breach;
  int pods, aisles;
  float* cost;
  int* load;  // [aisles]
};

__device__ inline void run(const Team& team, const Arguments& given) {
  if (!team.in_first_warp()) return;
  int* load = given.load;
  for (int aisle : lanes(given.aisles)) load[aisle] = 0;
  __syncwarp();  // the loads are cleared
  float distance = 0.0f;
  int total = 0;
  for (int pod : lanes(given.pods)) {
    const int place = given.location[pod], count = given.visits[pod];
    distance += count * given.near[place];
    total += count;
    atomicAdd(load + given.aisle[place], count);
  }
  __syncwarp();  // and added up
  total = warp_sum(total);
  int most = 0, least = total, excess = 0;
  for (int aisle : lanes(given.aisles)) {
    most = max(most, load[aisle]);
    least = min(least, load[aisle]);
    excess += max(load[aisle] - given.limit[total], 0);
  }
  excess = warp_sum(excess);
  const int range = warp_max(most) + warp_max(-least);
  const float published = excess > 0 ? *given.delta * range : 0.0f;
  const float cost = warp_sum(distance) + (*given.breach > 0 ? *given.breach * excess : published);
  if (lane() == 0) *given.cost = cost;
}

KERNEL(workload)
