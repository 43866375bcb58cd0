// The replay of `wall.py`, on the wall of state.hpp.
struct Replay {
  Orders orders;
  Shelves shelves;
  Int places, pods_wait;  // for orders that open while they are at the station
  Int *line_visit, *visit_order, *visit_pod, *visit_opened;
};

// Returns the number of visits.
extern "C" Int replay_wall(const Replay* given) {
  const Replay replay = *given;
  const Shelves& shelves = replay.shelves;
  const Wall wall(replay.orders, shelves);
  Int next = 0, oldest = 0, taken = 0;
  const auto open_orders = [&] {
    const Int before = next;
    for (; taken < replay.places && next < replay.orders.count; ++next) {
      wall.open(next);
      taken += replay.orders.left[next] > 0;
    }
    return next > before;
  };
  open_orders();
  for (Int visit = 0;; ++visit) {
    if (!taken) return visit;
    while (!replay.orders.left[oldest]) ++oldest;
    const Int pod = wall.best_pod(oldest, next);
    wall.call(pod, 1);
    do {
      for (Int slot = shelves.pod_start[pod]; slot < shelves.pod_start[pod + 1]; ++slot)
        for (Int line; (line = wall.waiting(shelves.slot_sku[slot])) >= 0;) {
          replay.line_visit[line] = visit;
          taken -= wall.close(line);
        }
    } while (replay.pods_wait && open_orders());
    wall.call(pod, -1);
    open_orders();
    replay.visit_order[visit] = oldest;
    replay.visit_pod[visit] = pod;
    replay.visit_opened[visit] = next;
  }
}
