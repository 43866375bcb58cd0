// The makespan. A block takes an individual: its threads price and sort the picks side by side,
// and one then runs the queues in shared memory, since each visit waits for the one before.
#include "common.cuh"

__device__ inline int pick_time(int size, int units) {
  return size == 1 ? min(units, 1) : size == 2 ? (units + 1) / 2 : 2 * units;
}

KERNEL makespan(
    const int* __restrict__ station,  // [individuals, orders]
    const int* __restrict__ robot,  // [individuals, carriers]
    const int* __restrict__ order, const int* __restrict__ pod,  // these four: [individuals, picks]
    const int* __restrict__ units, const float* __restrict__ time,
    const int* __restrict__ sku, const int* __restrict__ size,  // [picks], each SKU in one run
    const float* __restrict__ legs,  // [pods + stations, stations]
    const float* __restrict__ lead,  // [robots + 1, pods]
    const float* __restrict__ ready, float handling, int most_stops, float breach,
    int individuals, int orders, int carriers, int picks, int pods, int stations, int robots,
    float* __restrict__ cost
) {
  int* visit = dynamic_shared();
  int* queued = visit + picks;
  int* at = queued + picks;
  int* stops = at + pods;
  float* when = (float*)(stops + pods);
  float* work = when + picks;
  float* left = work + picks;
  float* free_at = left + pods;

  for (long long one = blockIdx.x; one < individuals; one += gridDim.x) {
    const long long first = one * picks;
    for (int k = threadIdx.x; k < picks; k += blockDim.x) {
      visit[k] = pod[first + k] * stations + station[one * orders + order[first + k]];
      when[k] = time[first + k];
    }
    for (int p = threadIdx.x; p < pods; p += blockDim.x) {
      left[p] = lead[(long long)min(robot[one * carriers + p], robots) * pods + p];
      at[p] = p;
      stops[p] = 0;
    }
    for (int n = threadIdx.x; n < stations; n += blockDim.x) free_at[n] = ready[n];
    __syncthreads();  // the visits are loaded

    for (int k = threadIdx.x; k < picks; k += blockDim.x) {
      int before = 0, turn = 0;
      for (int other = k - 1; other >= 0 && sku[other] == sku[k]; --other)
        if (visit[other] == visit[k]) before += units[first + other];
      for (int other = 0; other < picks; ++other)
        turn += when[other] != when[k]     ? when[other] < when[k]
                : visit[other] != visit[k] ? visit[other] < visit[k]
                                           : other < k;
      const int taken = units[first + k];
      queued[turn] = visit[k];
      work[turn] = pick_time(size[k], before + taken) - pick_time(size[k], before) +
                   (before == 0 && taken > 0 ? handling : 0.0f);
    }
    __syncthreads();  // the picks are sorted

    if (threadIdx.x == 0) {
      float last = 0.0f;
      int excess = 0;
      for (int turn = 0; turn < picks; ++turn) {
        if (work[turn] == 0.0f) continue;
        const int p = queued[turn] / stations, n = queued[turn] % stations;
        const float arrival = left[p] + legs[(long long)at[p] * stations + n];
        left[p] = free_at[n] = fmaxf(arrival, free_at[n]) + work[turn];
        last = fmaxf(last, left[p]);
        if (at[p] != pods + n && ++stops[p] > most_stops) ++excess;
        at[p] = pods + n;
      }
      cost[one] = last + breach * excess;
    }
    __syncthreads();  // and read, before the next individual is loaded
  }
}
