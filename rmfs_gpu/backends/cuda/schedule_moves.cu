// Scheduling: all operators on one individual. They work on its draft, and leave the best schedule
// that they have seen beside it. Each lane tries a move, and the first that passes is kept.
#include "schedule_proposals.cuh"

constexpr int STEPS = WARP == 1 ? 64 : 4;  // in a round, in each of which all lanes try a move
// Of a lane in a step, until one move seems worth running the queues for.
constexpr int DRAWS = WARP == 1 ? 4 : 1;
constexpr int MUTATION_STEPS = 8;
constexpr float BARRED = 1e30f;
// A wider soft maximum rewards gains at more stations, but strays from the makespan.
constexpr float SOFTNESS_A_DEGREE = 3.0f;
// As shares of a SKU's mean work.
constexpr float LEAST_SOFTNESS = 0.1f, MOST_REVISIT_FINE = 0.04f, HOTTEST_MUTATION = 0.1f;

// An individual. Each array has two rows of `room`: the result, and the draft.
struct Given {
  const int* station;  // [orders]
  const int* robot;  // [pods]
  const int* pick_count;  // [skus]
  const int* pick_source;  // holding << 10 | station
  const int* pick_units;
  const int* visits;  // as in the list
};

struct Written {
  int* station;
  int* robot;
  int* pick_count;
  int* pick_source;
  int* pick_units;
  int* visits;
};

struct Arguments {
  Call call;
  Instance instance;
  Given before;
  const int* father;  // each order's station, for CROSS
  Written after;  // null for SCORE
  Scratch scratch;
  int room;
};

struct Search : Proposer {
  const Arguments& given;
  Random shared_random;  // the same in all lanes
  float revisit_fine;  // since pods that call at few stations seldom keep one waiting
  float least_cost;  // of the result so far

  __device__ void load(int row) {
    const Given& before = given.before;
    for (int word = 0; word < first_word[RETIMED]; ++word) at(0, word) = 0;
    for (int k = 0; k < instance.first_holding[sizes.skus]; ++k) at(LEFT, k) = instance.stock[k];
    for (int robot = 0; robot < sizes.robots; ++robot) at(CARRIED, robot) = NONE;
    at(TOTALS, IDLE_ROBOTS) = sizes.robots;
    for (int order = 0; order < sizes.orders; ++order) {
      const int station = at(STATION, order) = before.station[row + order];
      at(ROSTER, station * sizes.roster + (at(PLACE, order) = at(ORDER_COUNT, station)++)) = order;
    }
    for (int sku = 0; sku < sizes.skus; ++sku)
      for (int k = 0; k < before.pick_count[row + sku]; ++k, logged = 0) {
        const int pick = instance.first_pick[sku] + k;
        at(PICK_SOURCE, pick) = before.pick_source[row + pick];
        change_pick(sku, pick, before.pick_units[row + pick]);
      }
    for (int robot = 0; robot < sizes.robots; ++robot) at(CARRIED, robot) = NONE;
    for (int pod = 0; pod < sizes.pods; ++pod, logged = 0)
      if (at(STOPS, pod)) carry(pod, before.robot[row + pod]);
    length = at(TOTALS, VISITS);
    for (int turn : lanes(length))
      scratch.list[turn] = before.visits[row + turn], scratch.starts[turn] = 0;
    for (int visit : lanes(sizes.pods * stations)) scratch.start_of[visit] = 0;
    __syncwarp();  // the list is loaded
  }

  // By a warp, whose lanes' copies must be alike.
  __device__ void store(int row) const {
    const Written& after = given.after;
    const int picks = instance.first_pick[sizes.skus];
    for (int k : lanes(given.room)) {
      after.station[row + k] = k < sizes.orders ? at(STATION, k) : 0;
      after.robot[row + k] = k < sizes.pods ? at(ROBOT, k) : 0;
      after.pick_count[row + k] = k < sizes.skus ? at(PICK_COUNT, k) : 0;
      after.pick_source[row + k] = k < picks ? at(PICK_SOURCE, k) : 0;
      after.pick_units[row + k] = k < picks ? at(PICK_UNITS, k) : 0;
      after.visits[row + k] = k < length ? scratch.list[k] : 0;
    }
  }

  __device__ float cost() const {
    return makespan + seconds.stop_penalty * at(TOTALS, EXCESS_STOPS);
  }
  __device__ float fines() const {
    return revisit_fine * at(TOTALS, REVISITS) + seconds.stop_penalty * at(TOTALS, EXCESS_STOPS);
  }

  // Sets the level at which a second at the mean station has a strain of 1.
  __device__ void measure() {
    makespan = NEVER;
    for (int station : lanes(stations)) makespan = greater(makespan, scratch.end[station]);
    level = makespan = warp_max(makespan);
    float sum = 0.0f;
    for (int station : lanes(stations)) sum += strain(scratch.end[station]);
    level += softness * __logf(warp_sum(sum) / (softness * stations));
  }

  // The shares were tuned on the paper's instances.
  __device__ int any_kind() {
    const int drawn = shared_random.under(100);
    if (drawn < 75) return drawn < 55 ? TRADE : HURRIED_TRADE;
    if (drawn < 91) return drawn < 81 ? LEAVE : drawn < 84 ? TAKE_OVER : HURRIED_TAKE_OVER;
    return drawn < 92 ? SPLIT : drawn < 93 ? RETIRE : drawn < 98 ? RETIME : CHANGE_ROBOT;
  }

  // The next order that the father has at `source` joins those at `target`, in place of another.
  __device__ bool draw_inheritance(Proposal& trade, int order, int& target) {
    const int source = given.father[order];
    trade = {0, 0, at(STATION, order), target, NONE, false, false, false};
    ++move;
    for (int k = 0; k < at(ORDER_COUNT, target) && trade.from != target; ++k) {
      const int other = at(ROSTER, target * sizes.roster + k);
      if (given.father[other] == source) continue;
      at(TRADED, 0) = order, at(TRADED, 1) = other, trade.traded = 2;
      return note_lines(trade);
    }
    return false;
  }

  // By a warp. Returns the gain. The first step only runs the queues.
  __device__ float search(const Call& call, float temperature) {
    const int task = call.task;
    const int steps = task == SCORE    ? 0
                      : task == CROSS  ? sizes.orders
                      : task == MUTATE ? MUTATION_STEPS
                                       : STEPS * (task == IMPROVE ? *instance.rounds : 1);
    const int inherited = task == CROSS ? given.father[shared_random.under(sizes.orders)] : NONE;
    int target = NONE;
    float gain = 0.0f;
    for (int step = -1; step < steps; ++step) {
      int kind = any_kind();
      if (task == REBUILD) kind = rebuilding(*call.destroyer, *call.repairer);
      float bearable = temperature * exponential(shared_random.bits());
      Proposal proposal{0, 0, NONE, NONE, NONE, false, false, false};
      const int most = WARP == 1 || shared_random.under(8) == 0 ? MOST_TRADED : 3;
      const Reach reach{min((shared_random.under(8) + 1) / 2, 2), most};
      bool passes = step < 0;
      if (step < 0 || task == CROSS) kind = TRADE, bearable = BARRED;
      if (step >= 0 && task == CROSS) {
        if (given.father[step] != inherited) continue;
        if (target == NONE) target = at(STATION, step);
        passes = draw_inheritance(proposal, step, target);
      }
      for (int k = 0; k < DRAWS && !passes && task != CROSS; ++k)
        passes = draw(proposal, kind, reach, bearable);
      float rise = -fines();
      passes = passes && carry_out(proposal, kind);
      if (passes) {
        run_queues();
        rise += fines();
        for (int station = 0; station < stations && step >= 0; ++station)
          rise += strain(time_at(STATION_FREE, station)) - strain(scratch.end[station]);
      }
      const int winner = __ffs(__ballot_sync(ALL_LANES, passes && rise <= bearable)) - 1;
      if (winner < 0) {
        undo();
        continue;
      }
      adopt(winner);
      gain -= __shfl_sync(ALL_LANES, rise, winner);
      measure();
      if (task == IMPROVE && cost() < least_cost) least_cost = cost(), store(0);
    }
    return gain;
  }

  // The kind of move for the `destroyers` and `repairers` of problems/scheduling/kernel_space.py.
  __device__ static int rebuilding(int destroyer, bool at_random) {
    if (destroyer == 0) return at_random ? TRADE : HURRIED_TRADE;
    if (destroyer == 1) return at_random ? LEAVE : HURRIED_TAKE_OVER;
    return destroyer == 2 ? SPLIT : destroyer == 3 ? RETIME : CHANGE_ROBOT;
  }
};

__device__ inline void run(const Team& team, const Arguments& given) {
  if (!team.in_first_warp()) return;
  const Instance& instance = given.instance;
  const Call& call = given.call;
  const Sizes& sizes = *(const Sizes*)instance.counts;
  const Seconds& seconds = *(const Seconds*)instance.seconds;
  const unsigned key = call.task == SCORE ? 0 : *call.key;
  Random shared_random{fold(key, WARP), 0};
  float temperature = call.task == IMPROVE ? *call.temperature : 0.0f;
  if (call.task == MUTATE)
    temperature = HOTTEST_MUTATION * seconds.sku_work * uniform(shared_random.bits());
  const Schedule schedule{instance,
                          given.scratch,
                          sizes,
                          seconds,
                          instance.counts + sizeof(Sizes) / sizeof(int),
                          sizes.stations,
                          0,
                          0,
                          1,
                          0,
                          {fold(key, lane()), 0}};
  const float softness = LEAST_SOFTNESS * seconds.sku_work + SOFTNESS_A_DEGREE * temperature;
  const float revisit_fine = fminf(0.5f * temperature, MOST_REVISIT_FINE * seconds.sku_work);
  Search search{{schedule, softness, 0.0f, 0.0f}, given, shared_random, revisit_fine, 3e38f};
  search.load(call.task == SCORE ? 0 : given.room);
  const float gain = search.search(call, temperature);
  if (lane() == 0) *call.value = call.task == SCORE ? search.cost() : gain;
  if (call.task == SCORE) return;
  for (int row = call.task == IMPROVE; row < 2; ++row) search.store(row * given.room);
}

KERNEL(schedule_moves)
