// The replay of `wall.py`, which states the rule and says what each array holds.
using Int = long long;

struct Choice {
  Int pod = -1, lines = 0;
};

struct Wall {
  Int orders, open_orders, pods_wait, mixes;
  const Int *order_start, *line_sku, *line_order, *holder_start, *holders, *pod_start, *pod_skus;
  const Int *common_bit, *pod_mix, *first_with_mix;
  Int *left, *offer, *mix_offer, *at_station, *last_line, *earlier_line;
  Int *line_visit, *visit_order, *visit_pod, *visit_opened;

  void change_offers(Int sku, Int lines) const {
    if (const Int bit = common_bit[sku]) {
      for (Int mix = bit; mix < mixes; mix = (mix + 1) | bit) mix_offer[mix] += lines;
      return;
    }
    const Int* __restrict__ end = holders + holder_start[sku + 1];
    for (const Int* pod = holders + holder_start[sku]; pod < end; ++pod) offer[*pod] += lines;
  }

  // Whether the order takes a place, which it does unless the pod at the station completes it.
  bool open(Int order, Int visit) const {
    for (Int line = order_start[order]; line < order_start[order + 1]; ++line) {
      const Int sku = line_sku[line];
      if (pods_wait && visit >= 0 && at_station[sku] == visit) {
        line_visit[line] = visit;
        continue;
      }
      earlier_line[line] = last_line[sku];
      last_line[sku] = line;
      ++left[order];
      change_offers(sku, 1);
    }
    return left[order] > 0;
  }

  void consider(Int pod, Choice& best) const {
    const Int lines = offer[pod] + mix_offer[pod_mix[pod]];
    if (lines > best.lines || (lines == best.lines && pod < best.pod)) best = {pod, lines};
  }

  // For the oldest open `order`. Those before `next` have opened.
  Int best_pod(Int order, Int next) const {
    Choice best;
    Int wanted = 0;  // the bits of its open common SKUs
    for (Int line = order_start[order]; line < order_start[order + 1]; ++line) {
      if (line_visit[line] >= 0) continue;
      const Int sku = line_sku[line];
      wanted |= common_bit[sku];
      if (common_bit[sku]) continue;
      for (Int k = holder_start[sku]; k < holder_start[sku + 1]; ++k) consider(holders[k], best);
    }
    if (!wanted) return best.pod;
    // Another pod can win only if it is the first of its mix, or serves a later order's rarer line.
    for (Int mix = 1; mix < mixes; ++mix)
      if ((mix & wanted) && first_with_mix[mix] >= 0) consider(first_with_mix[mix], best);
    for (Int line = order_start[order + 1]; line < order_start[next]; ++line) {
      const Int sku = line_sku[line];
      if (last_line[sku] != line || common_bit[sku]) continue;
      for (Int k = holder_start[sku]; k < holder_start[sku + 1]; ++k)
        if (pod_mix[holders[k]] & wanted) consider(holders[k], best);
    }
    return best.pod;
  }

  // Returns the number of orders that the pod completes.
  Int serve(Int pod, Int visit) const {
    Int completed = 0;
    for (Int slot = pod_start[pod]; slot < pod_start[pod + 1]; ++slot) {
      const Int sku = pod_skus[slot];
      at_station[sku] = visit;
      Int lines = 0;
      for (Int line = last_line[sku]; line >= 0; line = earlier_line[line]) {
        line_visit[line] = visit;
        completed += --left[line_order[line]] == 0;
        ++lines;
      }
      last_line[sku] = -1;
      if (lines) change_offers(sku, -lines);
    }
    return completed;
  }
};

// Returns the number of visits.
extern "C" Int replay_wall(const Wall* given) {
  const Wall wall = *given;
  Int next = 0, oldest = 0, places_taken = 0;
  for (Int visit = 0;; ++visit) {
    while (places_taken < wall.open_orders && next < wall.orders)
      places_taken += wall.open(next++, visit - 1);
    if (visit) wall.visit_opened[visit - 1] = next;
    if (!places_taken) return visit;
    while (!wall.left[oldest]) ++oldest;
    wall.visit_order[visit] = oldest;
    wall.visit_pod[visit] = wall.best_pod(oldest, next);
    places_taken -= wall.serve(wall.visit_pod[visit], visit);
  }
}
