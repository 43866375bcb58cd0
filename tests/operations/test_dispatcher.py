"""`policy=optimised`, and `Dispatcher` driven by a floor that is written here."""

import heapq
import itertools
import zipfile
from collections import Counter, defaultdict

import numpy as np
import polars as pl
import pytest
import truth_floor
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from simulated_floors import table, warehouse

import rmfs_gpu
from rmfs_gpu import Dispatcher, InputError

pytestmark = pytest.mark.xdist_group("dispatcher")
LIFT, POD, LINE = 3, 5, 10


@pytest.fixture(autouse=True)
def no_page(monkeypatch):
    monkeypatch.setattr("rmfs_gpu.api.simulate_command.simulation_html", lambda *_: "")


def dispatcher_of(keywords, **more):
    given = {name: keywords[name] for name in ("placement", "layout", "robots")}
    return Dispatcher(keywords["stock"], **given | more)


class Shift:
    """Carries out each action, tells the dispatcher when it is done, and keeps a log."""

    def __init__(self, keywords, dispatcher):
        self.dispatcher = dispatcher
        self.places = {row["id"]: (row["x"], row["y"]) for row in keywords["layout"].to_dicts()}
        self.homes = dict(keywords["placement"].rows())
        stations = keywords["layout"].filter(kind="pick")["id"].to_list()
        self.at = {
            robot + 1: stations[robot % len(stations)] for robot in range(keywords["robots"])
        }
        self.now, self.events, self.counter = 0.0, [], itertools.count()
        self.trips, self.trip_of, self.picks, self.orders, self.actions = [], {}, [], {}, []
        self.cancelled, self.lost = set(), set()
        for (order,), rows in keywords["orders"].group_by("order_id", maintain_order=True):
            self.later(rows["time"][0], self.arrive, order, dict(rows["sku", "quantity"].rows()))

    def later(self, time, *call):
        heapq.heappush(self.events, (time, next(self.counter), *call))

    def tell(self, time, event, robot):
        trip = self.trip_of[robot]
        self.later(
            time, lambda: trip["trip"] in self.lost or getattr(self.dispatcher, event)(robot)
        )

    def drive(self, one, other):
        return float(np.abs(np.subtract(self.places[one], self.places[other])).sum())

    def arrive(self, order, lines):
        self.dispatcher.order_arrived(order, lines)

    def run(self):
        while self.events:
            self.now, _, call, *arguments = heapq.heappop(self.events)
            call(*arguments)
            for action in self.dispatcher.decide(self.now):
                self.actions.append((self.now, action))
                getattr(self, action.kind.replace(" ", "_"))(action)
        return self

    def open(self, action):
        self.orders[action.order_id] = {"station": action.station, "opened": self.now}

    def close(self, action):
        self.orders[action.order_id]["finished"] = self.now

    def fetch(self, action):
        home = self.homes[action.pod]
        self.carry(action, home, self.now + self.drive(self.at[action.robot], home) + LIFT)

    def carry(self, action, source, lifted):
        arrived = lifted + self.drive(source, action.station)
        trip = {"trip": len(self.trips), "sent": self.now, "lifted": lifted, "arrived": arrived}
        self.trips.append(trip := trip | action._asdict())
        self.trip_of[action.robot] = trip
        self.tell(arrived, "pod_arrived", action.robot)

    def pick(self, action):
        trip = self.trip_of[action.robot]
        clock = max(self.now, trip.setdefault("start", self.now) + POD)
        for slot, sku, units in action.picks:
            clock += LINE
            row = {"slot": slot, "sku": sku, "quantity": units, "order_id": action.order_id}
            self.picks.append(row | {"trip": trip["trip"], "time": clock})
        self.tell(clock, "pod_served", action.robot)

    def leave(self, action, put, seconds):
        trip = self.trip_of[action.robot]
        trip.setdefault("start", self.now - POD)  # no picker turned to it
        trip |= {"end": self.now, "put": put, "free": self.now + seconds}
        return trip

    def hand_on(self, action):
        self.carry(action, self.leave(action, None, 0)["station"], self.now)

    def store(self, action):
        self.at[action.robot] = home = self.homes[action.pod]
        seconds = self.drive(self.trip_of[action.robot]["station"], home) + LIFT
        self.tell(self.leave(action, home, seconds)["free"], "robot_free", action.robot)

    def cancel_one(self, is_open):
        """The newest that is open, or one that has arrived and waits."""
        if is_open:
            order = next(at for at in reversed(self.orders) if "finished" not in self.orders[at])
            self.orders[order]["finished"] = self.now
        else:
            order = next(
                at
                for at in map("o{}".format, range(99))
                if at not in {*self.orders, *self.cancelled}
            )
        self.cancelled.add(order)
        self.dispatcher.order_cancelled(order)

    def lose_one(self):
        """A robot on its way. Its pod is carried home by hand a while later."""
        trip = next(trip for trip in self.trip_of.values() if trip["arrived"] > self.now)
        self.lost.add(trip["trip"])
        self.dispatcher.robot_lost(trip["robot"])
        self.later(self.now + 200, lambda: self.dispatcher.pod_stored(trip["pod"]))

    def restart(self, path):
        self.dispatcher.save(path)
        self.dispatcher = Dispatcher.load(path)


def busy_warehouse(seed, most_units=None):
    keywords = warehouse(seed, 90, stations=3, most_units=most_units) | {"robots": 5}
    if most_units:
        keywords["stock"] = keywords["stock"].with_columns(pl.col("quantity") + 50)
    stocked = pl.col("sku").is_in(keywords["stock"]["sku"].implode())
    orders = keywords["orders"].filter(stocked.all().over("order_id"))
    number = pl.format("o{}", pl.col("order_id").rle_id())
    return keywords | {"orders": orders.with_columns(pl.col("time") / 10, order_id=number)}


@pytest.mark.parametrize(("seed", "most_units"), [(0, None), (1, 6), (2, 6)])
def test_a_shift_with_cancellations_a_lost_robot_and_restarts(seed, most_units, tmp_path):
    keywords = busy_warehouse(seed, most_units) | {"open_orders": 3}
    shifts = []
    for restarts in (), range(7, 900, 53):
        shift = Shift(keywords, dispatcher_of(keywords, open_orders=3, backlog=12, max_delay=15))
        for time in 150, 270:
            shift.later(time, shift.cancel_one, True)
            shift.later(time + 20, shift.cancel_one, False)
        shift.later(230.05, lambda shift=shift: shift.later(shift.now, lose_when_possible, shift))
        for time in range(7, 900, 53):
            shift.later(time, *((shift.restart, tmp_path / "state.npz") if restarts else (bool,)))
        shifts.append(shift.run())
    assert shifts[0].actions == shifts[1].actions

    (lost,) = (trip for trip in shift.trips if trip["trip"] in shift.lost)
    assert not any(t["robot"] == lost["robot"] and t["trip"] > lost["trip"] for t in shift.trips)
    assert any(action.kind == "hand on" for _, action in shift.actions)
    trips = [trip for trip in shift.trips if trip is not lost]
    if (before := [t for t in trips if t["robot"] == lost["robot"]]) and not before[-1]["put"]:
        home = shift.homes[lost["pod"]]  # it was lost while it handed that pod on
        before[-1] |= {
            "put": home,
            "free": before[-1]["end"] + shift.drive(before[-1]["station"], home) + LIFT,
        }
    log = {"trips": trips, "picks": shift.picks, "refills": []}
    places = {row["id"]: row for row in keywords["layout"].to_dicts()}
    truth_floor.check_robots(trips, keywords, places, shift.homes, shift.drive, LIFT)
    served = {"trips": [t for t in trips if any(p["trip"] == t["trip"] for p in shift.picks)]}
    truth_floor.check_stations(log | served, keywords, places, {"pod": POD, "line": LINE})
    truth_floor.check_stock(log, keywords)
    kept = keywords["orders"].filter(~pl.col("order_id").is_in(shift.cancelled))
    times = [
        {"order_id": order} | shift.orders[order]
        for order in kept["order_id"].unique(maintain_order=True)
    ]
    picks = [pick for pick in shift.picks if pick["order_id"] not in shift.cancelled]
    log |= {"order_times": times, "shortages": [], "picks": picks}
    rules = {"orders": kept, "backlog": 12, "max_delay": 15, "arrivals": "log"}
    truth_floor.check_orders(log, keywords | rules, LINE)
    assert len(shift.cancelled) == 4
    for time, action in shift.actions:
        if action.kind == "pick" and action.order_id in shift.cancelled:
            assert time <= shift.orders[action.order_id]["finished"]


def lose_when_possible(shift):
    if any(trip["arrived"] > shift.now for trip in shift.trip_of.values()):
        shift.lose_one()
    else:
        shift.later(shift.now + 1, lose_when_possible, shift)


@settings(max_examples=15, phases=[Phase.generate])
@given(seed=st.integers(0, 999), backlog=st.integers(1, 12))
def test_orders_beyond_the_backlog_change_no_decision(seed, backlog):
    keywords, other = busy_warehouse(seed), busy_warehouse(seed)["orders"]
    is_early = pl.col("order_id").str.slice(1).cast(int) < 30
    stocked = keywords["stock"]["sku"].unique().sort()
    later = other.filter(~is_early).unique("order_id", maintain_order=True)
    later = later.with_columns(sku=stocked.sample(len(later), with_replacement=True, seed=seed))
    runs = [
        rmfs_gpu.simulate(
            **keywords | {"orders": orders}, backlog=backlog, open_orders=2, time_limit=1e-6
        )
        for orders in (keywords["orders"], pl.concat([other.filter(is_early), later]))
    ]
    in_sight = runs[0].order_times["opened"].sort()[30 - backlog]  # the first that differs is seen
    trips = [
        run.trips.filter(pl.col("sent") < in_sight)["robot", "pod", "station", "sent"]
        for run in runs
    ]
    opened = [run.order_times.filter(pl.col("opened") < in_sight).drop("finished") for run in runs]
    assert len(trips[0]) > 3
    assert trips[0].equals(trips[1])
    assert opened[0].equals(opened[1])
    assert not runs[0].trips.equals(runs[1].trips)


def test_the_dispatcher_is_faster_than_both_plain_rules_when_robots_are_few():
    keywords = warehouse(5, 600, stations=3) | {
        "robots": 3,
        "open_orders": 3,
        "timing": {"speed": 0.2},
    }
    rates = {
        policy: rmfs_gpu.simulate(**keywords, policy=policy, time_limit=1e-6).orders_per_hour
        for policy in ("oldest_first", "pod_match", None)
    }
    assert rates[None] > 1.05 * rates["pod_match"] > 1.05 * rates["oldest_first"]


def test_orders_are_kept_on_time_where_that_is_possible():
    keywords = busy_warehouse(3) | {"open_orders": 3}
    plain = rmfs_gpu.simulate(**keywords).order_times
    last = plain.sort("finished").tail(8)
    soon = plain["finished"].max() / 2
    due = pl.when(pl.col("order_id").is_in(last["order_id"].implode())).then(soon)
    hurried = rmfs_gpu.simulate(**keywords | {"orders": keywords["orders"].with_columns(due=due)})
    assert last["finished"].min() > soon
    assert hurried.summary["late"] == {"with_due": 8, "orders": 0, "longest": 0}


@pytest.fixture
def small():
    """One robot is on its way with the pod for order A, and the other is idle."""
    stock = table(
        "pod slot sku quantity", [("P", "1", "a", 3), ("P", "2", None, 0), ("Q", "1", "b", 1)]
    )
    layout = table(
        "id kind x y", [("S", "pick", 0, 0), ("L", "storage", 0, 5), ("M", "storage", 0, 9)]
    )
    placement = table("pod location", [("P", "L"), ("Q", "M")])
    dispatcher = Dispatcher(stock, robots=2, layout=layout, placement=placement)
    dispatcher.order_arrived("A", {"a": 2})
    assert [action[:5] for action in dispatcher.decide(10)] == [
        ("open", "S", "A", None, None),
        ("fetch", "S", None, 1, "P"),
    ]
    return dispatcher


def contents(dispatcher, path):
    dispatcher.save(path)
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@pytest.mark.parametrize(
    ("event", "arguments", "cause"),
    [
        ("order_arrived", ("A", ["b"]), "has arrived already"),
        ("order_arrived", ("B", ["b", "c"]), "no SKU 'c'"),
        ("order_arrived", ("B", {"b": 1, "a": 2}), "needs 2 of SKU 'a', and the stock has 1 left"),
        ("order_arrived", ("B", {"b": 0}), "must be above 0"),
        ("order_arrived", ("B", []), "has no lines"),
        ("order_arrived", ("B", "b"), "a list of SKUs"),
        ("order_arrived", ("B", ["b"], float("nan")), "due must be"),
        ("order_arrived", (7, ["b"]), "must be text"),
        ("order_cancelled", ("B",), "no waiting or open order 'B'"),
        ("pod_arrived", (2,), "robot 2 is idle"),
        ("pod_arrived", (3,), "no robot 3"),
        ("pod_served", (1,), "robot 1 is on its way"),
        ("robot_free", (1,), "robot 1 is on its way"),
        ("robot_lost", (0,), "robot must be"),
        ("pod_stored", ("P",), "not that of a lost robot"),
        ("pod_stored", ("Q",), "not that of a lost robot"),
        ("slot_refilled", ("P", "1", 4), "a robot has pod 'P'"),
        ("slot_refilled", ("P", "2", 4), "has no SKU"),
        ("slot_refilled", ("Q", "2", 4), "no slot"),
        ("decide", (9,), "before the last decision"),
    ],
)
def test_an_event_that_cannot_be_is_refused_and_changes_nothing(
    small, tmp_path, event, arguments, cause
):
    before = contents(small, tmp_path / "state.npz")
    with pytest.raises(InputError, match=cause):
        getattr(small, event)(*arguments)
    assert contents(small, tmp_path / "state.npz") == before
    small.order_arrived("B", {"a": 1, "b": 1})  # nothing was claimed


def test_units_are_claimed_given_back_and_refilled(small):
    small.order_cancelled("A")
    small.order_arrived("B", {"a": 3, "b": 1})
    small.slot_refilled("Q", "1", 2)
    small.order_arrived("C", ["b", "b"])
    small.pod_arrived(1)
    actions = defaultdict(list)
    for action in small.decide(20):
        actions[action.kind].append(action)
    assert Counter(action.order_id for action in actions["open"]) == Counter("BC")
    assert actions["pick"][0].picks == (("1", "a", 3),)


def test_a_state_is_saved_with_its_grid_and_a_damaged_one_is_refused(write, tmp_path):
    layout = write("floor.map", "type octile\nheight 2\nwidth 3\nmap\nE@S\n...\n")
    placement = table("pod location", [("P", "x2y0")])
    dispatcher = Dispatcher(
        table("pod slot sku", [("P", "1", "a")]), robots=1, layout=layout, placement=placement
    )
    dispatcher.order_arrived("A", ["a"])
    dispatcher.save(path := tmp_path / "state.npz")
    layout.unlink()
    assert Dispatcher.load(path).decide(0) == dispatcher.decide(0) != []
    with np.load(path, allow_pickle=False) as arrays:
        assert arrays["format_version"] == 1
        np.savez(tmp_path / "newer.npz", **dict(arrays) | {"format_version": 2})
    path.write_bytes(path.read_bytes()[:-200])
    for name, cause in ("state", "damaged"), ("newer", "newer than this release"):
        with pytest.raises(InputError, match=cause):
            Dispatcher.load(tmp_path / f"{name}.npz")
