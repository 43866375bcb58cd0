// The timeline of problems/sequencing/objective.py, as linked lists that one thread changes.
//
// A visit is a pod and some lines. Its window is the ticks on which all of their orders are open,
// and a visit whose window is a single tick takes that tick. Writes are logged, so that a move is
// made, judged, and undone if it fails.
#pragma once
#include "common.cuh"

constexpr int MOST_PODS_COMPARED = 16;  // for a new visit, of those that hold its SKU

// As `Instance` in objective.py, which gives the shapes.
struct Instance {
  const int* first_line;
  const int* line_order;
  const int* line_sku;
  const int* first_holder;
  const int* holders;
  const int* first_held;
  const int* held;
  const int* earliest;
  const int* latest;
  const int* stays;
  const float* work;
  const float* uneven_price;
  const int* hands_over_by;
  const int* shares;
  const int* skus;
  const int* last_tick;
  const int* open_orders;
};

struct Sizes {
  int stations, positions, pods, skus, ticks, lines, loose, writes;
};

struct Scratch {
  int* orders;  // [orders] Order
  int* visits;  // [lines] Visit. A pair of stations has those that are numbered as its lines.
  int* lines;  // [lines] Line
  int* sequence;  // [stations, positions] the order there
  int* ticks;  // [stations, positions] its start
  int* first_visit;  // [stations, pods] begins a list of the pod's visits
  int* taken;  // [stations, ticks]
  int* wanted;  // [pairs, skus] by how many loose lines
  int* loose;  // [pairs, loose] the lines that have no visit, during a move
  Ticket* written_to;  // [pairs, writes] addresses
  int* overwritten;  // [pairs, writes]
};

// `previous` and `next` have the same place on the wall, before and after it.
struct Order {
  int station, position, start, end, previous, next;
};

struct Visit {
  int pod, earliest, latest, lines, first_line, next;
};

struct Line {
  int visit, next;
};

// The orders and visits of one pair of stations.
struct Timeline {
  const Instance& instance;
  const Scratch& scratch;
  const Sizes& sizes;
  int pair;
  Random random;
  int visit_count, unused_visit, loose_count, write_count;
  float lightness;  // what a move has added to the sum, over the visits, of 1 / lines

  __device__ Order& order(int number) const { return ((Order*)scratch.orders)[number]; }
  __device__ Visit& visit(int number) const { return ((Visit*)scratch.visits)[number]; }
  __device__ Line& line(int number) const { return ((Line*)scratch.lines)[number]; }
  __device__ Order& order_of(int line) const { return order(instance.line_order[line]); }
  __device__ int* loose() const { return scratch.loose + (long long)pair * sizes.loose; }
  __device__ int* wanted() const { return scratch.wanted + (long long)pair * sizes.skus; }
  __device__ int* sequence(int station) const {
    return scratch.sequence + station * sizes.positions;
  }
  __device__ int* ticks(int station) const { return scratch.ticks + station * sizes.positions; }
  __device__ int* taken(int station) const { return scratch.taken + station * sizes.ticks; }
  __device__ int* first_visit(int station) const {
    return scratch.first_visit + (long long)station * sizes.pods;
  }
  __device__ Range lines_of(int number) const {
    return {instance.first_line[number], instance.first_line[number + 1], 1};
  }
  __device__ int copies(int sku) const {
    return instance.first_holder[sku + 1] - instance.first_holder[sku];
  }
  __device__ const int* holders(int sku) const {
    return instance.holders + instance.first_holder[sku];
  }

  __device__ void write(int& field, int value) {
    const long long entry = (long long)pair * sizes.writes + write_count++;
    scratch.written_to[entry] = (Ticket)&field;
    scratch.overwritten[entry] = field;
    field = value;
  }

  __device__ void undo_writes() {
    while (write_count) {
      const long long entry = (long long)pair * sizes.writes + --write_count;
      *(int*)scratch.written_to[entry] = scratch.overwritten[entry];
    }
  }

  // The window that the visit's lines leave it.
  __device__ Visit refitted(int number) const {
    Visit fitted = visit(number);
    fitted.earliest = 0;
    fitted.latest = sizes.ticks;
    for (int member = fitted.first_line; member != NONE; member = line(member).next) {
      fitted.earliest = max(fitted.earliest, order_of(member).start);
      fitted.latest = min(fitted.latest, order_of(member).end);
    }
    return fitted;
  }

  __device__ bool serves_only(int number, int its_order) const {
    for (int member = visit(number).first_line; member != NONE; member = line(member).next)
      if (instance.line_order[member] != its_order) return false;
    return true;
  }

  __device__ bool may_have(int station, const Visit& one, int earliest, int latest) const {
    if (earliest != latest) return earliest < latest;
    return !taken(station)[earliest] || (one.earliest == earliest && one.latest == earliest);
  }

  __device__ void set_window(int station, Visit& one, int earliest, int latest) {
    if (one.earliest == earliest && one.latest == latest) return;
    if (one.earliest == one.latest) write(taken(station)[one.earliest], 0);
    write(one.earliest, earliest);
    write(one.latest, latest);
    if (earliest == latest) write(taken(station)[earliest], 1);
  }

  __device__ void set_lines(Visit& one, int lines) {
    lightness += (lines ? 1.0f / lines : 0.0f) - (one.lines ? 1.0f / one.lines : 0.0f);
    write(one.lines, lines);
  }

  // Takes one order's lines off a visit, or with NONE all of them. They become loose.
  __device__ void leave(int station, int number, int its_order) {
    Visit& one = visit(number);
    const int were_loose = loose_count;
    for (int* link = &one.first_line; *link != NONE;) {
      const int member = *link;
      if (its_order != NONE && instance.line_order[member] != its_order) {
        link = &line(member).next;
        continue;
      }
      write(*link, line(member).next);
      write(line(member).visit, NONE);
      loose()[loose_count++] = member;
    }
    set_lines(one, one.lines - (loose_count - were_loose));
    if (one.lines) {
      const Visit fitted = refitted(number);
      return set_window(station, one, fitted.earliest, fitted.latest);
    }
    if (one.earliest == one.latest) write(taken(station)[one.earliest], 0);
    int* link = first_visit(station) + one.pod;
    while (*link != number) link = &visit(*link).next;
    write(*link, one.next);
    write(one.next, unused_visit);
    unused_visit = number;
    --visit_count;
  }

  // Makes all of an order's lines loose, the rarest SKU first.
  __device__ void loosen(int number) {
    int count = loose_count;
    for (int own : lines_of(number))
      if (line(own).visit != NONE) leave(order(number).station, line(own).visit, number);
    for (int own : lines_of(number)) loose()[count++] = own;
  }

  // Gives an order other ticks. A line becomes loose if its visit cannot follow, or if it has the
  // visit to itself and could now share one.
  __device__ void retime(int number, int start, int end) {
    Order& own = order(number);
    if (own.start == start && own.end == end) return;
    const bool grows = start < own.start || end > own.end;
    write(own.start, start);
    write(own.end, end);
    for (int member : lines_of(number)) {
      const int its_visit = line(member).visit;
      if (its_visit == NONE) continue;
      const Visit fitted = refitted(its_visit);
      const bool follows = may_have(own.station, visit(its_visit), fitted.earliest, fitted.latest);
      if (!follows || (grows && serves_only(its_visit, number) && other_visit(member) != NONE))
        leave(own.station, its_visit, number);
      else
        set_window(own.station, visit(its_visit), fitted.earliest, fitted.latest);
    }
  }

  // One that could serve the line, if possible without taking a tick. Or NONE.
  __device__ int other_visit(int member) {
    const Order& own = order_of(member);
    const int sku = instance.line_sku[member], count = copies(sku);
    int found = NONE, copy = count > 1 ? random.under(count) : 0;
    for (int tried = 0; tried < count; ++tried, copy = copy + 1 < count ? copy + 1 : 0)
      for (int k = first_visit(own.station)[holders(sku)[copy]]; k != NONE; k = visit(k).next) {
        const Visit& one = visit(k);
        const int earliest = max(one.earliest, own.start), latest = min(one.latest, own.end);
        if (earliest > latest || k == line(member).visit) continue;
        if (earliest < latest || one.earliest == one.latest) return k;
        if (!taken(own.station)[earliest]) found = k;
      }
    return found;
  }

  __device__ void join(int member, int number) {
    const Order& own = order_of(member);
    Visit& one = visit(number);
    set_window(own.station, one, max(one.earliest, own.start), min(one.latest, own.end));
    write(line(member).visit, number);
    write(line(member).next, one.first_line);
    write(one.first_line, member);
    set_lines(one, one.lines + 1);
  }

  __device__ int new_visit(int station, int pod) {
    const int number = unused_visit;
    Visit& one = visit(number);
    unused_visit = one.next;
    write(one.pod, pod);
    write(one.earliest, 0);
    write(one.latest, sizes.ticks);
    write(one.lines, 0);
    write(one.first_line, NONE);
    write(one.next, first_visit(station)[pod]);
    write(first_visit(station)[pod], number);
    ++visit_count;
    return number;
  }

  // Of the pods with the SKU, one that holds the most of what loose lines want.
  __device__ int best_pod(int sku) {
    const int count = copies(sku);
    if (count == 1) return *holders(sku);
    int best = NONE, most = 0, copy = random.under(count);
    for (int tried = 0; tried < min(count, MOST_PODS_COMPARED); ++tried) {
      const int pod = holders(sku)[copy];
      int offer = 0;
      for (int k = instance.first_held[pod]; k < instance.first_held[pod + 1]; ++k)
        offer += wanted()[instance.held[k]];
      if (offer > most) best = pod, most = offer;
      copy = copy + 1 < count ? copy + 1 : 0;
    }
    return best;
  }

  // Gives each loose line a visit: one that there is, or else a new one. False if that would make
  // more than `most_visits`, or if a line's only tick is taken.
  __device__ bool settle(int most_visits) {
    int left = 0, surely_new = 0;
    for (int k = 0; k < loose_count && visit_count + surely_new <= most_visits; ++k) {
      const int member = loose()[k], sku = instance.line_sku[member], found = other_visit(member);
      if (found != NONE) {
        join(member, found);
        continue;
      }
      surely_new += copies(sku) == 1 && !wanted()[sku];
      ++wanted()[sku];
      loose()[left++] = member;
    }
    bool fits = visit_count + surely_new <= most_visits;
    for (int k = 0; k < left; ++k) {
      const int member = loose()[k], sku = instance.line_sku[member];
      int found = fits && k ? other_visit(member) : NONE;
      if (fits && found == NONE) {
        const Order& own = order_of(member);
        fits = visit_count < most_visits && (own.start < own.end || !taken(own.station)[own.start]);
        if (fits) found = new_visit(own.station, best_pod(sku));
      }
      if (fits) join(member, found);
      --wanted()[sku];
    }
    return fits;
  }
};
