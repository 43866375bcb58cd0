// The stations' queues, for several schedules that share one sequence of visits. Each visit waits
// for the one before, so a thread takes a whole schedule, and a warp reads rows side by side.
#include "common.cuh"

struct Arguments {
  const int* visit;  // [turns] pod * stations + station
  const float* work;  // [turns, plans]; a schedule skips the visits where it has 0
  const float* lifted;  // [pods, plans]
  const int* count;  // of the turns that are real
  const float* legs;  // [pods + stations, stations]
  const float* ready;  // [stations]
  const int* most_stops;
  int turns, plans, pods, stations;
  float* free_at;  // [stations, plans]
  int* excess;  // [plans] stops beyond `most_stops`
  float* starts;  // [turns, plans]
  float* left;  // [pods, plans] when each pod left
  int* place;  // [pods, plans] this row of `legs`
  int* stops;  // [pods, plans]
};

__device__ inline void run(const Team& team, const Arguments& given) {
  const int plans = given.plans, pods = given.pods, stations = given.stations;
  for (int plan : team.threads(plans)) {
    for (int station = 0; station < stations; ++station)
      given.free_at[station * plans + plan] = given.ready[station];
    for (int pod = 0; pod < pods; ++pod) {
      given.left[pod * plans + plan] = given.lifted[pod * plans + plan];
      given.place[pod * plans + plan] = pod;
      given.stops[pod * plans + plan] = 0;
    }
    int excess = 0;
    for (int turn = 0; turn < given.turns; ++turn) {
      const float work = turn < *given.count ? given.work[turn * plans + plan] : 0.0f;
      float start = 0.0f;
      if (work > 0.0f) {
        const int station = given.visit[turn] % stations;
        const int pod = given.visit[turn] / stations * plans + plan, queue = station * plans + plan;
        const float arrival = given.left[pod] + given.legs[given.place[pod] * stations + station];
        start = fmaxf(arrival, given.free_at[queue]);
        given.left[pod] = given.free_at[queue] = start + work;
        if (given.place[pod] != pods + station && ++given.stops[pod] > *given.most_stops) ++excess;
        given.place[pod] = pods + station;
      }
      given.starts[turn * plans + plan] = start;
    }
    given.excess[plan] = excess;
  }
}

KERNEL(queues)
