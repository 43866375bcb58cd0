// The seconds that each pick adds to its visit, for several schedules. A thread takes a pick.
#include "common.cuh"

struct Arguments {
  const int* pod;  // [plans, picks]
  const int* visit;  // [plans, picks]
  const int* units;  // [plans, picks]
  const int* sku;  // [picks], each SKU in one run
  const int* size;  // [picks]
  const float* handling;
  int plans, picks;
  float* work;  // [plans, picks]
  int* drawn;  // [plans, picks] of its SKU from its pod, by this pick and those before
};

__device__ inline int pick_time(int size, int units) {
  return size == 1 ? min(units, 1) : size == 2 ? (units + 1) / 2 : 2 * units;
}

__device__ inline void run(const Team& team, const Arguments& given) {
  for (int k : team.threads(given.plans * given.picks)) {
    const int pick = k % given.picks, taken = given.units[k];
    int drawn = taken, before = 0;
    for (int gap = 1; taken > 0 && gap <= pick && given.sku[pick - gap] == given.sku[pick]; ++gap) {
      if (given.pod[k - gap] == given.pod[k]) drawn += given.units[k - gap];
      if (given.visit[k - gap] == given.visit[k]) before += given.units[k - gap];
    }
    const int motions =
        pick_time(given.size[pick], before + taken) - pick_time(given.size[pick], before);
    given.work[k] = motions + (before == 0 && taken > 0 ? *given.handling : 0.0f);
    given.drawn[k] = drawn;
  }
}

KERNEL(pick_work)
