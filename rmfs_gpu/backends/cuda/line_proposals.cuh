// The joint problem's moves. Each notes its changes and returns the rise in cost, fines included.
#pragma once
#include "line_counts.cuh"

constexpr float BARRED = 1e30f;  // the rise of a move that cannot be
constexpr int MOST_DISSOLVED = 4;  // lines; a visit with more seldom finds other pods for all
constexpr int WINDOW = 24;  // lines of an order or a SKU that a move looks through

enum Kind { MOVE_LINE, MOVE_VISIT, MOVE_SLOT, EJECT, DISSOLVE, GATHER };
enum Aim { SAME_ORDER, SAME_SKU, BUSY_POD, ANY_POD };

struct Proposer : Counts {
  Random random;
  int in_use;  // locations, the nearest, among which most empty pods are sought

  __device__ int any_of(Range all) { return all.next + random.under(all.limit - all.next); }
  __device__ int mate(int line) { return any_of(lines_of(instance.order[line])); }
  __device__ int twin(int line) { return instance.by_sku[any_of(places_of(instance.sku[line]))]; }

  __device__ Range window(Range all) {
    const int beyond = all.limit - all.next - WINDOW;
    if (beyond <= 0) return all;
    const int first = all.next + random.under(beyond + 1);
    return {first, first + WINDOW, 1};
  }

  // A pod for the line, which may be its own.
  __device__ int aimed(int line, int aim) {
    if (aim == SAME_ORDER) return pod(mate(line));
    if (aim == SAME_SKU) return pod(twin(line));
    if (aim == BUSY_POD) return pod(random.under(lines));
    const int found = scratch.pod_at[random.under(in_use)];
    return found == NONE ? random.under(pods) : found;
  }

  // One of the pod's lines, or NONE.
  __device__ int line_in(int holder) {
    const int line = (int)scratch.sample[holder * SAMPLES + random.under(SAMPLES)];
    return pod(line) == holder ? line : NONE;
  }

  // Of the pods that its order fetches, or else that hold its SKU. NONE if there is none.
  __device__ int best_other_pod(int line) {
    const int from = pod(line), order = instance.order[line], sku = instance.sku[line];
    const float copy = copy_rise(sku, 1) * (in_slot(sku, from) > 1) -
                       copy_rise(sku, -1) * (in_slot(sku, from) == 1);
    int best = NONE;
    float least = BARRED;
    for (int other : window(lines_of(order))) {
      const int to = pod(other);
      const float slot = slot_fine[to] * max(scratch.fill[to] - width + 1, 0);
      const float rise = to == from ? BARRED : in_slot(sku, to) ? -1e-6f : slot + copy;
      if (rise < least) best = to, least = rise;
    }
    if (least > 0)
      for (int place : window(places_of(sku))) {
        const int to = pod(instance.by_sku[place]);
        if (to != from && scratch.price[to] < least) best = to, least = scratch.price[to];
      }
    return best;
  }

  // A visit or a slot moves. If that overfills the pod, one of its own may come the other way.
  __device__ float exchange(int scope, int line, int to) {
    const int from = pod(line);
    const int* group = scope == VISIT ? instance.order : instance.sku;
    const auto effect = [&](int line, int to, int back) {
      return scope == VISIT ? visit_effect(line, to, back) : slot_effect(line, to, back);
    };
    const int other = line_in(to);
    const bool has_room = scope == SLOT && (scratch.fill[to] < width || in_slot(group[line], to));
    note(line, to, scope);
    if (has_room || other == NONE || group[other] == group[line] || random.under(5) < 2)
      return rise_of(effect(line, to, NONE), from, to);
    const Effect there = effect(line, to, group[other]);
    const Effect back = effect(other, from, group[line]);
    note(other, from, scope);
    return there.rise + back.rise + slot_rise(from, back.taken - there.freed) +
           slot_rise(to, there.taken - back.freed);
  }

  // The line takes the slot of another, which goes to its best other pod.
  __device__ float eject(int line, int to, float bearable) {
    const int other = line_in(to);
    if (other == NONE || in_slot(instance.sku[other], to) > 1 || in_slot(instance.sku[line], to))
      return BARRED;
    const float rise = move_line(line, to);
    if (rise > bearable + slot_rise(to, 1)) return BARRED;
    const int next = best_other_pod(other);
    return next == NONE ? BARRED : rise + move_line(other, next);
  }

  // The lines of a short visit go to other pods, but for those that the pod `moved` has taken.
  __device__ float dissolve(int line, float rise, float bearable, int moved) {
    const int from = pod(line), order = instance.order[line];
    if (in_visit(order, from) > MOST_DISSOLVED) return BARRED;
    const float hope = bearable + scratch.price[from] - slot_rise(from, -1);
    for (int other : lines_of(order)) {
      if (pod(other) != from || (moved != NONE && in_slot(instance.sku[other], moved))) continue;
      const int to = rise > hope || changes == MOST_CHANGES ? NONE : best_other_pod(other);
      if (to == NONE) return BARRED;
      rise += move_line(other, to);
    }
    return rise;
  }

  // A pod serves all of the order that it holds, and another of its visits may then be dissolved.
  __device__ float gather(int line, int to, float bearable) {
    float rise = 0.0f;
    for (int other : lines_of(instance.order[line])) {
      if (pod(other) == to || !in_slot(instance.sku[other], to)) continue;
      if (changes == MOST_CHANGES) return rise;
      rise += move_line(other, to);
    }
    if (rise <= bearable) return rise;
    const int victim = mate(line);
    return pod(victim) == to ? BARRED : dissolve(victim, rise, bearable, to);
  }

  __device__ float propose(int kind, int aim, float bearable) {
    const int line = random.under(lines);
    if (kind == DISSOLVE) return dissolve(line, 0.0f, bearable, NONE);
    const int to = aimed(line, kind == GATHER ? SAME_SKU : aim);
    if (to == pod(line)) return BARRED;
    if (kind == MOVE_LINE) return move_line(line, to);
    if (kind == EJECT) return eject(line, to, bearable);
    if (kind == GATHER) return gather(line, to, bearable);
    return exchange(kind == MOVE_VISIT ? VISIT : SLOT, line, to);
  }
};
