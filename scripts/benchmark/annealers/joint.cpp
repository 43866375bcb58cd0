// Each line has a pod. Slots and copies may be exceeded, at fines that rise while they are. A move
// is made line by line, and undone if it is refused.
#include "native.hpp"

struct Annealer : Base {
  Ints order, sku, copies, aisle, pod, at;
  Reals near;
  int width;
  double sigma, delta;
  int lines, pods;
  std::vector<Ints> of_order, of_sku, of_pod;
  std::vector<short> in_visit, in_slot;
  Ints targets, pod_at, visits, fill, used, load;
  Reals price, toll, slot_fine, copy_fine;
  std::vector<std::pair<int, int>> log;  // lines, and the pods that they had
  float scale = 0, hottest = 0, last = 0, limit = 0;
  int until_round = 0, busy = 0, overtime = 100;  // rounds in which a quench may become feasible
  bool feasible = true;

  explicit Annealer(Input in)
      : order(in.take<Ints>()),
        sku(in.take<Ints>()),
        copies(in.take<Ints>()),
        aisle(in.take<Ints>()),
        pod(in.take<Ints>()),
        at(in.take<Ints>()),
        near(in.take<Reals>()),
        width(in.number()),
        sigma(in.number()),
        delta(in.number()),
        lines(pod.size()),
        pods(at.size()),
        of_order(members_by(order, order.back() + 1)),
        of_sku(members_by(sku, copies.size())),
        in_visit(of_order.size() * pods),
        in_slot(copies.size() * pods),
        pod_at(near.size(), -1),
        visits(pods),
        fill(pods),
        used(copies.size()),
        load(*std::max_element(aisle.begin(), aisle.end()) + 1),
        price(pods),
        toll(load.size()) {
    const int near_pods = std::min(pods, lines / width + 1);
    for (int k = 0; k < near_pods; ++k) scale += near[k] / near_pods;
    slot_fine.assign(pods, 0.3f * scale), copy_fine.assign(copies.size(), 0.3f * scale);
    for (int p = 0; p < pods; ++p) pod_at[at[p]] = p;
    for (int line = 0; line < lines; ++line) count(line, 1);
    round(0, 0);
  }

  short& visit(int line, int p) { return in_visit[order[line] * pods + p]; }
  short& slot(int line, int p) { return in_slot[sku[line] * pods + p]; }

  void count(int line, int more) {
    const int p = pod[line], edge = more > 0, slots = more * ((slot(line, p) += more) == edge);
    visits[p] += more * ((visit(line, p) += more) == edge);
    fill[p] += slots, used[sku[line]] += slots;
  }

  float rise(int line, int to) {
    const int from = pod[line], frees = slot(line, from) == 1, takes = !slot(line, to);
    const int over = used[sku[line]] - copies[sku[line]];
    return !visit(line, to) * price[to] - (visit(line, from) == 1) * price[from] +
           takes * std::max(fill[to] + 1 - width, 0) * slot_fine[to] -
           frees * std::max(fill[from] - width, 0) * slot_fine[from] +
           (std::max(over + takes - frees, 0) - std::max(over, 0)) * copy_fine[sku[line]];
  }

  void assign(int line, int to) { count(line, -1), pod[line] = to, count(line, 1); }

  float move(int line, int to) {
    const float found = rise(line, to);
    log.push_back({line, pod[line]});
    assign(line, to);
    return found;
  }

  float move_all(const Ints& among, int from, int to) {
    float sum = 0;
    for (int line : among)
      if (pod[line] == from) sum += move(line, to);
    return sum;
  }

  // Unless the sum would then be above `most`.
  float to_best_other(int line, float sum, float most) {
    float least_rise = 1e20f;
    int target = -1;
    for (const Ints* among : {&of_order[order[line]], &of_sku[sku[line]]}) {
      for (int other : *among)
        if (const float found = rise(line, pod[other]);
            pod[other] != pod[line] && found < least_rise)
          least_rise = found, target = pod[other];
      if (least_rise <= 0) break;
    }
    return sum + least_rise > most ? 1e30f : sum + move(line, target);
  }

  float dissolve(int line, float sum) {
    const int from = pod[line];
    if (visit(line, from) > 4) return 1e30f;
    const float most =
        std::min(limit + price[from] + slot_fine[from] * (fill[from] > width), 1e19f);
    for (int other : of_order[order[line]])
      if (pod[other] == from && sum < 1e30f) sum = to_best_other(other, sum, most);
    return sum;
  }

  float attempt(int kind, int aim) {
    const int line = below(lines), from = pod[line];
    if (kind < 4) return dissolve(line, 0);
    const int to = kind < 8 || aim < 40 ? pod[any(of_sku[sku[line]])]
                   : aim < 82           ? pod[any(of_order[order[line]])]
                   : aim < 94           ? pod[below(lines)]
                                        : any(targets);
    if (to == from || to < 0) return 1e30f;
    float sum = 0;
    if (kind < 8) {
      for (int other : of_order[order[line]])
        if (pod[other] != to && slot(other, to)) sum += move(other, to);
      const int victim = any(of_order[order[line]]);
      return sum <= limit || pod[victim] == to ? sum : dissolve(victim, sum);
    }
    if (kind >= 48) return rise(line, to) <= limit ? move(line, to) : 1e30f;
    const int other = of_pod[to].empty() ? line : any(of_pod[to]);
    const bool partner = pod[other] == to;
    if (kind < 18) {
      if (!partner || slot(other, to) > 1 || rise(line, to) > limit + slot_fine[to]) return 1e30f;
      return to_best_other(other, move(line, to), std::min(limit, 1e19f));
    }
    const Ints& group = kind < 34 ? sku : order;
    const auto& members = kind < 34 ? of_sku : of_order;
    sum = move_all(members[group[line]], from, to);
    if (sum > limit && partner && fill[to] > width && group[other] != group[line])
      sum += move_all(members[group[other]], to, from);
    return sum;
  }

  void swap_places(float temperature) {
    const int here = at[pod[below(lines)]], there = here + below(6 * load.size()) - 3 * load.size();
    if (there < 0 || there >= (int)near.size()) return;
    const int one = pod_at[here], other = pod_at[there];
    const float dearer = near[there] + toll[aisle[there]] - price[one];
    if ((visits[one] - (other < 0 ? 0 : visits[other])) * dearer > bearable(temperature)) return;
    pod_at[here] = other, pod_at[there] = one, at[one] = there;
    if (other >= 0) at[other] = here, price[other] = price[one];
    price[one] += dearer;
  }

  // Renews the fines and the aisles' tolls, and keeps the state if it is feasible and the best.
  void round(float up, float down) {
    feasible = true;
    const auto renew = [&](float& fine, int excess) {
      fine += (excess > 0 ? up * excess : -down) * (scale + 4 * fine);
      fine = std::clamp(fine, 0.05f * scale, 1e3f * scale);
      feasible &= excess <= 0;
    };
    std::fill(load.begin(), load.end(), 0);
    double cost = 0, total = 0;
    busy = 8;
    for (int p = 0; p < pods; ++p) {
      renew(slot_fine[p], fill[p] - width);
      load[aisle[at[p]]] += visits[p], total += visits[p], cost += visits[p] * near[at[p]];
      busy += fill[p] > 0;
    }
    targets.clear();  // the nearest pods, or while quenching those with room
    for (int p : pod_at)
      if (p >= 0 && (int)targets.size() < (down ? busy : 8) && (down || fill[p] < width))
        targets.push_back(p);
    if (targets.empty()) targets.push_back(0);
    for (size_t k = 0; k < used.size(); ++k) renew(copy_fine[k], std::min(used[k] - copies[k], 1));
    const auto [fewest, most] = std::minmax_element(load.begin(), load.end());
    const double weight = *most * load.size() * sigma > total ? delta : 0;
    for (size_t k = 0; k < load.size(); ++k)
      toll[k] += 0.1f * (weight * ((load[k] == *most) - (load[k] == *fewest)) - toll[k]);
    for (int p = 0; p < pods; ++p) price[p] = near[at[p]] + toll[aisle[at[p]]];
    of_pod.resize(pods);
    for (Ints& members : of_pod) members.clear();
    for (int line = 0; line < lines; ++line) of_pod[pod[line]].push_back(line);
    if (cost += weight*(*most - *fewest); feasible && cost < least)
      least = cost, best = pod, best.insert(best.end(), at.begin(), at.end());
  }

  double run(float temperature, int64_t moves) {
    hottest = std::max(hottest, temperature);
    double change = 0;
    for (int kind = -1, aim = 0; moves--;) {
      if (moves % 32 == 0 || kind < 0) {  // a run of one kind is easier to predict
        kind = below(100), aim = temperature || below(2) ? below(100) : 99,
        limit = std::min(bearable(temperature), 1e19f);
        swap_places(temperature);
      }
      const float sum = attempt(kind, aim);
      if (sum <= limit) change += sum, log.clear();
      for (; !log.empty(); log.pop_back()) assign(log.back().first, log.back().second);
      if (--until_round > 0) continue;
      until_round = 4 * lines;
      // Fines must keep up with the cooling, and at its end they only rise.
      const float cooled = last > temperature ? std::log(last / temperature) : 0;
      const float up = temperature ? std::min(0.0005f + 3 * cooled, 0.2f) : 0.2f;
      round(up, temperature ? 0.3f * up * std::sqrt(temperature / hottest) : 0);
      last = temperature;
      if (!temperature && !feasible && overtime-- > 0) moves += until_round;
    }
    return change;
  }
};

ENTRY_POINTS
