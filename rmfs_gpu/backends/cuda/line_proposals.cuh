// The joint problem's moves. Each notes its changes and returns the rise in cost, fines included.
#pragma once
#include "line_counts.cuh"

constexpr float BARRED = 1e30f;  // the rise of a move that cannot be
constexpr int MOST_DISSOLVED = 4;  // lines; a visit with more seldom finds other pods for all
constexpr int WINDOW = 24;  // lines of an order or a SKU that a move looks through

enum Kind { MOVE_LINE, MOVE_VISIT, MOVE_SLOT, EJECT, DISSOLVE, GATHER };
enum Aim { SAME_ORDER, SAME_SKU, BUSY_POD, ANY_POD };

struct Candidate {
  int line, to, other;  // the last is a line that makes way, or whose visit is dissolved; or NONE
};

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
  __device__ float exchange(int scope, const Candidate& move) {
    const auto [line, to, other] = move;
    const int from = pod(line);
    const int* group = scope == VISIT ? instance.order : instance.sku;
    const auto effect = [&](int line, int to, int back) {
      return scope == VISIT ? visit_effect(line, to, back) : slot_effect(line, to, back);
    };
    const bool swaps = other != NONE && pod(other) == to && group[other] != group[line];
    const Effect there = effect(line, to, swaps ? group[other] : NONE);
    const Effect back = swaps ? effect(other, from, group[line]) : Effect{0.0f, 0, 0};
    note(line, to, scope);
    if (swaps) note(other, from, scope);
    return there.rise + back.rise + slot_rise(from, back.taken - there.freed) +
           slot_rise(to, there.taken - back.freed);
  }

  // The line takes the slot of another, which goes to its best other pod.
  __device__ float eject(const Candidate& move) {
    if (pod(move.other) != move.to) return BARRED;
    const float rise = move_line(move.line, move.to);
    const int next = best_other_pod(move.other);
    return next == NONE ? BARRED : rise + move_line(move.other, next);
  }

  // A pod serves all of the order that it holds.
  __device__ float gather(int order, int to) {
    float rise = 0.0f;
    const auto could_move = [&](int line) {
      return (pod(line) != to) & (in_slot(instance.sku[line], to) > 0);
    };
    for_those(lines_of(order), could_move, [&](int line) {
      rise += move_line(line, to);
      return changes < MOST_CHANGES;
    });
    return rise;
  }

  // The lines of a short visit go to other pods, but for those that the pod `gathering` has taken.
  __device__ float dissolve(int line, float rise, float bearable, int gathering) {
    const int from = pod(line), order = instance.order[line];
    if (from == gathering || in_visit(order, from) > MOST_DISSOLVED) return BARRED;
    const float hope = bearable + scratch.price[from] - slot_rise(from, -1);
    const auto is_left = [&](int other) {
      return pod(other) == from && (gathering == NONE || !in_slot(instance.sku[other], gathering));
    };
    const bool emptied = for_those(lines_of(order), is_left, [&](int other) {
      const int to = rise > hope || changes == MOST_CHANGES ? NONE : best_other_pod(other);
      if (to != NONE) rise += move_line(other, to);
      return to != NONE;
    });
    return emptied ? rise : BARRED;
  }

  // False if a few reads show that the move is in vain.
  __device__ bool draw_move(Candidate& move, int kind, int aim, float bearable) {
    const int line = random.under(lines), from = pod(line);
    const int order = instance.order[line], sku = instance.sku[line];
    move = {line, NONE, line};
    if (kind == DISSOLVE) return in_visit(order, from) <= MOST_DISSOLVED;
    const int to = move.to = aimed(line, kind == GATHER ? SAME_SKU : aim);
    if (kind == GATHER) move.other = mate(line);
    if (kind == GATHER || kind == MOVE_LINE) return to != from;
    const int other = move.other = line_in(to);
    if (kind == EJECT) {
      const float travel = !in_visit(order, to) * scratch.price[to] -
                           (in_visit(order, from) == 1) * scratch.price[from];
      return (other != NONE) & !in_slot(sku, to) & (in_slot(instance.sku[max(other, 0)], to) == 1) &
             (travel + slot_rise(from, -1) + copy_rise(sku, in_slot(sku, from) > 1) <= bearable);
    }
    const bool has_room =
        (kind == MOVE_SLOT) & ((scratch.fill[to] < width) | (in_slot(sku, to) > 0));
    move.other = has_room | (random.under(5) < 2) ? NONE : other;
    return to != from;
  }

  __device__ float propose(const Candidate& move, int kind, float bearable) {
    if (move.to == pod(move.line)) return BARRED;
    if (kind == MOVE_LINE) return move_line(move.line, move.to);
    if (kind == EJECT) return eject(move);
    if (kind <= MOVE_SLOT) return exchange(kind == MOVE_VISIT ? VISIT : SLOT, move);
    const float rise = kind == GATHER ? gather(instance.order[move.line], move.to) : 0.0f;
    return kind == GATHER && rise <= bearable ? rise
                                              : dissolve(move.other, rise, bearable, move.to);
  }
};
