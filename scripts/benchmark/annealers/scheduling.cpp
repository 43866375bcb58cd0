// Stations trade groups of orders, and pods trade picks, robots and turns. A trade is screened on
// the two stations' work; then the whole list of visits is run. The cost is a soft maximum.
#include "native.hpp"

struct Visit {
  float start;
  int pod, station;
};

struct Annealer : Base {
  Ints line_order, line_sku, line_units, size, holder, held, left, least_orders, most_orders;
  Ints station, robot;
  Reals legs, lift, ready;
  float handling;
  int pods, stations, robots, skus;
  std::vector<Ints> lines_of, askers, holdings, of_pod, orders_at, near_robots, near_pods;
  Ints need, taken, handled, motions, stops, carried, marked;
  int revisits = 0, move = 0;
  std::vector<Visit> list, next, retimed;
  Reals start_of, ends, next_ends, pod_free;
  Ints origin, retimed_in, traded;
  std::vector<std::pair<int*, int>> log;
  std::vector<std::array<int, 2>> shifts;  // a trade's SKUs, and their units from its first station
  float softness = 1, level = 0, makespan = 0, sku_work = 0, limit = 0;

  explicit Annealer(Input in)
      : line_order(in.take<Ints>()),
        line_sku(in.take<Ints>()),
        line_units(in.take<Ints>()),
        size(in.take<Ints>()),
        holder(in.take<Ints>()),
        held(in.take<Ints>()),
        left(in.take<Ints>()),
        least_orders(in.take<Ints>()),
        most_orders(in.take<Ints>()),
        station(in.take<Ints>()),
        robot(in.take<Ints>()),
        legs(in.take<Reals>()),
        lift(in.take<Reals>()),
        ready(in.take<Reals>()),
        handling(in.number()),
        pods(robot.size()),
        stations(ready.size()),
        robots(lift.size() / pods),
        skus(size.size()),
        lines_of(members_by(line_order, station.size())),
        askers(members_by(line_sku, skus)),
        holdings(members_by(held, skus)),
        of_pod(members_by(holder, pods)),
        orders_at(members_by(station, stations)),
        need(skus * stations),
        taken(held.size() * stations),
        handled(pods * stations),
        motions(handled),
        stops(pods),
        carried(robots, -1),
        marked(station.size()),
        start_of(handled.size()),
        pod_free(pods),
        origin(pods),
        retimed_in(handled.size(), -1) {
    const auto ranked = [](int count, auto cost) {
      Ints all(count);
      for (int k = 0; k < count; ++k) all[k] = k;
      std::sort(all.begin(), all.end(), [&](int a, int b) { return cost(a) < cost(b); });
      return all;
    };
    for (int p = 0; p < pods; ++p)
      near_robots.push_back(ranked(robots, [&](int r) { return lift[p * robots + r]; }));
    for (int n = 0; n < stations; ++n)
      near_pods.push_back(ranked(pods, [&](int p) {
        return lift[p * robots + near_robots[p][0]] + legs[p * stations + n] +
               1e9 * of_pod[p].empty();
      }));
    const Ints given = robot, picks = in.take<Ints>(), visits = in.take<Ints>();
    for (size_t k = 0; k < picks.size(); k += 3) take(picks[k], picks[k + 1], picks[k + 2]);
    robot = given, carried.assign(robots, -1);
    for (int p = 0; p < pods; ++p)
      if (stops[p]) carried[robot[p]] = p;
    for (size_t k = 0; k < visits.size(); k += 2) list.push_back({0, visits[k], visits[k + 1]});
    for (size_t v = 0; v < handled.size(); ++v) sku_work += handling * handled[v] + motions[v];
    sku_work /= picks.size() / 3;
    run_queues(), keep();
  }

  void set(int& field, int value) { log.push_back({&field, field}), field = value; }
  void add(int& field, int more) { set(field, field + more); }
  int motion(int sku, int units) {
    return size[sku] == 1 ? units > 0 : size[sku] == 2 ? (units + 1) / 2 : 2 * units;
  }
  float effort(int sku, int units) { return handling * (units > 0) + motion(sku, units); }
  float arrival(int p, int n) { return lift[p * robots + robot[p]] + legs[p * stations + n]; }
  float any_time(int p, int n) {
    return arrival(p, n) + unit() * (std::max(makespan - arrival(p, n), 0.f) + 4);
  }
  float strain(float end) { return softness * std::exp(std::min((end - level) / softness, 40.f)); }

  int idle_robot(int p) {
    for (int r : near_robots[p])
      if (carried[r] < 0) return r;
    return -1;
  }
  void carry(int p, int r) { set(robot[p], r), set(carried[r], p); }

  void take(int h, int n, int more) {
    const int p = holder[h], sku = held[h], v = p * stations + n, before = taken[h * stations + n];
    add(taken[h * stations + n], more), add(left[h], -more), add(need[sku * stations + n], more);
    add(motions[v], motion(sku, before + more) - motion(sku, before));
    const int change = (before + more > 0) - (before > 0);
    if (!change) return;
    add(handled[v], change);
    if (handled[v] != (change > 0)) return;
    add(stops[p], change);
    if (stops[p] != (change > 0)) add(revisits, change);
    else if (change > 0) carry(p, idle_robot(p));
    else set(carried[robot[p]], -1);
  }

  void retime(int p, int n, float when) {
    const auto same = [&](const Visit& one) { return one.pod == p && one.station == n; };
    retimed.erase(std::remove_if(retimed.begin(), retimed.end(), same), retimed.end());
    retimed.push_back({when, p, n}), retimed_in[p * stations + n] = move;
  }

  // Gives a station `units` of a SKU in all, anew. It favours the pod `p` by `bias`.
  bool serve(int sku, int n, int units, int p, float bias, float& when) {
    for (int h : holdings[sku])
      if (const int had = taken[h * stations + n])
        take(h, n, -had), when = start_of[holder[h] * stations + n];
    while (units) {
      int chosen = -1;
      float most = -1e9f;
      for (int h : holdings[sku]) {
        const int q = holder[h];
        const float merit = (left[h] >= units ? 100 : 30.f * left[h] / units) + bias * (q == p) +
                            unit() + (handled[q * stations + n] ? 0.7f : -stops[q]);
        if (left[h] && merit > most && (stops[q] || idle_robot(q) >= 0)) chosen = h, most = merit;
      }
      if (chosen < 0) return false;
      const int q = holder[chosen], some = std::min(units, left[chosen]);
      const bool is_new = !handled[q * stations + n];
      take(chosen, n, some), units -= some;
      if (is_new) retime(q, n, when > arrival(q, n) - 3 && below(3) ? when : any_time(q, n));
    }
    return true;
  }

  void seize_robot(int p) {
    const int r = near_robots[p][early(std::min(robots, 8))], loser = carried[r];
    if (loser == p) return;
    set(carried[robot[p]], -1), carry(p, r);
    if (loser >= 0) carry(loser, idle_robot(loser));
  }

  void hurry(int p, int n) {
    if (!handled[p * stations + n]) return;
    if (below(2)) seize_robot(p);
    retime(p, n, arrival(p, n) - sku_work * unit());
  }

  int enlist(int order, int depth) {
    if (marked[order] == move) return 0;
    const size_t first = traded.size();
    traded.push_back(order), marked[order] = move;
    for (size_t k = first; k < traded.size() && depth > (k > first); ++k)
      for (int line : lines_of[traded[k]])
        for (int other : askers[line_sku[line]])
          if (const int o = line_order[other];
              station[o] == station[order] && marked[o] != move && traded.size() < first + 12)
            traded.push_back(o), marked[o] = move;
    return traded.size() - first;
  }

  bool trade(bool hurried) {
    int order = below(station.size()), b = below(stations), p = -1, net = 0;
    if (hurried) {
      if (of_pod[p = near_pods[b][early(std::min(pods, 16))]].empty()) return false;
      order = line_order[any(askers[held[any(of_pod[p])]])];
    } else if (const int kin = station[line_order[any(askers[line_sku[any(lines_of[order])]])]];
               kin != station[order] && below(2)) {
      b = kin;
    }
    const int a = station[order];
    if (a == b) return false;
    const auto fits = [&](int n, int count) {
      return least_orders[n] <= count && count <= most_orders[n];
    };
    for (int groups = 0, depth = std::min((below(8) + 1) / 2, 2);;
         ++groups, depth = below(8) ? 2 : 0) {
      net += enlist(order, depth) * (station[order] == a ? 1 : -1);
      if (fits(a, orders_at[a].size() - net) && fits(b, orders_at[b].size() + net) &&
          (groups || below(2)))
        break;
      const Ints& among = orders_at[net < 0 ? a : b];
      if (groups == 5 || among.empty()) return false;
      order = any(among);
    }
    shifts.clear();
    for (int o : traded)
      for (int line : lines_of[o]) {
        size_t k = 0;
        while (k < shifts.size() && shifts[k][0] != line_sku[line]) ++k;
        if (k == shifts.size()) shifts.push_back({line_sku[line], 0});
        shifts[k][1] += station[o] == a ? line_units[line] : -line_units[line];
      }
    float end_a = ends[a], end_b = ends[b] - 0.6f * sku_work * hurried, when_a = -1e9f,
          when_b = -1e9f;
    for (auto [sku, units] : shifts) {
      const int* had = &need[sku * stations];
      end_a += effort(sku, had[a] - units) - effort(sku, had[a]);
      end_b += effort(sku, had[b] + units) - effort(sku, had[b]);
    }
    if (strain(end_a) + strain(end_b) - strain(ends[a]) - strain(ends[b]) > limit) return false;
    for (int o : traded) set(station[o], a + b - station[o]);
    for (int takes = 0; takes < 2; ++takes)
      for (auto [sku, units] : shifts) {
        const int n = (units > 0) == takes ? b : a,
                  now = need[sku * stations + n] + (n == b ? units : -units);
        if (units && !serve(sku, n, now, n == b ? p : -1, 50, n == b ? when_b : when_a))
          return false;
      }
    if (hurried) hurry(p, b);
    return true;
  }

  bool attempt() {
    const int kind = below(100);
    if (kind < 76) return trade(kind < 21);
    auto [when, p, n] = list[below(2) ? below(list.size()) : early(list.size())];
    if (kind < 79) return seize_robot(p), true;
    if (kind < 84)
      return retime(p, n, below(2) ? any_time(p, n) : when + 5 * sku_work * (unit() - 0.5f)), true;
    const bool leaves = kind < 90, all = below(2);
    if (!leaves) p = kind < 93 ? below(pods) : near_pods[n][early(std::min(pods, 16))];
    for (size_t k = 0, first = below(of_pod[p].size());
         k < of_pod[p].size() && (all || log.empty()); ++k) {
      const int h = of_pod[p][(first + k) % of_pod[p].size()], own = taken[h * stations + n];
      const int units = need[held[h] * stations + n];
      if (leaves ? own : own < units && own + left[h] >= units)
        if (!serve(held[h], n, units, p, leaves ? -150 : 50, when)) return false;
    }
    if (kind >= 93 && !log.empty()) hurry(p, n);
    return !log.empty();
  }

  void run_queues() {
    std::sort(retimed.begin(), retimed.end(), [](auto& a, auto& b) { return a.start < b.start; });
    next.clear(), next_ends.assign(stations, -1e9f);
    for (int p = 0; p < pods; ++p)
      pod_free[p] = lift[p * robots + std::max(robot[p], 0)], origin[p] = p;
    const auto call = [&](int p, int n) {
      const int v = p * stations + n;
      if (!handled[v]) return;
      const float start =
          std::max({pod_free[p] + legs[origin[p] * stations + n], next_ends[n], ready[n]});
      pod_free[p] = next_ends[n] = start + (handling * handled[v] + motions[v]),
      origin[p] = pods + n;
      next.push_back({start, p, n});
    };
    auto moved = retimed.begin();
    for (const Visit& one : list) {
      for (; moved != retimed.end() && moved->start <= one.start; ++moved)
        call(moved->pod, moved->station);
      if (retimed_in[one.pod * stations + one.station] != move) call(one.pod, one.station);
    }
    for (; moved != retimed.end(); ++moved) call(moved->pod, moved->station);
  }

  void set_level() {
    level = makespan;
    float sum = 0;
    for (float end : ends) sum += strain(end) / softness;
    level += softness * std::log(sum / stations);
  }

  void keep() {
    list.swap(next), ends.swap(next_ends), log.clear();
    for (size_t k = 0; k < list.size(); ++k) {
      start_of[list[k].pod * stations + list[k].station] = list[k].start;
      for (size_t j = k; j && list[j - 1].start > list[j].start; --j)
        std::swap(list[j - 1], list[j]);
    }
    for (int o : traded) {
      for (Ints& there : orders_at)
        there.erase(std::remove(there.begin(), there.end(), o), there.end());
      orders_at[station[o]].push_back(o);
    }
    makespan = *std::max_element(ends.begin(), ends.end());
    set_level();
    if (makespan >= least) return;
    least = makespan, best = station;
    for (const Ints* part : {&robot, &taken}) best.insert(best.end(), part->begin(), part->end());
    for (const Visit& one : list) best.push_back(one.pod), best.push_back(one.station);
  }

  double run(float temperature, int64_t moves) {
    softness = 0.1f * sku_work + 3 * std::min(temperature, sku_work);
    const float revisit_fine = std::min(0.5f * temperature, 0.04f * sku_work);
    set_level();
    double change = 0;
    while (moves--) {
      ++move, retimed.clear(), traded.clear(), limit = bearable(temperature);
      float rise = -revisit_fine * revisits;
      if (attempt()) {
        run_queues();
        rise += revisit_fine * revisits;
        for (int n = 0; n < stations; ++n)
          if (next_ends[n] != ends[n]) rise += strain(next_ends[n]) - strain(ends[n]);
        if (rise <= limit) change += std::clamp(rise, -sku_work, sku_work), keep();
      }
      for (; !log.empty(); log.pop_back()) *log.back().first = log.back().second;
    }
    return change;
  }
};

ENTRY_POINTS
