// The joint problem's state: each line's pod, and the counts that follow from that.
//
// A pod's slots and a SKU's copies may be exceeded, at a fine. A move is a short list of changes,
// which a lane notes and scores with no write. Lanes whose moves share no pod then make them at
// once.
#pragma once
#include "chain.cuh"

constexpr int MOST_CHANGES = 8;  // in a move
constexpr int SAMPLES = 8;  // lines of each pod, from which a swap takes its second half

// As problems/joint/kernel_space.py fills it. The pointers from `lines` on are to single numbers.
struct Instance {
  const int* order;
  const int* sku;
  const int* first_of_order;
  const int* by_sku;
  const int* first_of_sku;
  const int* copies;
  const float* distance;  // [locations], ascending
  const int* aisle;
  const int* limit;  // [lines + 1] the highest load that an aisle may have, by total visits
  const int* lines;
  const int* orders;
  const int* skus;
  const int* pods;
  const int* width;
  const int* locations;
  const int* aisles;
  const int* rounds;  // in a call
  const float* delta;
  const float* breach;  // the cost of a visit beyond a hard limit, or 0
  const float* cold;
};

struct Scratch {
  int* in_visit;  // [orders, pods] lines, in 16 bits
  int* in_slot;  // [skus, pods] likewise
  int* pod;  // [lines]
  int* location;  // [pods]
  int* pod_at;  // [locations]
  int* visits;  // [pods]
  int* fill;  // [pods] slots that serve a line
  int* used;  // [skus] copies that do
  int* load;  // [aisles]
  float* price;  // [pods] of a visit
  Ticket* claim;  // [pods]
  Ticket* sample;  // [pods, SAMPLES]
};

enum Scope { LINE, VISIT, SLOT };  // what goes with a line: nothing, or all that share this with it
enum Field { WHICH, FROM, TO, FLAGS, FIELDS };
constexpr int FREES = 4, TAKES = 8;  // a slot; flags beside the scope

// What the lines of a visit or a slot would do to their two pods.
struct Effect {
  float rise;  // but for those pods' fines
  int freed, taken;
};

struct Counts {
  const Instance& instance;
  const Scratch& scratch;
  float* slot_fine;  // [pods]
  float* copy_fine;  // [skus]
  int* notes;  // [MOST_CHANGES, FIELDS, WARP]
  int lines, pods, width;
  int changes, turn;

  __device__ int pod(int line) const { return scratch.pod[line]; }
  __device__ unsigned short& in_visit(int order, int pod) const {
    return ((unsigned short*)scratch.in_visit)[order * pods + pod];
  }
  __device__ unsigned short& in_slot(int sku, int pod) const {
    return ((unsigned short*)scratch.in_slot)[sku * pods + pod];
  }
  __device__ int& noted(int change, int field) const {
    return notes[(change * FIELDS + field) * WARP + lane()];
  }
  __device__ Range lines_of(int order) const {
    return {instance.first_of_order[order], instance.first_of_order[order + 1], 1};
  }
  __device__ Range places_of(int sku) const {  // in `by_sku`
    return {instance.first_of_sku[sku], instance.first_of_sku[sku + 1], 1};
  }
  __device__ int surplus(int sku) const { return scratch.used[sku] - instance.copies[sku]; }

  __device__ void note(int line, int to, int flags) {
    noted(changes, WHICH) = line;
    noted(changes, FROM) = pod(line);
    noted(changes, TO) = to;
    noted(changes++, FLAGS) = flags;
  }

  // Each further slot too many costs more than the last.
  __device__ float slot_rise(int pod, int more, int noted_more = 0) const {
    const int over = scratch.fill[pod] + noted_more - width;
    const int before = max(over, 0), after = max(over + more, 0);
    return 0.5f * slot_fine[pod] * (after * (after + 1) - before * (before + 1));
  }

  __device__ float copy_rise(int sku, int more) const {
    const int over = surplus(sku);
    return copy_fine[sku] * (max(over + more, 0) - max(over, 0));
  }

  // Notes that a line moves, after those that are noted, which must have other SKUs.
  __device__ float move_line(int line, int to) {
    const int from = pod(line), order = instance.order[line], sku = instance.sku[line];
    int left = in_visit(order, from), met = in_visit(order, to), fuller_from = 0, fuller_to = 0;
    for (int k = 0; k < changes; ++k) {
      const int source = noted(k, FROM), target = noted(k, TO), flags = noted(k, FLAGS);
      const bool same = instance.order[noted(k, WHICH)] == order;
      const bool frees = flags & FREES, takes = flags & TAKES;
      left += same * ((target == from) - (source == from));
      met += same * ((target == to) - (source == to));
      fuller_from += (takes & (target == from)) - (frees & (source == from));
      fuller_to += (takes & (target == to)) - (frees & (source == to));
    }
    const int frees = in_slot(sku, from) == 1, takes = !in_slot(sku, to);
    note(line, to, LINE + FREES * frees + TAKES * takes);
    return (met == 0) * scratch.price[to] - (left == 1) * scratch.price[from] +
           slot_rise(from, -frees, fuller_from) + slot_rise(to, takes, fuller_to) +
           copy_rise(sku, takes - frees);
  }

  __device__ bool serves(int holder, int order, int sku) const {
    bool found = false;
    for (int line : lines_of(order)) found |= (instance.sku[line] == sku) & (pod(line) == holder);
    return found;
  }

  // A line's visit moves, and that of the order `back` comes the other way, unless that is NONE.
  __device__ Effect visit_effect(int line, int to, int back) const {
    const int from = pod(line), order = instance.order[line];
    Effect effect{!in_visit(order, to) * scratch.price[to] - scratch.price[from], 0, 0};
    const auto is_served = [&](int other) { return pod(other) == from; };
    for_those(lines_of(order), is_served, [&](int other) {
      const int sku = instance.sku[other], takes = !in_slot(sku, to);
      const int frees =
          in_slot(sku, from) == 1 && (takes || back == NONE || !serves(to, back, sku));
      effect.rise += copy_rise(sku, takes - frees);
      effect.freed += frees;
      effect.taken += takes;
      return true;
    });
    return effect;
  }

  // Likewise for its slot, and that of the SKU `back`.
  __device__ Effect slot_effect(int line, int to, int back) const {
    const int from = pod(line), sku = instance.sku[line], takes = !in_slot(sku, to);
    int begun = 0, ended = 0;
    const bool alone = in_slot(sku, from) == 1;
    const auto line_at = [&](int place) { return alone ? line : instance.by_sku[place]; };
    const auto is_served = [&](int place) { return pod(line_at(place)) == from; };
    for_those(alone ? Range{0, 1, 1} : places_of(sku), is_served, [&](int place) {
      const int order = instance.order[line_at(place)], begins = !in_visit(order, to);
      begun += begins;
      ended += in_visit(order, from) == 1 && (begins || back == NONE || !serves(to, order, back));
      return true;
    });
    const float travel = begun * scratch.price[to] - ended * scratch.price[from];
    return {travel + copy_rise(sku, takes - 1), 1, takes};
  }

  // Only the lane that has claimed a pod writes its counts.
  __device__ void reassign(int line, int from, int to) const {
    const int order = instance.order[line], sku = instance.sku[line];
    const int frees = !--in_slot(sku, from), takes = !in_slot(sku, to)++;
    scratch.visits[from] -= !--in_visit(order, from);
    scratch.visits[to] += !in_visit(order, to)++;
    scratch.fill[from] -= frees;
    scratch.fill[to] += takes;
    if (takes != frees) add_in_warp(scratch.used + sku, takes - frees);
  }

  __device__ void make_change(int change) const {
    const int line = noted(change, WHICH), from = noted(change, FROM), to = noted(change, TO);
    int scope = noted(change, FLAGS) & 3;
    if (scope == SLOT && in_slot(instance.sku[line], from) == 1) scope = LINE;
    const Range among = scope == SLOT    ? places_of(instance.sku[line])
                        : scope == VISIT ? lines_of(instance.order[line])
                                         : Range{line, line + 1, 1};
    const auto line_at = [&](int place) { return scope == SLOT ? instance.by_sku[place] : place; };
    // Other lanes are writing other pods.
    const auto is_served = [&](int place) {
      return read_shared(scratch.pod + line_at(place)) == from;
    };
    for_those(among, is_served, [&](int place) {
      reassign(line_at(place), from, to);
      write_shared(scratch.pod + line_at(place), to);
      return true;
    });
  }

  // By a warp. Makes the noted moves that are `wanted` and clash with none. True if this one was.
  __device__ bool make(bool wanted) {
    if (WARP > 1) {
      if (!any_lane(wanted)) return changes = 0;  // forgets the notes, and is false
      const Ticket own = (Ticket)++turn * WARP + lane();
      for (int k = 0; wanted && k < changes; ++k) {
        bid_in_warp(scratch.claim + noted(k, FROM), own);
        bid_in_warp(scratch.claim + noted(k, TO), own);
      }
      __syncwarp();  // the pods are claimed
      for (int k = 0; wanted && k < changes; ++k)
        wanted = scratch.claim[noted(k, FROM)] == own && scratch.claim[noted(k, TO)] == own;
    }
    for (int k = 0; wanted && k < changes; ++k) make_change(k);
    changes = 0;
    __syncwarp();  // the moves are made
    return wanted;
  }
};
