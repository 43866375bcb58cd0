// The joint problem: all operators on one individual. They work on its draft, which may break the
// limits on slots and copies, and leave a feasible form of that beside it.
#include "aisle_loads.cuh"

constexpr int BATCH = 128;  // moves of one kind, with one bearable rise
constexpr int MOVES_PER_LINE = 4;  // in a round, after which fines and tolls are renewed
constexpr int LEAST_BATCHES = 2;  // in a round
constexpr int SPARE_PODS = 8;  // beyond those in use, among which an empty one is mostly sought
constexpr int EXACT_ROUNDS = 12;  // of swaps of places, for a result
constexpr int MUTATION_HEAT = 30;  // times `cold`, at most
constexpr float FIRST_FINE = 0.3f;  // a typical visit costs 1
constexpr float LEAST_FINE = 0.05f, MOST_FINE = 1e3f;
// The pace is how far a fine rises in a round, for each unit of excess.
constexpr float LEAST_PACE = 5e-4f, PACE_A_COOLING = 1.5f, MOST_PACE = 0.2f, QUENCH_PACE = 0.03f;
// A fine's fall over its rise, from ten times `cold` up. It sets how often a limit is exceeded.
constexpr float FALL_OVER_RISE = 0.35f;
constexpr float TOLL_STEP = 0.1f;  // of the way to the penalty's slope, in a round

struct Given {
  const int* pod;
  const int* location;
  const int* draft_pod;
  const int* draft_location;
  const float* slot_fine;  // 0 in a start
  const float* copy_fine;
  const float* toll;
  const float* memory;  // as in `Remembered`
};

struct Written {
  int* pod;
  int* location;
  int* draft_pod;
  int* draft_location;
  float* slot_fine;
  float* copy_fine;
  float* toll;
  float* memory;
};

// Of the last call: its temperature, and whether the aisles' penalty is paid rather than avoided.
enum Remembered { TEMPERATURE, PAYS_PENALTY };

struct Arguments {
  Call call;
  Instance instance;
  Given before;
  const int* father;  // each line's pod, for CROSS
  Written after;  // null for SCORE
  Scratch scratch;
  int room;  // the length of each of an individual's arrays
};

// How fast a fine rises while its limit is exceeded, and falls while it is not.
struct Pace {
  float up, down;

  __device__ float adapted(float fine, int excess) const {
    const float step = (excess > 0 ? up * excess : -down) * (1 + 4 * fine);
    return fminf(greater(fine + step, LEAST_FINE), MOST_FINE);
  }
};

struct Search : Placer {
  const Arguments& given;
  float least_cost;  // of the result so far
  bool pays_penalty;

  __device__ void load(const int* pod_of, const int* location) {
    for (int line : lanes(lines)) scratch.pod[line] = pod_of[line];
    for (int place : lanes(*instance.locations)) scratch.pod_at[place] = NONE;
    for (int holder : lanes(pods)) scratch.claim[holder] = 0;
    for (int k : lanes(pods * SAMPLES)) scratch.sample[k] = 0;
    __syncwarp();  // the places are empty
    for (int holder : lanes(pods))
      scratch.pod_at[scratch.location[holder] = location[holder]] = holder;
  }

  // A lane has whole rows, of an order or a SKU.
  __device__ void count(bool slots_too) const {
    for (int holder : lanes(pods)) scratch.visits[holder] = scratch.fill[holder] = 0;
    for (int k : lanes(*instance.orders * pods)) in_visit(0, k) = 0;
    for (int k : lanes(slots_too * *instance.skus * pods)) in_slot(0, k) = 0;
    __syncwarp();  // the counts are cleared
    for (int order : lanes(*instance.orders))
      for (int line : lines_of(order))
        if (!in_visit(order, pod(line))++) add_in_warp(scratch.visits + pod(line), 1);
    for (int sku : lanes(slots_too * *instance.skus)) {
      scratch.used[sku] = 0;
      for (int place : places_of(sku)) {
        const int holder = pod(instance.by_sku[place]);
        if (in_slot(sku, holder)++) continue;
        add_in_warp(scratch.fill + holder, 1);
        ++scratch.used[sku];
      }
    }
    __syncwarp();  // the counts are made
  }

  __device__ void sample_lines() {
    const Ticket stamp = (Ticket)++turn << 32;
    const unsigned key = shared_random.bits();
    for (int line : lanes(lines))
      bid_in_warp(scratch.sample + pod(line) * SAMPLES + below(draw(key, line), SAMPLES),
                  stamp | line);
    __syncwarp();  // the samples are drawn
  }

  // A pod takes over the lines of one of the father's, for a few of his.
  __device__ void inherit(const int* father) {
    const unsigned key = shared_random.bits();
    const float share = 0.5f * uniform(shared_random.bits());
    __syncwarp();  // the claims are cleared
    for (int line : lanes(lines))
      bid_in_warp(scratch.claim + father[line], (Ticket)draw(key, line) << 32 | pod(line));
    __syncwarp();  // each of his pods has one that shares a line with it
    for (int line : lanes(lines))
      if (uniform(fold(key, father[line])) < share)
        scratch.pod[line] = (int)scratch.claim[father[line]];
    __syncwarp();  // the lines have moved
    for (int holder : lanes(pods)) scratch.claim[holder] = 0;
  }

  // The limit on aisles has tolls that rise until it holds, unless its penalty proves cheaper.
  __device__ float renew_tolls(const Pace& pace) {
    const Loads loads = loads_after(0, 0, 0);
    const int limit = instance.limit[loads.total];
    float tolls = 0.0f, to_avoid = 0.0f;
    for (int aisle : lanes(*instance.aisles)) {
      const int load = scratch.load[aisle];
      const float slope = *instance.delta * ((load == loads.most) - (load == loads.least));
      const float beyond = min(max(load - limit, -4), 4) + 0.5f;
      if (pays_penalty) toll[aisle] += TOLL_STEP * (slope * (loads.excess > 0) - toll[aisle]);
      else toll[aisle] = greater(toll[aisle] + 0.5f * pace.up * beyond, 0.0f);
      tolls += toll[aisle];
      to_avoid += 2 * toll[aisle] * max(load - limit, 0);
    }
    pays_penalty |= *instance.breach == 0 && warp_sum(to_avoid) > penalty(loads);
    __syncwarp();  // the tolls are renewed
    return pays_penalty ? 0.0f : warp_sum(tolls) * limit / loads.total;  // a visit raises the limit
  }

  // Says whether the draft is feasible. The loads are then counted.
  __device__ bool renew(const Pace& pace) {
    count_loads();
    const float refund = renew_tolls(pace);
    int busy = 0;
    bool exceeded = false;
    for (int holder : lanes(pods)) {
      const int excess = scratch.fill[holder] - width;
      slot_fine[holder] = pace.adapted(slot_fine[holder], excess);
      scratch.price[holder] = price_at(scratch.location[holder]) - refund;
      busy += scratch.fill[holder] > 0;
      exceeded |= excess > 0;
    }
    for (int sku : lanes(*instance.skus)) {
      copy_fine[sku] = pace.adapted(copy_fine[sku], min(surplus(sku), 1));
      exceeded |= surplus(sku) > 0;
    }
    in_use = min(warp_sum(busy) + SPARE_PODS, *instance.locations);
    sample_lines();
    return !any_lane(exceeded);
  }

  // The shares were tuned on the paper's instances.
  __device__ int any_kind() {
    const int drawn = shared_random.under(100);
    if (drawn < 81) return drawn < 51 ? MOVE_LINE : drawn < 62 ? MOVE_VISIT : MOVE_SLOT;
    return drawn < 91 ? EJECT : drawn < 95 ? DISSOLVE : GATHER;
  }

  __device__ int any_aim() {
    const int drawn = shared_random.under(100);
    return drawn < 40 ? SAME_ORDER : drawn < 81 ? SAME_SKU : drawn < 92 ? BUSY_POD : ANY_POD;
  }

  // Returns this lane's gain. NONE stands for kinds and aims at random. Hopeful moves are queued
  // first, which keeps lanes together and spares a CPU many wrong guesses.
  __device__ float anneal_lines(int batches, float temperature, int only_kind, int only_aim) {
    Candidate* queue = (Candidate*)(notes + MOST_CHANGES * FIELDS * WARP);
    float gain = 0.0f;
    for (int batch = 0; batch < batches; ++batch) {
      const int kind = only_kind == NONE ? any_kind() : only_kind;
      const int aim = only_aim == NONE ? any_aim() : only_aim;
      const float bearable = temperature * exponential(shared_random.bits());
      int count = 0;
      for ([[maybe_unused]] int k : lanes(BATCH)) {
        Candidate move;
        const bool hopeful = draw_move(move, kind, aim, bearable);
        const unsigned votes = __ballot_sync(ALL_LANES, hopeful);
        if (hopeful || WARP == 1)
          queue[count + (WARP > 1 ? __popc(votes & ((1u << lane()) - 1)) : 0)] = move;
        count += WARP > 1 ? __popc(votes) : votes;
      }
      __syncwarp();  // the moves are queued
      for (int first = 0; first < count; first += WARP) {
        const int k = first + lane();
        const float rise = k < count ? propose(queue[k], kind, bearable) : BARRED;
        if (make(rise <= bearable)) gain -= rise;
      }
      __syncwarp();  // the queue is free
    }
    return gain;
  }

  // The first pod with a free slot from that location on, or NONE.
  __device__ int pod_with_room(int& location) const {
    for (; location < *instance.locations; ++location)
      if (const int found = scratch.pod_at[location]; found != NONE && scratch.fill[found] < width)
        return found;
    return NONE;
  }

  // Where the line's slot could go to mend a limit, and at what rise in travel.
  __device__ Best way_out(int line, int spare) {
    const int from = pod(line), sku = instance.sku[line];
    Best best{NEVER, NONE};
    const auto offer = [&](int to) {
      if (to == NONE || to == from) return;
      if (in_slot(sku, to) || (scratch.fill[from] > width && scratch.fill[to] < width))
        best.offer(-slot_effect(line, to, NONE).rise, to);
    };
    for (int attempt = 0; attempt < 4; ++attempt)
      offer(attempt == 0   ? spare
            : attempt == 1 ? pod(twin(line))
            : attempt == 2 ? pod(mate(line))
                           : best_other_pod(line));
    return best;
  }

  // Slots merge or move until all limits hold, the cheapest first. None breaks a limit further.
  __device__ void repair() {
    bool exceeded = true;
    for (float bearable = 0.1f; exceeded; bearable = fminf(4 * bearable, BARRED)) {
      exceeded = false;
      int nearest = 0;
      for (int first = 0; first < lines; first += WARP) {
        const int line = min(first + lane(), lines - 1);
        const bool in_excess = scratch.fill[pod(line)] > width || surplus(instance.sku[line]) > 0;
        if (!any_lane(in_excess)) continue;
        exceeded = true;
        const int spare = pod_with_room(nearest);
        const Best way = in_excess ? way_out(line, spare) : Best{NEVER, NONE};
        if (way.index != NONE) note(line, way.index, SLOT);
        make(way.index != NONE && (-way.score <= bearable || bearable > 1e20f));
      }
    }
  }

  // The draft must be feasible, and the loads counted.
  __device__ void offer_result() {
    const float found = cost();
    if (found >= least_cost) return;
    least_cost = found;
    copy_padded(given.after.pod, scratch.pod, lines, given.room);
    copy_padded(given.after.location, scratch.location, pods, given.room);
    __syncwarp();  // the result is written
  }

  __device__ void recall() {
    const Given& before = given.before;
    for (int k : lanes(given.room)) {
      slot_fine[k] = before.slot_fine[k] > 0 ? before.slot_fine[k] : FIRST_FINE;
      copy_fine[k] = before.copy_fine[k] > 0 ? before.copy_fine[k] : FIRST_FINE;
      toll[k] = before.toll[k];
      given.after.memory[k] = 0;
    }
    pays_penalty = before.memory[PAYS_PENALTY] > 0;
  }

  // Fines must keep up with the cooling. Towards its end they only rise.
  __device__ Pace pace_at(float temperature) {
    const float last = given.before.memory[TEMPERATURE], cold = *instance.cold;
    if (temperature < 0.5f * cold) return {QUENCH_PACE, 0.0f};
    if (temperature > 1.5f * last) pays_penalty = false;  // a new run
    const float cooling = last > temperature ? __logf(last / temperature) / *instance.rounds : 0.0f;
    const float up = fminf(LEAST_PACE + PACE_A_COOLING * cooling, MOST_PACE);
    const float warmth = fminf(__logf(temperature / cold) / 2.3f, 1.0f);
    return {up, warmth > 0 ? FALL_OVER_RISE * up * warmth : 0.0f};
  }

  // Returns this lane's gain.
  __device__ float search(const Call& call) {
    const int batches = max(MOVES_PER_LINE * lines / BATCH, LEAST_BATCHES);
    renew({0.0f, 0.0f});
    if (call.task == CROSS) return 0.0f;
    float temperature = 0.0f;
    int kind = NONE, aim = NONE, rounds = 1;
    Pace pace{0.0f, 0.0f};
    if (call.task == REBUILD) kind = *call.destroyer, aim = *call.repairer;
    if (call.task == MUTATE)
      temperature = MUTATION_HEAT * *instance.cold * uniform(shared_random.bits());
    if (call.task == IMPROVE) {
      temperature = *call.temperature;
      rounds = *instance.rounds;
      pace = pace_at(temperature);
    }
    float gain = 0.0f;
    for (int round = 0; round < rounds; ++round) {
      gain += anneal_lines(call.task == MUTATE ? 1 : batches, temperature, kind, aim);
      anneal_places(temperature);
      if (renew(pace)) offer_result();
    }
    return gain;
  }

  __device__ void finish(const Call& call) {
    const Written& after = given.after;
    copy_padded(after.draft_pod, scratch.pod, lines, given.room);
    copy_padded(after.draft_location, scratch.location, pods, given.room);
    if (lane() == 0) {
      const bool annealed = call.task == IMPROVE;
      after.memory[TEMPERATURE] = annealed ? *call.temperature : given.before.memory[TEMPERATURE];
      after.memory[PAYS_PENALTY] = pays_penalty;
    }
    __syncwarp();  // the draft is written
    repair();
    count_loads();
    for (int round = 0; round < EXACT_ROUNDS; ++round) descend_places();
    offer_result();
  }
};

__device__ inline void run(const Team& team, const Arguments& given) {
  if (!team.in_first_warp()) return;
  const Instance& instance = given.instance;
  const Call& call = given.call;
  const Written& after = given.after;
  const bool scores = call.task == SCORE;
  const unsigned key = scores ? 0 : *call.key;
  const Counts counts{instance,
                      given.scratch,
                      after.slot_fine,
                      after.copy_fine,
                      team.workspace,
                      *instance.lines,
                      *instance.pods,
                      *instance.width,
                      0,
                      0};
  const Proposer proposer{counts, {fold(key, lane()), 0}, 0};
  Search search{{proposer, after.toll, {fold(key, WARP), 0}}, given, 3e38f, false};
  const Given& before = given.before;
  search.load(scores ? before.pod : before.draft_pod,
              scores ? before.location : before.draft_location);
  if (call.task == CROSS) search.inherit(given.father);
  search.count(!scores);
  float value;
  if (scores) {
    search.count_loads();
    value = search.cost();
  } else {
    search.recall();
    __syncwarp();  // the fines are recalled
    value = warp_sum(search.search(call));
    search.finish(call);
  }
  if (lane() == 0) *call.value = value;
}

KERNEL(line_moves)
