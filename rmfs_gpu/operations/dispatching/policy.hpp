// The policy of `policy.py`, which states its rules, on the shelves and walls of state.hpp.
#include <algorithm>
#include <deque>
#include <vector>

constexpr Int ONE = 1024, FEW_COPIES = 4, MOST_COPIES = 63, MOST_NEAR = 1023, NEAR_STEP = 64;
constexpr Int MOST_COUNTED = 16, FEW_IDLE = 4, URGENT = 1024 * ONE, NEVER_DUE = 1LL << 62;

struct Weights {
  Int wanted, needed, new_pod, any_order, hot_shared, hot_new, size, base_size, order_age;
  Int any_line, any_pod, pod_age, follow_on, defer, empty_leg, detour, distance;
  Int coming, lead, hand_on_slack, hand_on_lines, hand_on_drive;
};

struct Tuning {
  Weights weights;
  const Int *ease, *near;  // [MOST_COPIES + 1]; [MOST_NEAR + 1]
  const Int *mean_drive, *between;  // [pods]; [stations, stations]
  const Int* due;  // [orders], or null
  Int trip;
};

struct Times {
  Int robots, pick_stations, stations, places, most_coming, window, max_delay;
  Int lift, present, line;
  const Int* to_stations;  // [pods, stations]
};

struct Station {
  Int coming = 0;
  bool may_want = true;  // false once it has found no pod, until something changes for it
  std::deque<Int> queue;  // of trips
  std::vector<Int> open;  // orders, oldest first
  std::vector<Int> called;  // pods
};

// Sums by number, which are cleared in the time that it took to make them.
struct Tally {
  std::vector<Int> sum, used;
  std::vector<char> has;
  explicit Tally(Int size) : sum(size), has(size) {}
  Int& operator[](Int at) {
    if (!has[at]) has[at] = true, used.push_back(at);
    return sum[at];
  }
  void clear() {
    for (const Int at : used) sum[at] = has[at] = 0;
    used.clear();
  }
};

struct Policy : Tuning, Times {
  const Orders& orders;
  const Shelves& shelves;
  const std::deque<Wall>& walls;
  const std::vector<Station>& all;
  std::vector<Int> visible, weight, size, turn, waiting, short_orders;
  Tally by_pod, by_sku, forced;
  Int opened = 0;

  Policy(const Tuning& tuning, const Times& times, const Orders& all_orders, const Shelves& stock,
         const std::deque<Wall>& all_walls, const std::vector<Station>& all_stations)
      : Tuning(tuning), Times(times), orders(all_orders), shelves(stock), walls(all_walls),
        all(all_stations), weight(ease ? orders.start[orders.count] : 0), size(orders.count),
        turn(orders.count), waiting(shelves.skus), short_orders(shelves.skus),
        by_pod(shelves.pods), by_sku(shelves.skus), forced(shelves.pods) {}

  Int copies(Int sku) const { return shelves.holder_end[sku] - shelves.holder_start[sku]; }

  template <class Use>
  void each_holder(Int sku, Use use) const {
    for (Int k = shelves.holder_start[sku]; k < shelves.holder_end[sku]; ++k)
      use(shelves.holders[k]);
  }

  template <class Use>
  void each_held(Int pod, Use use) const {
    for (Int slot = shelves.pod_start[pod]; slot < shelves.pod_start[pod + 1]; ++slot)
      if (shelves.has_units(slot)) use(shelves.slot_sku[slot]);
  }

  template <class Use>
  void each_line(Int order, Use use) const {
    for (Int k = orders.start[order]; k < orders.start[order + 1]; ++k) use(k, orders.sku[k]);
  }

  template <class Use>
  void each_uncovered(Int at, Int order, Use use) const {
    each_line(order, [&](Int k, Int sku) {
      if (orders.lacks[k] && !walls[at].cover[sku]) use(k, sku);
    });
  }

  void count(Int order, Int sign) {
    const Int part = ONE * ONE / (size[order] + ONE);
    each_line(order, [&](Int, Int sku) { waiting[sku] += sign, short_orders[sku] += sign * part; });
  }

  void see(Int order) {
    each_line(order, [&](Int, Int sku) {
      if (copies(sku) <= FEW_COPIES) each_holder(sku, [&](Int pod) { ++by_pod[pod]; });
    });
    each_line(order, [&](Int k, Int sku) {
      Int together = 1;
      if (copies(sku) <= FEW_COPIES)
        each_holder(sku, [&](Int pod) { together = std::max(together, by_pod.sum[pod]); });
      size[order] += weight[k] = ease[std::min(copies(sku), MOST_COPIES)] / together + 1;
    });
    by_pod.clear();
    visible.push_back(order);
    count(order, 1);
  }

  Int cycle() const { return 3 * trip + 2 * lift + present; }

  Int work(Int pods, Int lines) const {
    return std::max((pods * cycle() / ONE + lines * line) / robots,
                    (pods * present / ONE + lines * line) / pick_stations);
  }

  Int most_urgent(Int now) const {
    std::vector<Int> soonest;
    for (const Int order : visible)
      if (due && due[order] < NEVER_DUE) soonest.push_back(order);
    std::stable_sort(soonest.begin(), soonest.end(), [&](Int a, Int b) { return due[a] < due[b]; });
    Int ahead = 0;
    for (const Int order : soonest) {
      const Int own = work(size[order], lines_of(order));
      ahead += own;
      if (now + 2 * (ahead + pick_stations * own) + 6 * cycle() >= due[order]) return soonest[0];
    }
    return -1;
  }

  Int lines_of(Int order) const { return orders.start[order + 1] - orders.start[order]; }

  Int best_order(Int at, Int most_lines) {
    const Wall& wall = walls[at];
    for (const Int order : all[at].open)
      each_uncovered(at, order, [&](Int, Int sku) {
        if (copies(sku) <= FEW_COPIES)
          each_holder(sku, [&](Int pod) { by_pod[pod] += ONE / copies(sku); });
      });
    for (const Int pod : by_pod.used) {
      const Int chance = weights.needed * std::min(by_pod.sum[pod], ONE) >> 10;
      each_held(pod, [&](Int sku) { by_sku[sku] = std::max(by_sku.sum[sku], chance); });
    }
    Int best = -1, most = 0;
    for (const Int order : visible) {
      if (lines_of(order) > most_lines) continue;
      Int shared = 0, hot_shared = 0, hot = 0;
      each_line(order, [&](Int k, Int sku) {
        const Int chance = wall.cover[sku]    ? ONE
                           : wall.wanted[sku] ? weights.wanted
                                              : by_sku.sum[sku];
        const Int part = weight[k] * chance >> 10,
                  others = std::min(waiting[sku] - 1, MOST_COUNTED);
        shared += part, hot_shared += part * others, hot += weight[k] * others;
      });
      const Int fresh = size[order] - shared;
      const Int gain =
          ONE * shared - weights.new_pod * fresh + ONE * weights.any_order +
          (weights.hot_shared * hot_shared + weights.hot_new * (hot - hot_shared) >> 4);
      const Int room = fresh + (weights.size * size[order] >> 10) + weights.base_size + 1;
      const Int late = std::max(opened - order, 0LL) * ONE / std::max(max_delay, 1LL);
      const Int score =
          (gain < 0 ? -(-gain * 16 / room) : gain * 16 / room) + (weights.order_age * late >> 6);
      if (best < 0 || score > most) best = order, most = score;
    }
    by_pod.clear();
    by_sku.clear();
    return best;
  }

  // The order to open now, or -1, and its station. The order is then no longer visible.
  Int next_order(Int now, Int& at) {
    Int total = 0, fewest = -1, own = 0;
    at = -1;
    for (Int other = 0; other < pick_stations; ++other) {
      Int lines = 0;
      for (const Int order : all[other].open) lines += orders.left[order];
      if ((Int)all[other].open.size() < places && (at < 0 || lines < own)) at = other, own = lines;
      if (fewest < 0 || lines < fewest) fewest = lines;
      total += lines;
    }
    if (visible.empty() || at < 0) return -1;
    Int largest = visible[0];
    for (const Int order : visible) {
      total += lines_of(order);
      if (lines_of(order) > lines_of(largest)) largest = order;
    }
    const Int spare = total / pick_stations - own;
    Int order = opened - visible[0] >= max_delay ? visible[0] : most_urgent(now);
    if (order < 0 && own == fewest && 2 * lines_of(largest) >= spare) order = largest;
    if (order < 0) order = best_order(at, spare);
    if (order < 0) return -1;
    visible.erase(std::find(visible.begin(), visible.end(), order));
    count(order, -1);
    turn[order] = opened++;
    return order;
  }

  Int queued(Int at) const {
    Int lines = 0;
    for (const Int pod : all[at].called)
      each_held(pod, [&](Int sku) { lines += walls[at].wanted[sku]; });
    return all[at].coming * present + lines * line;
  }

  // Lower for a station that should get a robot sooner, or -1 if it has enough for now.
  Int load(Int at) const {
    if (all[at].coming >= most_coming) return -1;
    const Int time = queued(at);
    if (all[at].coming > 1 && time > weights.lead * cycle() >> 10) return -1;
    return time + (weights.coming * trip * all[at].coming >> 10);
  }

  // `to_robot` gives the drive of the nearest idle robot to a pod. -1 if no stored pod would help.
  template <class Drive>
  Int best_pod(Int at, Int now, Drive to_robot) {
    const std::vector<Int>& open = all[at].open;
    std::vector<Int> left(open.size()), lines(open.size());
    for (size_t n = 0; n < open.size(); ++n)
      each_uncovered(at, open[n], [&](Int k, Int) { left[n] += weight[k], ++lines[n]; });
    for (size_t n = 0; n < open.size(); ++n) {
      const Int order = open[n],
                age = std::min((opened - turn[order]) / (pick_stations * places), 64LL);
      Int worth = weights.any_pod + near[std::min(left[n] / NEAR_STEP, MOST_NEAR)] +
                  (weights.pod_age * age >> 4);
      if (due && due[order] < NEVER_DUE) {
        Int ahead = 0;
        for (size_t other = 0; other < open.size(); ++other)
          if (due[open[other]] <= due[order]) ahead += work(left[other], lines[other]);
        if (now + 3 * pick_stations * ahead + 8 * cycle() >= due[order]) worth += URGENT;
      }
      each_uncovered(at, order, [&](Int k, Int sku) {
        by_sku[sku] += (weight[k] + weights.any_line) * worth >> 10;
      });
    }
    for (const Int sku : by_sku.used)
      each_holder(sku, [&](Int pod) {
        if (shelves.away[pod]) return;
        by_pod[pod] += by_sku.sum[sku];
        if (copies(sku) == 1) forced[pod] = 1;
      });
    Int best = -1, most = 0;
    for (const Int pod : by_pod.used) {
      Int follow_on = 0, hot = 0;
      each_held(pod, [&](Int sku) {
        if (walls[at].cover[sku]) return;
        const Int rarity = ease[std::min(copies(sku), MOST_COPIES)];
        follow_on += short_orders[sku] * rarity >> 10, hot += waiting[sku] * rarity;
      });
      const Int value = by_pod.sum[pod] + (weights.follow_on * follow_on >> 14);
      const Int drives = weights.empty_leg * to_robot(pod) +
                         weights.detour * (to_stations[pod * stations + at] - mean_drive[pod]) +
                         (forced.sum[pod] ? 0 : weights.distance * (mean_drive[pod] - trip));
      const Int cost =
          std::max(trip + (drives >> 10), trip / 8) * ONE / trip + (weights.defer * hot >> 14);
      const Int score = value * ONE / cost;
      if (best < 0 || score > most || (score == most && pod < best)) best = pod, most = score;
    }
    by_pod.clear();
    by_sku.clear();
    forced.clear();
    return best;
  }

  // The station to which a pod goes straight on from this one, or -1.
  Int onward(Int from, Int pod) const {
    Int best = -1, least = 0, emptiest = -1;
    for (Int at = 0; at < pick_stations; ++at) {
      const Int busy = load(at);
      if (busy >= 0 && (emptiest < 0 || busy < emptiest)) emptiest = busy;
      if (at == from || busy < 0 || !walls[at].offer[pod]) continue;
      const Int cost =
          busy + (weights.hand_on_drive * (between[from * stations + at] - 2 * mean_drive[pod]) -
                      weights.hand_on_lines * trip * std::min(walls[at].offer[pod], 4LL) >>
                  10);
      if (best < 0 || cost < least) best = at, least = cost;
    }
    return least <= emptiest + (weights.hand_on_slack * trip >> 10) ? best : -1;
  }
};
