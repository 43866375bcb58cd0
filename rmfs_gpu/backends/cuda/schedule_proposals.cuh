// Scheduling's moves. Each is drawn as a list of transfers with no write, and then carried out.
#pragma once
#include "schedule.cuh"

constexpr int MOST_TRADED = 12;  // orders, each way
constexpr int MOST_GROUPS = 5;  // that join a trade, to keep the stations' shares even
constexpr int HOLDINGS_COMPARED = 16;  // of a SKU, unless none of those can serve
constexpr int EARLY_PODS = 16;  // of a station, among which a hurried move chooses
constexpr int NEAR_ROBOTS = 8;  // of a pod, of which it may seize one
constexpr float EARLY_CREDIT = 0.8f;  // of a SKU's work, which a station may gain from such a pod

enum Kind {
  TRADE,
  HURRIED_TRADE,
  LEAVE,
  TAKE_OVER,
  HURRIED_TAKE_OVER,
  SPLIT,
  RETIRE,
  RETIME,
  CHANGE_ROBOT
};

// Units of a SKU that one station gives up and another, or the same, takes anew. Below 0, the
// reverse.
enum TransferField { SKU, GIVER, TAKER, UNITS, TRANSFER_FIELDS };

// Of a trade's groups. All lanes have the same, since they wait for the one with most to do.
struct Reach {
  int depth, most;
};

struct Proposal {
  int transfers, traded;
  int from, to;  // the stations of a trade
  int pod;  // that the move is about, or NONE
  bool shuns;  // whether that pod is to give its units up, and not to take them over
  bool splits;  // whether a station's other picks of the SKU stay as they are
  bool hurries;  // whether the pod comes to `to` as soon as it can
};

struct Proposer : Schedule {
  float softness, level, makespan;

  __device__ int& transfer(int number, int field) const {
    return at(TRANSFER, number * TRANSFER_FIELDS + field);
  }
  __device__ int any_of(const int* first, int row) {
    return first[row] + random.under(first[row + 1] - first[row]);
  }
  __device__ int among_first(int count) {
    return below(__umulhi(random.bits(), random.bits()), count);
  }

  // Summed over the stations, a soft maximum of their ends: nearly softness * exp(x).
  __device__ float strain(float end) const {
    float power = greater(1.0f + (end - level) / (8 * softness), 0.0f);
    power *= power, power *= power;
    return softness * power * power;
  }

  __device__ bool note(Proposal& proposal, int sku, int giver, int taker, int units) const {
    if (proposal.transfers == sizes.listed) return false;
    const int number = proposal.transfers++;
    transfer(number, SKU) = sku, transfer(number, GIVER) = giver;
    transfer(number, TAKER) = taker, transfer(number, UNITS) = units;
    return true;
  }

  // An order joins a trade, and for `depth` steps those of its station that share SKUs with it.
  __device__ int enlist(Proposal& trade, int order, int depth, int room) const {
    if (at(ORDER_MARK, order) == move || room <= 0) return 0;
    const int station = at(STATION, order), first = trade.traded;
    at(ORDER_MARK, at(TRADED, trade.traded++) = order) = move;
    for (int k = first; k < trade.traded && depth > (k > first); ++k) {
      const int member = at(TRADED, k);
      for (int line = instance.first_line[member]; line < instance.first_line[member + 1]; ++line) {
        const int sku = instance.line_sku[line];
        for (int j = instance.first_asker[sku]; j < instance.first_asker[sku + 1]; ++j) {
          const int other = instance.askers[j];
          if (at(STATION, other) == station && at(ORDER_MARK, other) != move &&
              trade.traded - first < room)
            at(ORDER_MARK, at(TRADED, trade.traded++) = other) = move;
        }
      }
    }
    return trade.traded - first;
  }

  __device__ bool keeps_shares(int station, int more) const {
    const int count = at(ORDER_COUNT, station) + more;
    return instance.least_orders[station] <= count && count <= instance.most_orders[station];
  }

  // One transfer for each SKU of the traded orders.
  __device__ bool note_lines(Proposal& trade) const {
    for (int k = 0; k < trade.traded; ++k) {
      const int order = at(TRADED, k), sign = at(STATION, order) == trade.from ? 1 : -1;
      for (int line = instance.first_line[order]; line < instance.first_line[order + 1]; ++line) {
        const int sku = instance.line_sku[line], number = at(SKU_TRANSFER, sku);
        if (number < trade.transfers && transfer(number, SKU) == sku) {
          transfer(number, UNITS) += sign * instance.line_units[line];
          continue;
        }
        at(SKU_TRANSFER, sku) = trade.transfers;
        if (!note(trade, sku, trade.from, trade.to, sign * instance.line_units[line])) return false;
      }
    }
    return true;
  }

  // What a trade would cost if no station waited more, and one pod gave all units of a SKU.
  __device__ float hoped_rise(const Proposal& trade) const {
    float at_from = 0.0f, at_to = trade.hurries * -EARLY_CREDIT * seconds.sku_work;
    for (int k = 0; k < trade.transfers; ++k) {
      const int sku = transfer(k, SKU), units = transfer(k, UNITS);
      const int here = need(sku, trade.from), there = need(sku, trade.to);
      at_from += effort(sku, here - units) - effort(sku, here);
      at_to += effort(sku, there + units) - effort(sku, there);
    }
    const float from_end = scratch.end[trade.from], to_end = scratch.end[trade.to];
    return strain(from_end + at_from) - strain(from_end) + strain(to_end + at_to) - strain(to_end);
  }

  __device__ int early_pod(int station) {
    return instance.near_pods[station * sizes.pods + among_first(min(sizes.pods, EARLY_PODS))];
  }
  __device__ int any_asker(int sku) { return instance.askers[any_of(instance.first_asker, sku)]; }

  // Two stations trade groups of orders. In a hurry, one of them gets work for a pod that is near.
  __device__ bool draw_trade(Proposal& trade, bool hurries, Reach reach, float bearable) {
    int order = random.under(sizes.orders);
    trade = {0, 0, NONE, random.under(stations), NONE, false, false, hurries};
    if (hurries) {
      trade.pod = early_pod(trade.to);
      order = any_asker(instance.held[instance.by_pod[any_of(instance.first_of_pod, trade.pod)]]);
    } else if (random.under(2)) {
      const int kindred =
          at(STATION, any_asker(instance.line_sku[any_of(instance.first_line, order)]));
      if (kindred != at(STATION, order)) trade.to = kindred;
    }
    trade.from = at(STATION, order);
    if (trade.from == trade.to) return false;
    int given = 0, taken = 0, depth = reach.depth;
    for (int groups = 0;; ++groups) {
      const bool gives = at(STATION, order) == trade.from;
      const int joined = enlist(trade, order, depth, reach.most - (gives ? given : taken));
      given += gives * joined, taken += !gives * joined;
      const bool even =
          keeps_shares(trade.from, taken - given) && keeps_shares(trade.to, given - taken);
      if (even && (groups || random.under(2))) break;
      const int station = taken > given ? trade.from : trade.to, count = at(ORDER_COUNT, station);
      if (groups == MOST_GROUPS || !count) return false;
      order = at(ROSTER, station * sizes.roster + random.under(count));
      depth = random.under(8) ? 2 : 0;
    }
    // On a GPU, a lane that dropped out would only wait for the others.
    return note_lines(trade) && (WARP > 1 || hoped_rise(trade) <= bearable);
  }

  // A pod gives up its picks at a station, or with NONE at all. Or it takes over those that it can.
  __device__ void note_pod(Proposal& proposal, int station, bool all_skus) {
    const int first = instance.first_of_pod[proposal.pod];
    const int count = instance.first_of_pod[proposal.pod + 1] - first;
    for (int k = 0, turn = random.under(count); k < count && (all_skus || !proposal.transfers);
         ++k) {
      const int holding = instance.by_pod[first + turn], sku = instance.held[holding];
      turn = turn + 1 < count ? turn + 1 : 0;
      int lacking = 0, rival = NONE;
      for (int pick : picks_of(sku)) {
        const int where = station_of(pick), units = at(PICK_UNITS, pick);
        const bool is_here = station == NONE || where == station,
                   is_own = holding_of(pick) == holding;
        if (is_here && is_own && proposal.shuns)
          note(proposal, sku, where, where, proposal.splits ? 1 + random.under(units) : units);
        lacking += is_here && !is_own ? units : 0;
        if (is_own && !is_here) rival = where;
      }
      if (proposal.shuns || !lacking || (lacking > at(LEFT, holding) && rival == NONE && all_skus))
        continue;
      note(proposal, sku, station, station, need(sku, station));
      if (lacking > at(LEFT, holding) && rival != NONE)
        note(proposal, sku, rival, rival, need(sku, rival));
    }
  }

  __device__ bool draw(Proposal& proposal, int kind, Reach reach, float bearable) {
    ++move;
    if (kind <= HURRIED_TRADE) return draw_trade(proposal, kind == HURRIED_TRADE, reach, bearable);
    const int visit = scratch.list[random.under(2) ? random.under(length) : among_first(length)];
    const bool shuns = kind == LEAVE || kind == SPLIT || kind == RETIRE;
    proposal = {0,           0,     NONE,          visit & 0xffff,
                visit >> 16, shuns, kind == SPLIT, kind == HURRIED_TAKE_OVER};
    if (kind >= RETIME) return true;
    if (kind == HURRIED_TAKE_OVER) proposal.pod = early_pod(proposal.to);
    if (kind == TAKE_OVER && random.under(2)) proposal.pod = random.under(sizes.pods);
    const bool all_skus = kind == RETIRE || (kind != SPLIT && random.under(2));
    note_pod(proposal, kind == RETIRE ? NONE : proposal.to, all_skus);
    return proposal.transfers;
  }

  // A time at which the pod could be there, if it went nowhere else.
  __device__ float any_time(int pod, int station) {
    const float soonest = arrival(pod, station);
    return soonest +
           (greater(makespan - soonest, 0.0f) + 0.5f * seconds.sku_work) * uniform(random.bits());
  }

  // Takes units off a station's picks, those of `first_pod` first. Leaves in `freed` a visit's
  // start.
  __device__ bool drop(int sku, int station, int units, int first_pod, float& freed) {
    while (units) {
      int chosen = NONE;
      for (int pick : picks_of(sku))
        if (station_of(pick) == station &&
            (chosen == NONE || instance.holder[holding_of(pick)] == first_pod))
          chosen = pick;
      if (chosen == NONE || !has_room_to_write()) return false;
      const int visit = instance.holder[holding_of(chosen)] * stations + station;
      const int fewer = min(units, at(PICK_UNITS, chosen));
      if (at(VISIT_MARK, visit) != move) freed = scratch.start_of[visit];
      change_pick(sku, chosen, -fewer);
      units -= fewer;
    }
    return true;
  }

  // Best is a pod that has all the units, then the one that the move is about, then one that comes
  // anyway.
  __device__ int best_holding(int sku, int station, int units, const Proposal& proposal) {
    const int first = instance.first_holding[sku], count = instance.first_holding[sku + 1] - first;
    const bool has_robot = at(TOTALS, IDLE_ROBOTS);
    Best best{NEVER, NONE};
    for (int k = 0, turn = random.under(count);
         k < count && (k < HOLDINGS_COMPARED || best.index == NONE); ++k) {
      const int holding = first + turn, pod = instance.holder[holding];
      const int left = at(LEFT, holding), stops = at(STOPS, pod);
      turn = turn + 1 < count ? turn + 1 : 0;
      float score = uniform(random.bits()) + (left >= units ? 100.0f : 30.0f * left / units);
      score += calls_at(pod, station) ? 0.7f : stops >= sizes.most_stops ? -200.0f : -1.0f * stops;
      if (pod == proposal.pod)
        score += proposal.shuns           ? -150.0f
                 : station == proposal.to ? 150.0f * (left >= units || !proposal.traded)
                                          : 0.0f;
      if (left && (stops || has_robot)) best.offer(score, holding);
    }
    return best.index;
  }

  // A station takes more units, from one pod if it can. A new visit is at `when`, if that is not
  // too soon.
  __device__ bool serve(int sku, int station, int units, const Proposal& proposal, float when) {
    int holding = NONE, had = 0;
    for (int pick : picks_of(sku)) {
      if (station_of(pick) != station || proposal.splits) continue;
      had += at(PICK_UNITS, pick);
      if (at(LEFT, holding_of(pick)) >= units && proposal.pod == NONE) holding = holding_of(pick);
    }
    if (holding == NONE && had) {
      if (!drop(sku, station, had, NONE, when)) return false;
      units += had;
    }
    for (; units; holding = NONE) {
      if (holding == NONE) holding = best_holding(sku, station, units, proposal);
      if (holding == NONE || !has_room_to_write()) return false;
      const int pod = instance.holder[holding], some = min(units, at(LEFT, holding));
      const int source = holding << 10 | station;
      const bool is_new = !calls_at(pod, station);
      Range picks = picks_of(sku);
      while (picks.next < picks.limit && at(PICK_SOURCE, picks.next) != source) ++picks.next;
      if (picks.next == picks.limit) write(PICK_SOURCE, picks.next, source);
      change_pick(sku, picks.next, some);
      units -= some;
      if (!is_new) continue;
      const bool in_time = when >= arrival(pod, station) - 0.4f * seconds.sku_work;
      retime(pod, station, in_time ? when : any_time(pod, station));
    }
    return true;
  }

  __device__ void change_station(int order, int to) {
    const int from = at(STATION, order), place = at(PLACE, order);
    add(ORDER_COUNT, from, -1);
    const int last = at(ROSTER, from * sizes.roster + at(ORDER_COUNT, from));
    write(ROSTER, from * sizes.roster + place, last);
    write(PLACE, last, place);
    write(ROSTER, to * sizes.roster + at(ORDER_COUNT, to), order);
    write(PLACE, order, at(ORDER_COUNT, to));
    add(ORDER_COUNT, to, 1);
    write(STATION, order, to);
  }

  // The pod takes a robot that is near, and one that loses it takes the nearest that is idle.
  __device__ void seize_robot(int pod) {
    const int robot =
        instance.near_robots[pod * sizes.robots + among_first(min(sizes.robots, NEAR_ROBOTS))];
    const int loser = at(CARRIED, robot);
    if (loser == pod) return;
    write(CARRIED, at(ROBOT, pod), NONE);
    carry(pod, robot);
    if (loser != NONE) carry(loser, nearest_idle_robot(loser));
  }

  // False if it cannot be done. It must then be undone all the same.
  __device__ bool carry_out(const Proposal& proposal, int kind) {
    retimed = 0;
    for (int k = 0; k < proposal.traded; ++k) {
      const int order = at(TRADED, k);
      change_station(order, proposal.from + proposal.to - at(STATION, order));
    }
    float freed_from = NEVER, freed_to = NEVER;
    for (int k = 0; k < proposal.transfers; ++k) {
      const int units = transfer(k, UNITS), giver = transfer(k, units < 0 ? TAKER : GIVER);
      float freed = giver == proposal.to ? freed_to : freed_from;
      if (!drop(transfer(k, SKU), giver, max(units, -units), proposal.shuns ? proposal.pod : NONE,
                freed))
        return false;
      if (giver == proposal.to) freed_to = freed;
      else freed_from = freed;
    }
    for (int k = 0; k < proposal.transfers; ++k) {
      const int units = transfer(k, UNITS), taker = transfer(k, units < 0 ? GIVER : TAKER);
      const float when = random.under(2) ? NEVER : taker == proposal.to ? freed_to : freed_from;
      if (units && !serve(transfer(k, SKU), taker, max(units, -units), proposal, when))
        return false;
    }
    const int pod = proposal.pod, station = proposal.to;
    if (!(proposal.hurries || kind >= RETIME) || !calls_at(pod, station)) return true;
    if (!has_room_to_write()) return false;
    if (kind == CHANGE_ROBOT || random.under(proposal.hurries ? 2 : 4) == 0) seize_robot(pod);
    const float step = seconds.sku_work * uniform(random.bits());
    if (kind == CHANGE_ROBOT) return true;
    const float nearby =
        scratch.start_of[pod * stations + station] + 5 * step - 2.5f * seconds.sku_work;
    const float soonest = greater(arrival(pod, station), instance.ready[station]) - step;
    retime(pod, station,
           proposal.hurries  ? soonest
           : random.under(2) ? nearby
                             : any_time(pod, station));
    return true;
  }
};
