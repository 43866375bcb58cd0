// Sequencing: replays a timeline into visits, counts them, and anneals it. Stations are paired, and
// a warp takes a pair. Its lanes screen swaps of orders, of which most would lose; then one lane
// makes those that pass, and some other moves, in turn.
#include "order_proposals.cuh"

constexpr int SCREENED = 32;  // swaps at a time, each with three words of the workspace
constexpr int BATCH = SCREENED + 16;  // with the other moves, which each take longer
constexpr float ROUNDING = 1e-4f;  // of a cost; a smaller loss is a tie
constexpr int HANDOVER_REACH = 4;  // positions, by which a handover moves at most

// An individual, as `Timeline` in problems/sequencing/objective.py.
struct Given {
  const int* order;
  const int* start;
  const int* successor;
  const int* pod;
  const int* time;
};

struct Written {
  int* order;
  int* start;
  int* successor;
  int* pod;
  int* time;
};

struct Arguments {
  Instance instance;
  Given before;
  const int* paired;  // [stations] in a sequence in which they go two by two
  Search search;  // null, to count alone
  Written after;  // likewise
  int* visit_counts;  // [stations] as they are loaded
  Scratch scratch;
  Sizes sizes;
};

struct Annealer : Proposer {
  int slid[3];  // the orders whose start has changed, in the sequence in which they slide, or NONE
  int left_behind;  // the order before one that has left their place, or NONE

  __device__ void chain(int previous, int next) {
    if (previous != NONE) write(order(previous).next, next);
    if (next != NONE) write(order(next).previous, previous);
  }

  __device__ void put(int number, int station, int position) {
    write(order(number).position, position);
    write(sequence(station)[position], number);
  }

  // Each move says whether it was made. It leaves some lines loose.

  __device__ bool swap(int a, int b) {
    if (!may_swap(a, b)) return false;
    loosen(a);
    loosen(b);
    const Order of_a = order(a), of_b = order(b);
    const auto take = [&](int number, const Order& place) {
      const auto renamed = [&](int other) { return other == a ? b : other == b ? a : other; };
      write(order(number).station, place.station);
      write(order(number).start, place.start);
      write(order(number).end, place.end);
      put(number, place.station, place.position);
      chain(renamed(place.previous), number);
      chain(number, renamed(place.next));
    };
    take(a, of_b);
    take(b, of_a);
    return true;
  }

  // Two orders that are open together trade the ticks on which they close, or open.
  __device__ bool trade_ticks(int a) {
    const int b = near(random, a, *instance.open_orders);
    const Order of_a = order(a), of_b = order(b);
    const bool together = (of_a.next == NONE || order(of_a.next).position > of_b.position) &&
                          (of_b.next == NONE || order(of_b.next).position > of_a.position);
    if (a == b || !together) return false;
    const bool opening = random.under(2) && may_trade_positions(a, b);
    if (!opening && !(may_stay(a, of_b) && may_stay(b, of_a))) return false;
    retime(a, opening ? of_b.start : of_a.start, opening ? of_a.end : of_b.end);
    retime(b, opening ? of_a.start : of_b.start, opening ? of_b.end : of_a.end);
    if (opening) {
      put(a, of_a.station, of_b.position);
      put(b, of_a.station, of_a.position);
      chain(of_b.previous, a);
      chain(of_a.previous, b);
    } else {
      chain(a, of_b.next);
      chain(b, of_a.next);
    }
    return true;
  }

  // An order hands its place over sooner or later, half of the time on a tick that is in use.
  __device__ bool move_handover(int a) {
    const int b = order(a).next;
    if (b == NONE) return false;
    const int reach = HANDOVER_REACH * (sizes.ticks / sizes.positions), was = order(b).start;
    const int tick = random.under(2) ? order(near(random, b, HANDOVER_REACH)).start
                                     : was + random.within(reach);
    if (tick < order(a).start || tick > order(b).end || tick == was) return false;
    if (tick > was) retime(b, tick, order(b).end);  // the one that shrinks may free a tick
    retime(a, order(a).start, tick);
    retime(b, tick, order(b).end);
    slid[0] = b;
    return true;
  }

  // An order leaves its ticks to a neighbour, and takes the first or the last of another's.
  __device__ bool relocate(int a) {
    const Order was = order(a);
    const int aim = random.under(2) ? kindred(random, a, was.station) : a;
    const int b = near(random, aim, *instance.open_orders);
    if (a == b || (was.previous == NONE && was.next == NONE)) return false;
    loosen(a);
    if (was.next == NONE || (was.previous != NONE && random.under(2))) {
      retime(was.previous, order(was.previous).start, was.end);
    } else {
      retime(was.next, was.start, order(was.next).end);
      slid[0] = was.next;
    }
    chain(was.previous, was.next);

    const Order host = order(b);
    const bool passing = lines_of(a).limit == lines_of(a).next + 1 && random.under(4);
    const int length = passing ? 0 : random.under(host.end - host.start + 1);
    const bool first = random.under(2);
    const int tick = first ? host.start + length : host.end - length;
    write(order(a).start, first ? host.start : tick);
    write(order(a).end, first ? tick : host.end);
    retime(b, first ? tick : host.start, first ? host.end : tick);
    chain(first ? host.previous : b, a);
    chain(a, first ? b : host.next);
    slid[1] = a;
    slid[2] = b;
    left_behind = was.previous;
    return true;
  }

  // The lines of one or two visits choose anew, in a random sequence.
  __device__ bool dissolve(int a) {
    for (int visits = 1 + random.under(2); visits--;) {
      const int number = line(any_line(random, a)).visit;
      if (number == NONE || loose_count + visit(number).lines > sizes.loose) break;
      leave(order(a).station, number, NONE);
      a = near(random, a, (*instance.open_orders + 1) / 2);
    }
    for (int k = 1; k < loose_count; ++k) {
      const int other = random.under(k + 1), member = loose()[k];
      loose()[k] = loose()[other];
      loose()[other] = member;
    }
    return true;
  }

  // The shares of the moves were tuned on three public logs, and matter little.
  __device__ bool other_move() {
    const int a = any_order(random), kind = random.under(16);
    if (kind < 6) return trade_ticks(a);
    if (kind < 9) return move_handover(a);
    if (kind < 12) return relocate(a);
    if (kind < 15) return dissolve(a);
    loosen(a);
    return true;
  }

  // Moves an order to where its start belongs, between those with its place on the wall. False if
  // that breaks a limit on positions.
  __device__ bool slide(int number) {
    const Order& own = order(number);
    const int station = own.station, last = share(station) - 1;
    const int after = own.previous == NONE ? -1 : order(own.previous).position;
    const int before = own.next == NONE ? last + 1 : order(own.next).position;
    int at = own.position;
    bool allowed = true;
    const auto pass = [&](int other) {
      allowed &= may_stand(sequence(station)[other], at);
      write(ticks(station)[at], ticks(station)[other]);
      put(sequence(station)[other], station, at);
      allowed &= other > at || may_stay(order(sequence(station)[at]).previous);
      at = other;
    };
    while (at > 0 && (ticks(station)[at - 1] > own.start || before < at)) pass(at - 1);
    if (at == own.position)
      while (at < last && (ticks(station)[at + 1] < own.start || after > at)) pass(at + 1);
    write(ticks(station)[at], own.start);
    put(number, station, at);
    return allowed && may_stand(number, at) && may_stay(own.previous);
  }

  // Makes a screened swap, or with null another move, and keeps it if it passes.
  __device__ void attempt(const int* screened) {
    const int visits_before = visit_count, unused_before = unused_visit;
    loose_count = write_count = 0;
    lightness = 0.0f;
    slid[0] = slid[1] = slid[2] = left_behind = NONE;
    const float new_lean = screened ? lean_after_swap(screened[0], screened[1]) : lean;
    if (!(screened ? swap(screened[0], screened[1]) : other_move())) return;
    const float loss =
        screened ? __uint_as_float(screened[2]) - uneven_cost(new_lean) : bearable_loss(random);
    bool kept = settle(visits_before + most_new_visits(loss));
    kept = kept && visit_count - visits_before - *search.discount * lightness <= loss + ROUNDING;
    if (kept && slid[0] != NONE) kept = slide(slid[0]);
    if (kept && slid[1] != NONE) kept = slide(slid[1]) && slide(slid[2]);
    if (kept && may_stay(slid[1]) && may_stay(slid[2]) && may_stay(left_behind)) {
      lean = new_lean;
      return;
    }
    undo_writes();
    visit_count = visits_before;
    unused_visit = unused_before;
  }

  // By a warp.
  __device__ void clear(int station) const {
    for (int pod : lanes(sizes.pods)) first_visit(station)[pod] = NONE;
    for (int tick : lanes(*instance.last_tick + 1)) taken(station)[tick] = 0;
  }

  // Lines with one pod and time become one visit. Returns the work of the station's orders.
  __device__ float load(const Given& given, int station) {
    const int base = station * sizes.positions, count = share(station);
    const int* orders = given.order + base;
    float work = 0.0f;
    for (int position = count; position--;) {
      const int number = orders[position], heir = given.successor[base + position];
      const int start = given.start[base + position];
      const int end = heir == NONE ? *instance.last_tick : given.start[base + heir];
      order(number) = {station, position, start, end, NONE, heir == NONE ? NONE : orders[heir]};
      if (heir != NONE) order(orders[heir]).previous = number;
      work += instance.work[number];
      sequence(station)[position] = number;
      ticks(station)[position] = start;
      for (int own : lines_of(number)) {
        visit(own).next = unused_visit;
        unused_visit = own;
      }
    }
    for (int position = 0; position < count; ++position)
      for (int own : lines_of(orders[position])) {
        int k = first_visit(station)[given.pod[own]];
        while (k != NONE && given.time[visit(k).first_line] != given.time[own]) k = visit(k).next;
        write_count = 0;
        join(own, k == NONE ? new_visit(station, given.pod[own]) : k);
      }
    return work;
  }

  // By a warp.
  __device__ void store(const Written& written, int station) const {
    for (int position : lanes(sizes.positions)) {
      const int cell = station * sizes.positions + position;
      const int number = position < share(station) ? sequence(station)[position] : NONE;
      const int next = number == NONE ? NONE : order(number).next;
      written.order[cell] = number;
      written.start[cell] = number == NONE ? 0 : order(number).start;
      written.successor[cell] = next == NONE ? NONE : order(next).position;
      if (number == NONE) continue;
      for (int own : lines_of(number)) {
        const Visit& one = visit(line(own).visit);
        written.pod[own] = one.pod;
        written.time[own] = 2 * one.earliest + (one.earliest < one.latest);
      }
    }
  }
};

__device__ inline void anneal(Annealer& annealer, int orders, int* swaps) {
  const Search& search = annealer.search;
  const unsigned key = fold(*search.key, annealer.pair);
  const int batches = (int)(((long long)orders * *search.tries + BATCH - 1) / BATCH);
  for (int batch = 0; batch < batches; ++batch) {
    const unsigned batch_key = fold(key, batch);
    for (int k : lanes(SCREENED)) annealer.screen({fold(batch_key, k), 0}, swaps + 3 * k);
    __syncwarp();  // the swaps are screened
    annealer.random = {fold(batch_key, SCREENED), 0};
    for (int k = 0; k < BATCH && lane() == 0; ++k)
      if (k >= SCREENED || swaps[3 * k] != NONE)
        annealer.attempt(k < SCREENED ? swaps + 3 * k : nullptr);
    annealer.lean = __shfl_sync(ALL_LANES, annealer.lean, 0);
    __syncwarp();  // the moves are made
  }
}

__device__ inline void run(const Team& team, const Arguments& given) {
  const Sizes& sizes = given.sizes;
  for (int pair : team.warps((sizes.stations + 1) / 2)) {
    const int count = min(sizes.stations - 2 * pair, 2);
    const int* stations = given.paired + 2 * pair;
    const Timeline empty{given.instance, given.scratch, sizes, pair, {0, 0}, 0, NONE, 0, 0, 0.0f};
    const Proposer proposer{empty, given.search, stations[0], stations[count - 1], 0.0f};
    Annealer annealer{proposer, {NONE, NONE, NONE}, NONE};
    int orders = 0;
    for (int k = 0; k < count; ++k) {
      annealer.clear(stations[k]);
      orders += annealer.share(stations[k]);
    }
    for (int sku : lanes(*given.instance.skus)) annealer.wanted()[sku] = 0;
    __syncwarp();  // the lists are empty
    for (int k = 0; k < count && lane() == 0; ++k) {
      const int before = annealer.visit_count;
      const float work = annealer.load(given.before, stations[k]);
      given.visit_counts[stations[k]] = annealer.visit_count - before;
      annealer.lean += (k ? -1 : 1) * (work + annealer.visit_count - before);
    }
    annealer.lean = __shfl_sync(ALL_LANES, annealer.lean, 0);
    __syncwarp();  // the timeline is loaded
    if (given.search.key) {
      anneal(annealer, orders, team.workspace);
      for (int k = 0; k < count; ++k) annealer.store(given.after, stations[k]);
    }
  }
  if (!given.search.key) return;
  const int real_lines = given.instance.first_line[sizes.stations * sizes.positions];
  for (int k : team.threads(sizes.lines - real_lines))
    given.after.pod[real_lines + k] = given.after.time[real_lines + k] = 0;
}

KERNEL(order_moves)
