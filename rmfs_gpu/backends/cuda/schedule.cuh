// A schedule, of which each lane has a copy. Its writes are logged, so that a lane can make a move,
// run the stations' queues, and undo it. The other lanes copy the move that is kept.
//
// A holding is one SKU in one pod. A pick is some units of a holding at a station, and a visit is
// numbered pod * stations + station. All lanes share the list of visits, which is sorted by start.
#pragma once
#include "chain.cuh"

constexpr int WRITES_A_PICK = 24;  // at most, as its units change

struct Instance {
  const int* first_line;  // [orders + 1]
  const int* line_sku;
  const int* line_units;
  const int* first_asker;  // [skus + 1]
  const int* askers;  // orders
  const int* size;  // [skus]
  const int* first_pick;  // [skus + 1] the room for each one's picks
  const int* first_holding;  // [skus + 1]
  const int* holder;  // [holdings]
  const int* held;
  const int* stock;
  const int* first_of_pod;  // [pods + 1]
  const int* by_pod;  // holdings
  const int* near_robots;  // [pods, robots] the nearest first
  const int* near_pods;  // [stations, pods] the soonest first
  const int* least_orders;  // [stations]
  const int* most_orders;
  const int* counts;  // `Sizes`, and then the first word of each `Part`
  const int* rounds;  // in a call
  const float* legs;  // [pods + stations, stations] from a pod's place, then from a station
  const float* lift;  // [pods, robots]
  const float* ready;  // [stations]
  const float* seconds;  // as in `Seconds`
};

struct Sizes {
  int orders, skus, pods, stations, robots, most_stops;
  int roster;  // the most orders of a station
  int listed;  // the most transfers, or retimed visits, of a move
  int logged;  // the most writes of a move
};

struct Seconds {
  float handling;
  float sku_work;  // the mean, to which other settings are in proportion
  float stop_penalty;  // for each stop too many
};

// Each part of a lane's copy, then of its working arrays. `_counts` in
// problems/scheduling/kernel_space.py gives their lengths, in this order.
enum Part {
  STATION,
  PLACE,
  ROSTER,
  ORDER_COUNT,
  PICK_COUNT,
  PICK_SOURCE,
  PICK_UNITS,
  LEFT,
  HANDLED,
  MOTIONS,
  STOPS,
  ROBOT,
  LIFTED,
  CARRIED,
  TOTALS,
  LOG_INDEX,
  LOG_VALUE,
  ORDER_MARK,
  VISIT_MARK,
  SKU_TRANSFER,
  TRADED,
  TRANSFER,
  RETIMED,
  RETIMED_TO,
  POD_FREE,
  POD_ORIGIN,
  STATION_FREE,
  NEXT_VISIT,
  NEXT_START,
  PARTS
};
enum Total { IDLE_ROBOTS, REVISITS, EXCESS_STOPS, VISITS };

struct Scratch {
  int* copies;  // [words, WARP]
  int* list;  // [visits] pod << 16 | station
  float* starts;  // [visits]
  float* start_of;  // [pods * stations] where there is a visit
  float* end;  // [stations], or NEVER if it has no visit
};

struct Schedule {
  const Instance& instance;
  const Scratch& scratch;
  const Sizes& sizes;
  const Seconds& seconds;
  const int* first_word;  // [PARTS]
  int stations;
  int logged, retimed, move;  // the last is a count, which marks orders and visits
  int length;  // of the list
  Random random;

  __device__ int* part(int which, int owner = lane()) const {
    return scratch.copies + first_word[which] * WARP + owner;
  }
  __device__ int& at(int which, int index) const { return part(which)[index * WARP]; }
  __device__ float& time_at(int which, int index) const {
    return ((float*)part(which))[index * WARP];
  }

  __device__ void write(int which, int index, int value) {
    at(LOG_INDEX, logged) = first_word[which] + index;
    at(LOG_VALUE, logged++) = at(which, index);
    at(which, index) = value;
  }
  __device__ void add(int which, int index, int more) {
    write(which, index, at(which, index) + more);
  }

  __device__ void undo() {
    while (logged--) at(0, at(LOG_INDEX, logged)) = at(LOG_VALUE, logged);
    logged = 0;
  }

  __device__ Range picks_of(int sku) const {
    return {instance.first_pick[sku], instance.first_pick[sku] + at(PICK_COUNT, sku), 1};
  }
  __device__ int holding_of(int pick) const { return at(PICK_SOURCE, pick) >> 10; }
  __device__ int station_of(int pick) const { return at(PICK_SOURCE, pick) & 1023; }
  __device__ bool calls_at(int pod, int station) const {
    return at(HANDLED, pod * stations + station);
  }

  __device__ int need(int sku, int station) const {
    int units = 0;
    for (int pick : picks_of(sku)) units += (station_of(pick) == station) * at(PICK_UNITS, pick);
    return units;
  }

  // As `pick_time` in problems/scheduling/batch.py.
  __device__ int motions(int sku, int units) const {
    const int size = instance.size[sku];
    return size == 1 ? units > 0 : size == 2 ? (units + 1) / 2 : 2 * units;
  }
  __device__ float effort(int sku, int units) const {
    return seconds.handling * (units > 0) + motions(sku, units);
  }

  __device__ float arrival(int pod, int station) const {
    return __uint_as_float(at(LIFTED, pod)) + instance.legs[pod * stations + station];
  }

  __device__ void carry(int pod, int robot) {
    write(ROBOT, pod, robot);
    write(CARRIED, robot, pod);
    write(LIFTED, pod, __float_as_uint(instance.lift[pod * sizes.robots + robot]));
  }

  // There must be one.
  __device__ int nearest_idle_robot(int pod) const {
    const int* robot = instance.near_robots + pod * sizes.robots;
    while (at(CARRIED, *robot) != NONE) ++robot;
    return *robot;
  }

  // A pod gains or loses a visit, and with its first or last a robot.
  __device__ void count_stop(int pod, int more) {
    const int before = at(STOPS, pod), larger = max(before, before + more);
    write(STOPS, pod, before + more);
    add(TOTALS, VISITS, more);
    if (larger > sizes.most_stops) add(TOTALS, EXCESS_STOPS, more);
    if (larger > 1) return add(TOTALS, REVISITS, more);
    add(TOTALS, IDLE_ROBOTS, -more);
    if (more > 0) carry(pod, nearest_idle_robot(pod));
    else write(CARRIED, at(ROBOT, pod), NONE);
  }

  __device__ bool has_room_to_write() const {
    return logged + WRITES_A_PICK <= sizes.logged && retimed < sizes.listed;
  }

  // A pick gets more or fewer units. The one after a SKU's last is new, and must have its source.
  __device__ void change_pick(int sku, int pick, int more) {
    const int last = picks_of(sku).limit - 1, holding = holding_of(pick);
    const int before = pick > last ? 0 : at(PICK_UNITS, pick), after = before + more;
    const int pod = instance.holder[holding], visit = pod * stations + station_of(pick);
    add(LEFT, holding, -more);
    add(MOTIONS, visit, motions(sku, after) - motions(sku, before));
    write(PICK_UNITS, pick, after ? after : at(PICK_UNITS, last));
    if (before && after) return;
    const int count = after ? 1 : -1;
    if (!after) write(PICK_SOURCE, pick, at(PICK_SOURCE, last));
    add(PICK_COUNT, sku, count);
    add(HANDLED, visit, count);
    if (at(HANDLED, visit) == (after > 0)) count_stop(pod, count);
  }

  // The visit will be taken out of the list, if it is there, and entered at this time.
  __device__ void retime(int pod, int station, float time) {
    const int visit = pod << 16 | station;
    int k = retimed;
    if (at(VISIT_MARK, pod * stations + station) == move)
      for (k = 0; at(RETIMED, k) != visit;) ++k;
    else ++retimed;
    for (; k + 1 < retimed && time_at(RETIMED_TO, k + 1) < time; ++k) shift_retimed(k + 1, k);
    for (; k > 0 && time_at(RETIMED_TO, k - 1) > time; --k) shift_retimed(k - 1, k);
    at(RETIMED, k) = visit;
    time_at(RETIMED_TO, k) = time;
    at(VISIT_MARK, pod * stations + station) = move;
  }

  __device__ void shift_retimed(int from, int to) const {
    at(RETIMED, to) = at(RETIMED, from);
    time_at(RETIMED_TO, to) = time_at(RETIMED_TO, from);
  }

  // Runs the queues, with the retimed visits merged into the list. It fills NEXT_VISIT and
  // NEXT_START.
  __device__ void run_queues() const {
    float* const pod_free = &time_at(POD_FREE, 0);
    float* const station_free = &time_at(STATION_FREE, 0);
    float* next_start = &time_at(NEXT_START, 0);
    int* next_visit = part(NEXT_VISIT);
    int* const origin = part(POD_ORIGIN);
    const int *handled = part(HANDLED), *motion = part(MOTIONS), *mark = part(VISIT_MARK);
    const int *lifted = part(LIFTED), pods = sizes.pods, width = stations, current = move;
    const float handling = seconds.handling;
    for (int pod = 0; pod < pods; ++pod) {
      pod_free[pod * WARP] = __uint_as_float(lifted[pod * WARP]);
      origin[pod * WARP] = pod * width;
    }
    for (int station = 0; station < width; ++station) station_free[station * WARP] = NEVER;
    float due = retimed ? time_at(RETIMED_TO, 0) : -NEVER;
    for (int turn = 0, merged = 0, listed = length, moved = retimed;
         turn < listed || merged < moved;) {
      const bool is_retimed = turn == listed || (due <= scratch.starts[turn] && merged < moved);
      const int entry = is_retimed ? at(RETIMED, merged) : scratch.list[turn++];
      if (is_retimed) due = ++merged < moved ? time_at(RETIMED_TO, merged) : -NEVER;
      const int pod = entry >> 16, station = entry & 0xffff, visit = (pod * width + station) * WARP;
      if (!handled[visit] || (!is_retimed && mark[visit] == current)) continue;
      const float arrives = pod_free[pod * WARP] + instance.legs[origin[pod * WARP] + station];
      const float start =
          greater(greater(arrives, instance.ready[station]), station_free[station * WARP]);
      pod_free[pod * WARP] = station_free[station * WARP] =
          start + (handling * handled[visit] + motion[visit]);
      origin[pod * WARP] = (pods + station) * width;
      *next_visit = entry, next_visit += WARP;
      *next_start = start, next_start += WARP;
    }
  }

  __device__ void swap_listed(int turn) const {
    const int visit = scratch.list[turn];
    const float start = scratch.starts[turn];
    scratch.list[turn] = scratch.list[turn + 1], scratch.list[turn + 1] = visit;
    scratch.starts[turn] = scratch.starts[turn + 1], scratch.starts[turn + 1] = start;
  }

  // By a warp. It is nearly sorted, and visits of one pod or station keep their sequence.
  __device__ void sort_list() const {
    const float* starts = scratch.starts;
    if (WARP == 1)
      for (int turn = 1; turn < length; ++turn)
        for (int k = turn; k > 0 && starts[k - 1] > starts[k]; --k) swap_listed(k - 1);
    for (int pass = 0, calm = 0; WARP > 1 && calm < 2; ++pass) {
      bool swapped = false;
      for (int pair : lanes((length - pass % 2) / 2))
        if (const int turn = 2 * pair + pass % 2; starts[turn] > starts[turn + 1])
          swap_listed(turn), swapped = true;
      calm = any_lane(swapped) ? 0 : calm + 1;
      __syncwarp();  // the pass is over
    }
  }

  // By a warp: all take the move of one lane, which has run the queues.
  __device__ void adopt(int winner) {
    const int writes = __shfl_sync(ALL_LANES, logged, winner);
    if (lane() != winner) undo();
    __syncwarp();  // the winner's copy and queues can be read, and the list is no longer
    for (int k = 0; k < writes && lane() != winner; ++k) {
      const int index = part(LOG_INDEX, winner)[k * WARP];
      at(0, index) = part(0, winner)[index * WARP];
    }
    logged = 0;
    length = at(TOTALS, VISITS);
    for (int turn : lanes(length)) {
      const int entry = scratch.list[turn] = part(NEXT_VISIT, winner)[turn * WARP];
      const float start = scratch.starts[turn] = ((float*)part(NEXT_START, winner))[turn * WARP];
      scratch.start_of[(entry >> 16) * stations + (entry & 0xffff)] = start;
    }
    for (int station : lanes(stations))
      scratch.end[station] = ((float*)part(STATION_FREE, winner))[station * WARP];
    __syncwarp();  // the list is renewed
    sort_list();
  }
};
