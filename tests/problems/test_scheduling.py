import dataclasses
import itertools

import numpy as np
import pytest
import scipy.sparse
import truth
from cases import tiny_scheduling
from hypothesis import given
from hypothesis import strategies as st
from truth_scheduling import every_schedule

import rmfs_gpu
from rmfs_gpu import InputError, Scheduling
from rmfs_gpu.problems.scheduling import bounds, generator, reference
from rmfs_gpu.problems.scheduling.routes import shortest_route

pytestmark = pytest.mark.xdist_group("scheduling")
PUBLISHED = ("nearest", "three_stage", "revolving")
VARIANTS = [{}, {"station_ready": [40, 0], "orders_held": [0, 2]}, {"most_stops": 1, "robots": 3}]


def plain(demand, stock, sizes, stations=1, robots=None, travel=10.0, **more):
    pods = len(stock)
    legs = np.full((pods, stations), travel), travel * (1 - np.eye(stations))
    return Scheduling(demand, stock, sizes, *legs, np.zeros((robots or pods, pods)), **more)


def test_the_papers_example_of_handling_time():
    problem = plain([[4, 5]], [[9, 9]], [1, 2])
    assert rmfs_gpu.solve(problem, "exact").objective == 10 + 2 * 5 + 1 + 3


@pytest.mark.parametrize("seed", range(6))
def test_every_bound_holds_for_every_enumerated_schedule(seed):
    problem = tiny_scheduling(seed, **VARIANTS[seed % 3])
    batch, slack = problem.batch, []
    for best, station, robot, work in every_schedule(problem):
        visited = np.zeros((batch.pods, batch.stations), bool)
        visited[tuple(np.transpose(list(work)))] = True
        station, robot = np.array(station), np.array(robot)
        found = (
            bounds.proposition_2(batch),
            problem.bound(),
            bounds.given_robots_and_visits(batch, robot, visited),
            bounds.given_clusters_and_robots(batch, station, robot),
            bounds.given_visits_and_clusters(batch, visited, station),
        )
        slack.append(np.array(found) / best)
    assert np.max(slack) <= 1 + 1e-12
    assert np.max(slack, axis=0).min() > 0.3


def test_proposition_3_is_wrong_as_printed_and_tight_as_corrected():
    problem = plain([[1]] * 4, [[2], [2]], [1], stations=2)
    as_printed = 10 + 1 + 5 * 2
    corrected = bounds.given_clusters_and_robots(problem.batch, np.arange(4) % 2, np.arange(2))
    assert as_printed > truth.optimum(problem) == corrected == 16 == problem.bound()


@given(st.integers(1, 5), st.integers(0, 99))
def test_a_route_is_the_shortest_permutation(stops, seed):
    first, back, *legs = np.random.default_rng(seed).random((stops + 2, stops))

    def length(route):
        between = sum(legs[a][b] for a, b in itertools.pairwise(route))
        return first[route[0]] + between + back[route[-1]]

    found, route = shortest_route(first, np.array(legs), back)
    assert sorted(route) == list(range(stops))
    assert found == pytest.approx(length(route))
    assert found == pytest.approx(min(map(length, itertools.permutations(range(stops)))))


@pytest.mark.parametrize(
    "seed", [0, 1, 2, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 9))]
)
@pytest.mark.parametrize("solver", ["exact", "memetic"])
def test_waiting_stations_and_short_tours_reach_the_enumerated_optimum(solver, seed):
    problem = tiny_scheduling(seed, **VARIANTS[seed % 3])
    # About one search in twenty ends in a local optimum. The moves must be able to do better.
    tries = range(1 if solver == "exact" else 3)
    results = [rmfs_gpu.solve(problem, solver, iterations=60, seed=number) for number in tries]
    for result in results:
        assert result.objective == pytest.approx(truth.score(problem, result.solution))
    assert min(result.objective for result in results) == pytest.approx(truth.optimum(problem))


@pytest.mark.parametrize("seed", range(4))
def test_the_default_solver_matches_the_proven_optimum_on_isg1(seed):
    problem = Scheduling.generate(group="ISG1", seed=seed)
    proven = rmfs_gpu.solve(problem, "exact", time_limit=100)
    assert proven.stop_reason == "optimal"
    found = rmfs_gpu.solve(problem, iterations=400, target=proven.objective)
    assert truth.score(problem, found.solution) == proven.objective


@given(st.integers(0, 999), st.sampled_from([8, 12, 30]), st.sampled_from([None, 3]))
def test_starts_decode_to_feasible_schedules_and_back(seed, robots, lines):
    sizes = {"orders": 14, "stations": 3, "skus": 9, "pods": 12, "robots": robots, "lines": lines}
    problem = Scheduling.generate(**sizes, seed=seed)
    space = problem.search_space()
    schedule = space.decode(space.starts(np.random.default_rng(seed), 1)[0].individual)
    assert problem.objective(schedule) == truth.score(problem, schedule) >= problem.bound()
    assert (np.diff(problem.times(schedule)[:, 1]) >= 0).all()
    truth.score(problem, space.decode(space.encode(schedule)))
    order, sku, pod, units = reference.order_picks(problem.batch, schedule)
    assert (
        scipy.sparse.coo_array((units, (order, sku)), problem.demand.shape) == problem.demand
    ).all()
    np.testing.assert_array_equal(
        problem.batch.merged(schedule.station, reference.Picks(order, sku, pod, units)),
        schedule.picks,
    )


@pytest.mark.parametrize("robots", [20, 9])
def test_the_papers_methods_are_feasible_and_rank_as_it_reports(robots):
    problems = [Scheduling.generate(robots=robots, seed=seed) for seed in range(3)]
    totals = []
    for solver in PUBLISHED:
        results = [rmfs_gpu.solve(problem, solver, iterations=3) for problem in problems]
        for problem, result in zip(problems, results, strict=True):
            assert result.objective == truth.score(problem, result.solution)
        totals.append(sum(result.objective for result in results))
    assert totals[2] < min(totals[:2])


def test_a_cover_that_greed_misses_is_found():
    stock = np.repeat([[1, 0], [0, 1]], 7, axis=1).tolist() + [
        np.tile(np.isin(range(7), part), 2) for part in ([0, 1, 2, 3], [4, 5], [6])
    ]
    problem = plain([[1] * 14], stock, [1] * 14, robots=2)
    assert sorted(rmfs_gpu.solve(problem, "nearest").solution.visits[:, 0]) == [0, 1]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: plain([[1, 4]], [[1, 3]], [1, 1]), "SKU 1: 4 ordered, and 3 in the pods"),
        (lambda: plain([[1, 1, 1]], np.eye(3), [1] * 3, robots=2), "at least 3 pods.* are 2"),
        (lambda: plain([[1]], [[1]], [4]), r"sku_size\[0\] is 4"),
        (lambda: plain([[0]], [[1]], [1]), "nothing is ordered"),
        (lambda: plain([[1.5]], [[2]], [1]), "whole number"),
        (lambda: plain([[1]], [[1]], [1], travel=-1), "pod_to_station"),
        (lambda: plain([[1]], [[1]], [1], station_ready=[0, 0]), "station_ready has length 2"),
        (lambda: Scheduling.generate(group="ISG7"), "unknown group"),
    ],
)
def test_a_bad_instance_names_its_cause(build, message):
    with pytest.raises(InputError, match=message):
        build()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"station": [0, 0]}, "share the orders evenly"),
        ({"robot": [0, 0]}, "robot 0 carries more"),
        ({"robot": [0, -1]}, "pod 1 is picked from, but has no robot"),
        ({"robot": [0, 2]}, "no robot 2"),
        ({"visits": [[0, 0]]}, "pod 1 visits station 1 0 times"),
        ({"picks": [[0, 0, 0, 2], [0, 1, 0, 2]]}, "which holds 3"),
        ({"picks": [[0, 0, 0, 2], [1, 1, 0, 1]]}, "1 units of SKU 0 too few"),
    ],
)
def test_an_infeasible_schedule_names_its_rule(change, message):
    problem = plain([[2], [2]], [[3], [3]], [3], stations=2)
    good = rmfs_gpu.Schedule([0, 1], [0, 1], [[0, 0], [1, 1]], [[0, 0, 0, 2], [1, 1, 0, 2]])
    assert problem.objective(good) == 10 + 5 + 4
    with pytest.raises(InputError, match=message):
        problem.objective(dataclasses.replace(good, **change))


@pytest.mark.parametrize("layout", generator.LAYOUTS)
def test_a_layout_puts_stations_on_its_sides_and_changes_nothing_else(layout):
    usual, made = (
        generator.warehouse(group="ISG6"),
        generator.warehouse(group="ISG6", layout=layout),
    )
    x, y = made.stations.T
    sides = {"front": y == 0, "back": y == 61, "left": x == 0, "right": x == 82}
    assert {side for side, on in sides.items() if on.any()} == set(generator.LAYOUTS[layout])
    assert len(np.unique(made.stations, axis=0)) == 14
    np.testing.assert_equal(
        (made.demand, made.stock, made.pods), (usual.demand, usual.stock, usual.pods)
    )


def test_the_generator_follows_section_5_1():
    made = generator.warehouse(group="ISG6")
    assert (made.demand.shape, made.stock.shape) == ((400, 300), (160, 300))
    assert (made.demand > 0).sum(1).mean() == pytest.approx(1.25, abs=0.08)
    assert made.demand.max() == 5
    assert made.stock.max() == 25
    assert made.demand.any(0).all()
    assert (made.stock > 0).sum(1).mean() == pytest.approx(12.5, abs=1.5)
    assert np.bincount(made.sku_size)[1:] / 300 == pytest.approx([0.5, 0.3, 0.2], abs=0.07)
    varied = generator.warehouse(group="ISG6", lines=4, pods_per_sku=12)
    assert set((varied.demand > 0).sum(1)) == {4}
    assert set((varied.stock > 0).sum(0)) == {12}
    assert (generator.warehouse(least_skus_per_pod=20).stock > 0).sum(1).min() >= 20


def test_revolving_blames_most_stops_when_it_cannot_keep_to_it():
    problem = Scheduling.generate(group="ISG2", pods_per_sku=3, most_stops=1, seed=8)
    with pytest.raises(reference.TourTooLong):
        rmfs_gpu.solve(problem, "revolving")
