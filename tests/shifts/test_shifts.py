import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from truth_scheduling import replay_shift

from rmfs_gpu import InputError, Shift, solver_settings

pytestmark = pytest.mark.xdist_group("scheduling")
QUICK = solver_settings("revolving", rounds=1, moves=1, dispatches=1)
SIZES = {"orders": 30, "stations": 3, "skus": 16, "pods": 10}


def corridor(**more):
    """A station at 0, pods at 10 and 20, and robots at 12 and 50 seconds along a line."""
    x = np.array([0, 10, 20, 12, 50, 30, 5])
    arguments = {"demand": [[2, 0], [0, 1]], "stock": [[2, 0], [0, 1]], "sku_size": [3, 1]}
    arguments |= {"pod_at": [1, 2], "robot_at": [3, 4], "stations": [0]}
    return Shift(travel=np.abs(x[:, None] - x), **arguments | more)


@settings(max_examples=60)
@given(
    seed=st.integers(0, 999),
    robots=st.sampled_from([5, 12]),
    arrival=st.sampled_from([0, 200]),
    interval=st.sampled_from([None, 60]),
    batch=st.sampled_from([1, 8, 400]),
    most_stops=st.sampled_from([None, 1, 2]),
    refilling=st.sampled_from([None, "separate", "concurrent"]),
    slowdown=st.sampled_from([1, 1.3]),
    missing=st.sampled_from([(), (0,), (0, 1, 2, 4)]),
)
def test_every_mode_replays(
    seed, robots, arrival, interval, batch, most_stops, refilling, slowdown, missing
):
    refill = {"refill_below": 4} if refilling else {}
    shift = Shift.generate(**SIZES, robots=robots, arrival_seconds=arrival, seed=seed, **refill)
    options = {"batch": batch, "interval": interval, "most_stops": most_stops}
    made = shift.schedule(QUICK, **options, refilling=refilling or "concurrent", iterations=0)
    assert replay_shift(shift.site, made, most_stops=most_stops) == made.makespan
    assert (
        max(len(set(made.picks[made.batch[made.picks[:, 0]] == b, 1])) for b in made.batch) <= batch
    )
    again = shift.rescore(made, slowdown=slowdown, missing_robots=missing)
    assert replay_shift(shift.site, again, slowdown, most_stops) == again.makespan
    assert not np.isin(again.robot, missing).any()
    if (slowdown, missing) == (1, ()):
        np.testing.assert_allclose(again.end, made.end)


@pytest.mark.slow
def test_the_default_solver_draws_stock_down_over_many_batches():
    shift = Shift.generate(orders=60, stations=2, skus=20, pods=12, robots=6)
    made = shift.schedule(batch=12, most_stops=1, iterations=10)
    assert replay_shift(shift.site, made, most_stops=1) == made.makespan
    assert made.batch.max() >= 4
    assert (made.home != shift.site.pod_at[made.pod]).any()


def test_the_replay_notices_a_broken_timetable():
    shift = Shift.generate(**SIZES)
    made = shift.schedule(QUICK)
    for change in (
        {"robot": made.robot * 0},
        {"start": made.arrival, "end": made.arrival + made.end - made.start},
        {"picks": made.picks[1:]},
        {"lifted": made.lifted - 1},
    ):
        with pytest.raises(AssertionError):
            replay_shift(shift.site, dataclasses.replace(made, **change))


def test_times_worked_out_by_hand():
    made = corridor().schedule("exact")
    assert (made.start.tolist(), made.makespan) == ([12, 50], 56)
    assert (made.empty_seconds, made.loaded_seconds) == (2 + 30, 20 + 40)
    assert corridor().rescore(made, slowdown=2).makespan == 106
    # The first robot takes its pod home (21 + 10), drives on (10), and brings the other (20).
    assert corridor().rescore(made, missing_robots=[1]).makespan == 61 + 6
    assert corridor(robot_at=[3]).schedule("exact").makespan == 61 + 6


def test_a_late_order_changes_nothing_before_it_and_uses_a_pod_that_is_still_out():
    shift = corridor(demand=[[1, 0], [1, 0]], release=[0, 15])
    made = shift.schedule("exact")
    assert (made.start.tolist(), made.end.tolist(), set(made.lifted)) == ([12, 19], [19, 26], {2})
    assert shift.schedule("exact", interval=60).start.tolist() == [12, 70]


def test_refilling_beside_picking_is_sooner_than_before_it():
    shift = corridor(stock=[[2, 0], [0, 0]], refill=[[0, 0], [0, 9]], refill_stations=[5])
    separate, concurrent = (
        shift.schedule("exact", refilling=mode) for mode in ("separate", "concurrent")
    )
    assert separate.start[separate.station == 0].min() > separate.end[separate.station == 1].max()
    assert replay_shift(shift.site, concurrent) < replay_shift(shift.site, separate)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: corridor(stock=[[1, 0], [0, 1]]), "too little stock of SKU 0"),
        (lambda: corridor(robot_at=[]), "too few robots"),
        (lambda: corridor(spare=[1]), "place 1 is given twice"),
        (lambda: corridor(stations=[7]), "place 7"),
        (lambda: corridor(refill=[[1, 0], [0, 0]]), "no replenishment station"),
        (lambda: corridor(demand=[[1, 1]], robot_at=[3]).schedule(QUICK), "at least 2 pods"),
        (lambda: corridor().rescore(corridor().schedule(QUICK), missing_robots=[0, 1]), "all 2"),
    ],
)
def test_a_bad_shift_names_its_cause(build, message):
    with pytest.raises(InputError, match=message):
        build()
