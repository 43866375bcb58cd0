// The event loop of `reference.py`, which states its rules, on state.hpp and policy.hpp.
#include <math.h>
#include <string.h>

#include <queue>

struct Trip {
  Int robot, pod, station, sent, lifted, arrived, start, end, free, handed_on;
};

struct Transfer {
  Int trip, time, order, slot, units;
};

struct Given {
  Orders orders;
  Shelves shelves;
  const Int* arrival;  // [orders]
  Times times;
  Tuning tuning;  // zeros, unless the policy is `optimised`
  Int refill_below, refill_to, refill_first;
  const double* speed;
  const double* homes;  // [pods, 2], if robots drive along the axes
  const Int* (*from_pod)(Int pod);  // or else this gives [pods] times, until it is called again
  Int* (*room)(Int trips, Int transfers);  // for the results: all trips, and then all transfers
  Int *station, *opened, *finished;  // [orders]
};

struct Event {
  Int time, robot;
  bool operator<(const Event& other) const {  // the queue gives the greatest first
    return time != other.time ? time > other.time : robot > other.robot;
  }
};

enum Stage { ARRIVES, IS_SERVED, IS_FREE };

struct Robot {
  Int place;  // a pod's, or a station's from -1 down
  Int trip;
  Stage next;
};

struct Floor : Given, Times {
  std::deque<Wall> walls;
  std::vector<Station> all;
  Policy policy;
  std::vector<Robot> fleet;
  std::vector<Int> idle, turn, after;  // `after` links the orders that wait, from `oldest`
  std::priority_queue<Event> events;
  std::deque<Int> low;  // pods, of which an entry counts only if `low_since` still has its number
  std::vector<Int> low_since;
  std::vector<Trip> trips;
  std::vector<Transfer> transfers;
  Int now = 0, oldest = 0, seen = 0, arrived = 0, opened_count = 0, finished_count = 0;
  std::vector<Int> rows[FEW_IDLE], row_of = std::vector<Int>(FEW_IDLE, -1);
  Int low_first = 0, refills_first = 0;

  explicit Floor(const Given& given)
      : Given(given),
        Times(times),
        all(stations),
        policy(tuning, times, orders, shelves, walls, all),
        turn(orders.count),
        after(orders.count),
        low_since(shelves.pods, -1) {
    for (Int at = 0; at < pick_stations; ++at) walls.emplace_back(orders, shelves);
    for (Int order = 0; order < orders.count; ++order) after[order] = order + 1;
    for (Int robot = 0; robot < robots; ++robot) {
      fleet.push_back({-1 - robot % pick_stations, -1, IS_FREE});
      idle.push_back(robot);
    }
    for (Int pod = 0; pod < shelves.pods; ++pod) note_if_low(pod);
    if (refill_first) refills_first = low.size();
  }

  void note_if_low(Int pod) {
    if (!refill_below) return;
    for (Int slot = shelves.pod_start[pod]; slot < shelves.pod_start[pod + 1]; ++slot)
      if (shelves.units[slot] < refill_below) {
        low_since[pod] = low_first + low.size();
        return low.push_back(pod);
      }
  }

  // Takes from the backlog the order with most covered lines, or the oldest if it is late.
  Int best_match(const Wall& wall) {
    Int* link = &oldest;
    if (opened_count - oldest < max_delay && window > 1) {
      Int most = -1, tried = 0;
      for (Int* next = &oldest; *next < arrived && tried < window; next = &after[*next], ++tried) {
        Int covered = 0;
        for (Int k = orders.start[*next]; k < orders.start[*next + 1]; ++k)
          covered += wall.cover[orders.sku[k]] > 0;
        if (covered > most) most = covered, link = next;
      }
    }
    const Int order = *link;
    *link = after[order];
    return order;
  }

  // The order to open now, or -1, and its station.
  Int next_order(Int& at) {
    if (tuning.ease) {
      while (seen < arrived && seen - opened_count < window) policy.see(seen++);
      return policy.next_order(now, at);
    }
    at = 0;
    for (Int other = 1; other < pick_stations; ++other)
      if (all[other].open.size() < all[at].open.size()) at = other;
    return opened_count < arrived && (Int)all[at].open.size() < places ? best_match(walls[at]) : -1;
  }

  void open_orders() {
    for (Int order, at; (order = next_order(at)) >= 0;) {
      walls[at].open(order);
      all[at].open.push_back(order);
      all[at].may_want = true;
      station[order] = at;
      opened[order] = now;
      turn[order] = opened_count++;
    }
  }

  // [pods] drives from the place of an idle robot, on a grid. Each row takes a call to Python.
  const std::vector<Int>& from_place(Int k) {
    const Int place = fleet[idle[k]].place;
    if (row_of[k] != place) {
      const Int* row = from_pod(row_of[k] = place);
      rows[k].assign(row, row + shelves.pods);
    }
    return rows[k];
  }

  Int wanted(Int at) {
    if (at >= pick_stations) {
      for (; !low.empty() && low_since[low.front()] != low_first; ++low_first) low.pop_front();
      return low.empty() || finished_count == orders.count ? -1 : low.front();
    }
    if (tuning.ease) {
      const Int robots_near = idle.size() <= FEW_IDLE ? idle.size() : 0;
      return policy.best_pod(at, now, [&](Int pod) {
        Int least = 0;
        for (Int k = 0; k < robots_near; ++k) {
          const Int place = fleet[idle[k]].place;
          const Int time = homes || place < 0 ? drive(pod, place, nullptr) : from_place(k)[pod];
          if (!k || time < least) least = time;
        }
        return least;
      });
    }
    for (const Int order : all[at].open)
      if (const Int pod = walls[at].best_pod(order); pod >= 0) return pod;
    return -1;
  }

  Int drive(Int pod, Int place, const Int* from_pods) const {
    if (place < 0) return to_stations[pod * stations - 1 - place];
    if (from_pods) return from_pods[place];
    const double* to = homes + 2 * pod;
    const double* from = homes + 2 * place;
    // Volatile, so that the steps are not reordered and the result rounds as Python's does.
    const volatile double across = fabs(to[0] - from[0]), along = fabs(to[1] - from[1]);
    const volatile double metres = across + along, millimetres = 1000 * metres;
    return (Int)ceil(millimetres / *speed);
  }

  void send(Int pod, Int at) {
    const Int* from_pods = homes ? nullptr : from_pod(pod);
    Int nearest = 0, least = -1;
    for (size_t k = 0; k < idle.size(); ++k) {
      const Int time = drive(pod, fleet[idle[k]].place, from_pods);
      if (least < 0 || time < least || (time == least && idle[k] < idle[nearest]))
        least = time, nearest = k;
    }
    const Int robot = idle[nearest], lifted = now + least + lift;
    idle[nearest] = idle.back();
    idle.pop_back();
    shelves.away[pod] = true;
    low_since[pod] = -1;
    carry(robot, pod, at, lifted, to_stations[pod * stations + at]);
  }

  void carry(Int robot, Int pod, Int at, Int lifted, Int time) {
    if (at < pick_stations) walls[at].call(pod, 1);
    ++all[at].coming;
    all[at].called.push_back(pod);
    fleet[robot].trip = trips.size();
    trips.push_back({robot, pod, at, now, lifted, lifted + time, -1});
    await(robot, ARRIVES, lifted + time);
  }

  void await(Int robot, Stage next, Int time) {
    fleet[robot].next = next;
    events.push({time, robot});
  }

  struct Call {
    Int station = -1, pod = -1;
  };

  // Of the stations from `first` up to `end`, the least loaded one that wants a pod.
  Call next_call(Int first, Int end) {
    while (true) {
      Int at = -1, least = 0;
      for (Int other = first; other < end; ++other) {
        if (!all[other].may_want || all[other].coming >= most_coming) continue;
        const Int load =
            tuning.ease && other < pick_stations ? policy.load(other) : all[other].coming;
        if (load >= 0 && (at < 0 || load < least)) at = other, least = load;
      }
      if (at < 0) return {};
      if (const Int pod = wanted(at); pod >= 0) return {at, pod};
      all[at].may_want = false;
    }
  }

  void send_robots() {
    while (!idle.empty()) {
      Call call = refills_first ? Call() : next_call(0, pick_stations);
      const Call refill = next_call(pick_stations, stations);
      if (refill.pod >= 0 &&
          (call.pod < 0 || all[refill.station].coming < all[call.station].coming))
        call = refill;
      if (call.pod < 0) return;
      send(call.pod, call.station);
    }
  }

  // The pod has just become a holder of the SKU (1), or has ceased to be one (-1).
  void follow_stock(Int pod, Int sku, Int change) {
    Int* holders = shelves.holders;
    if (change > 0) {
      holders[shelves.holder_end[sku]++] = pod;
    } else {
      Int k = shelves.holder_start[sku];
      while (holders[k] != pod) ++k;
      holders[k] = holders[--shelves.holder_end[sku]];
    }
    for (const Wall& wall : walls)
      if (!wall.cover[sku]) wall.offer[pod] += change * wall.wanted[sku];
  }

  // Frees the place of a finished order, and serves the next. Returns the number of picks.
  Int pick(Int trip, Int pod, Int at) {
    std::vector<Int>& open = all[at].open;
    const Wall& wall = walls[at];
    for (size_t k = 0; k < open.size(); ++k)
      if (!orders.left[open[k]]) {
        finished[open[k]] = now;
        ++finished_count;
        open.erase(open.begin() + k);
        break;
      }
    open_orders();
    const Int first = shelves.pod_start[pod], end = shelves.pod_start[pod + 1];
    const auto line_for = [&](Int slot) {
      return shelves.has_units(slot) ? wall.waiting(shelves.slot_sku[slot]) : -1;
    };
    Int order = -1, picks = 0;
    for (Int slot = first; slot < end; ++slot)
      if (const Int k = line_for(slot);
          k >= 0 && (order < 0 || turn[orders.order[k]] < turn[order]))
        order = orders.order[k];
    for (Int slot = first; slot < end; ++slot) {
      const Int k = line_for(slot), sku = shelves.slot_sku[slot];
      if (k < 0 || orders.order[k] != order) continue;
      Int units = orders.lacks[k];
      if (shelves.units) {
        if (shelves.units[slot] < units) units = shelves.units[slot];
        if (!(shelves.units[slot] -= units)) {
          if (!shelves.holds(pod, sku)) follow_stock(pod, sku, -1);
          wall.change_cover(sku, -1);
        }
      }
      transfers.push_back({trip, now + ++picks * line, order, slot, units});
      if (!(orders.lacks[k] -= units)) wall.close(k);
    }
    return picks;
  }

  // Fills the pod's low slots, and returns their number.
  Int stow(Int trip, Int pod) {
    Int filled = 0;
    for (Int slot = shelves.pod_start[pod]; slot < shelves.pod_start[pod + 1]; ++slot) {
      if (shelves.units[slot] >= refill_below) continue;
      const Int sku = shelves.slot_sku[slot];
      if (!shelves.holds(pod, sku)) follow_stock(pod, sku, 1);
      transfers.push_back({trip, now + ++filled * line, -1, slot, refill_to - shelves.units[slot]});
      shelves.units[slot] = refill_to;
    }
    return filled;
  }

  void handle(Int robot) {
    const Int number = fleet[robot].trip;
    Trip& trip = trips[number];
    const Int pod = trip.pod, at = trip.station;
    Station& here = all[at];
    if (fleet[robot].next == IS_FREE) {
      fleet[robot].place = pod;
      idle.push_back(robot);
      shelves.away[pod] = false;
      note_if_low(pod);
      for (Int other = 0; other < stations; ++other)
        all[other].may_want |= other >= pick_stations || walls[other].offer[pod] > 0;
      return;
    }
    if (fleet[robot].next == ARRIVES) {
      here.queue.push_back(number);
    } else {
      here.may_want |= shelves.units != nullptr;  // a slot that runs out uncovers lines
      if (const Int steps = at < pick_stations ? pick(number, pod, at) : stow(number, pod))
        return await(robot, IS_SERVED, now + steps * line);
      here.queue.pop_front();
      --here.coming;
      if (at < pick_stations) walls[at].call(pod, -1);
      else if (refills_first) --refills_first;
      here.called.erase(std::find(here.called.begin(), here.called.end(), pod));
      const Int onward = tuning.ease && at < pick_stations ? policy.onward(at, pod) : -1;
      trip.end = now;
      trip.handed_on = onward >= 0;
      trip.free = onward >= 0 ? now : now + to_stations[pod * stations + at] + lift;
      if (onward >= 0) carry(robot, pod, onward, now, tuning.between[at * stations + onward]);
      else await(robot, IS_FREE, trip.free);
    }
    if (here.queue.empty() || trips[here.queue.front()].start >= 0) return;
    Trip& next = trips[here.queue.front()];
    next.start = now;
    await(next.robot, IS_SERVED, now + present);
  }

  void run() {
    while (!events.empty() || arrived < orders.count) {
      if (arrived < orders.count && (events.empty() || arrival[arrived] <= events.top().time)) {
        now = arrival[arrived];
        while (arrived < orders.count && arrival[arrived] == now) ++arrived;
        open_orders();
      } else {
        const Event event = events.top();
        events.pop();
        now = event.time;
        handle(event.robot);
      }
      send_robots();
    }
  }
};

// Returns the number of orders that were finished.
extern "C" Int simulate(const Given* given) {
  Floor floor(*given);
  floor.run();
  const size_t trips = floor.trips.size() * sizeof(Trip);
  char* results = (char*)floor.room(floor.trips.size(), floor.transfers.size());
  if (!results) return -1;
  memcpy(results, floor.trips.data(), trips);
  memcpy(results + trips, floor.transfers.data(), floor.transfers.size() * sizeof(Transfer));
  return floor.finished_count;
}
