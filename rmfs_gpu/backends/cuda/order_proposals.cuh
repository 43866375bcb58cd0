// What sequencing's moves read before they write: random orders, the limits on positions, and an
// estimate of a swap. All lanes may do this at once.
#pragma once
#include "timeline.cuh"

constexpr int MANY_COPIES = 16;  // of a SKU, which then finds a visit almost anywhere
constexpr int AIMED_IN_TEN = 9;  // swaps that bring an order near a visit that it could share

struct Search {
  const unsigned* key;
  const float* temperature;
  const int* tries;  // for each order
  const float* discount;  // below 1: a visit of n lines counts as 1 - discount / n
};

struct Proposer : Timeline {
  const Search& search;
  int first_station, second_station;  // the same, if one is left over
  float lean;  // the first one's work less the second's, with their visits as they were loaded

  __device__ int share(int station) const { return instance.shares[station]; }

  __device__ int any_order(Random& dice) const {
    const int turn = dice.under(share(first_station) + share(second_station));
    return turn < share(first_station) ? sequence(first_station)[turn]
                                       : sequence(second_station)[turn - share(first_station)];
  }

  __device__ int any_line(Random& dice, int number) const {
    const Range own = lines_of(number);
    return own.next + dice.under(own.limit - own.next);
  }

  __device__ int near(Random& dice, int number, int reach) const {
    const Order& own = order(number);
    const int position = min(own.position + dice.within(reach), share(own.station) - 1);
    return sequence(own.station)[max(position, 0)];
  }

  // An order at `station` that has a visit which could serve this one too, or else any there.
  __device__ int kindred(Random& dice, int number, int station) const {
    int member = any_line(dice, number);
    if (copies(instance.line_sku[member]) > MANY_COPIES) member = any_line(dice, number);
    const int sku = instance.line_sku[member];
    const int first = first_visit(station)[holders(sku)[dice.under(copies(sku))]];
    int count = 0;
    for (int k = first; k != NONE; k = visit(k).next) count += k != line(member).visit;
    if (!count) return sequence(station)[dice.under(share(station))];
    int k = first;
    for (int skipped = dice.under(count); k == line(member).visit || skipped--;) k = visit(k).next;
    return instance.line_order[visit(k).first_line];
  }

  __device__ bool may_stand(int number, int position) const {
    return instance.earliest[number] <= position && position <= instance.latest[number];
  }

  // Whether an order may stay open for as long as the one in `place` does.
  __device__ bool may_stay(int number, const Order& place) const {
    const int heir = place.next == NONE ? share(place.station) : order(place.next).position;
    return heir <= instance.hands_over_by[number];
  }

  __device__ bool may_stay(int number) const {
    return number == NONE || may_stay(number, order(number));
  }

  __device__ bool may_trade_positions(int a, int b) const {
    return a != b && may_stand(a, order(b).position) && may_stand(b, order(a).position);
  }

  __device__ bool may_swap(int a, int b) const {
    const bool may_cross = !(instance.stays[a] | instance.stays[b]);
    return (may_cross || order(a).station == order(b).station) && may_trade_positions(a, b) &&
           may_stay(a, order(b)) && may_stay(b, order(a));
  }

  __device__ float lean_after_swap(int a, int b) const {
    if (order(a).station == order(b).station) return lean;
    return lean +
           (order(a).station == first_station ? 2 : -2) * (instance.work[b] - instance.work[a]);
  }

  __device__ float uneven_cost(float new_lean) const {
    return new_lean == lean ? 0.0f : *instance.uneven_price * (new_lean * new_lean - lean * lean);
  }

  // Metropolis's test, drawn first so that a losing move can be given up early.
  __device__ float bearable_loss(Random& dice) const {
    return fminf(*search.temperature * exponential(dice.bits()), 1e6f);
  }

  __device__ int most_new_visits(float loss) const {
    const float most = loss + *search.discount;
    return most < 0.0f ? -1 - (int)fminf(-most, 1e6f) : (int)fminf(most, 1e6f);
  }

  __device__ int unshared_lines(int number) const {
    int count = 0;
    for (int own : lines_of(number)) count += serves_only(line(own).visit, number);
    return count;
  }

  // The lines of `a` that would find no visit in the place of `b`, counted until they pass `most`.
  __device__ int unserved_lines(int a, int b, int most) const {
    const Order& place = order(b);
    int count = 0;
    for (int own : lines_of(a)) {
      const int sku = instance.line_sku[own];
      bool served = false;
      for (int copy = 0; copy < copies(sku) && !served; ++copy)
        for (int k = first_visit(place.station)[holders(sku)[copy]]; k != NONE && !served;
             k = visit(k).next)
          served = visit(k).earliest <= place.end && visit(k).latest >= place.start &&
                   !serves_only(k, b);
      if (!served && ++count > most) break;
    }
    return count;
  }

  // Draws a swap and estimates it, with no write. It leaves two orders and the bearable loss.
  __device__ void screen(Random dice, int* swap) const {
    const int a = any_order(dice);
    const float loss = bearable_loss(dice);
    int b = any_order(dice);
    if (dice.under(10) < AIMED_IN_TEN)
      b = near(dice, kindred(dice, a, order(b).station), *instance.open_orders);
    // Where an order may move only a little, far swaps are mostly barred.
    if (!may_swap(a, b)) b = near(dice, a, 2 * *instance.open_orders);
    const int most = most_new_visits(loss - uneven_cost(lean_after_swap(a, b)));
    int spare = may_swap(a, b) ? most + unshared_lines(a) + unshared_lines(b) : -1;
    if (spare >= 0) spare -= unserved_lines(a, b, spare);
    if (spare >= 0) spare -= unserved_lines(b, a, spare);
    swap[0] = spare >= 0 ? a : NONE;
    swap[1] = b;
    swap[2] = __float_as_uint(loss);
  }
};
