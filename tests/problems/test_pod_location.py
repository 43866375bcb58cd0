import jax
import numpy as np
import pytest
import truth
from cases import public_data, tiny_pod_location
from hypothesis import given
from hypothesis import strategies as st

from rmfs_gpu import Memetic, PodLocation, Replenishment, load_instance, solve, solve_many
from rmfs_gpu.problems.pod_location import bounds, matching
from rmfs_gpu.problems.pod_location.axes import find_axes
from rmfs_gpu.problems.pod_location.blocks import block_exchanges
from rmfs_gpu.problems.pod_location.relaxation import rounded, sinkhorn
from rmfs_gpu.warehouse.floor import block_floor

seeds = st.integers(0, 2**32 - 1)


@given(seeds, st.integers(1, 4), st.integers(0, 2))
def test_no_placement_beats_either_bound(seed, pods, spare):
    rng, places = np.random.default_rng(seed), pods + spare
    shapes = pods, (pods, pods), places, (places, places)
    problem = PodLocation(*(rng.integers(0, 4, shape) for shape in shapes), rng.random(2))
    optimum = truth.optimum(problem)
    assert bounds.sorted_bound(*problem.weighted()) <= optimum + 1e-9
    assert bounds.gilmore_lawler(*problem.weighted()) <= optimum + 1e-9


def test_the_matchings_beat_chance_and_one_has_the_least_loaded_travel():
    problem = PodLocation.generate(pods=60)
    rng = np.random.default_rng(0)
    chance = min(truth.score(problem, rng.permutation(72)[:60]) for _ in range(10))
    for start in matching.WARM_STARTS:
        assert truth.score(problem, start(*problem.weighted())) < chance
    least = np.sort(problem.heat)[::-1] @ np.sort(problem.station_distance)[:60]
    assert problem.details(matching.integrated(*problem.weighted()))["loaded_travel"] == least


@given(seeds)
def test_the_table_of_costs_predicts_a_move_to_a_spare_location(seed):
    problem = tiny_pod_location(seed)
    space, (*at, spare) = problem.search_space(), np.random.default_rng(seed).permutation(6)
    costs = np.asarray(space.travel.cost_table(np.array(at, np.int32)))
    change = truth.score(problem, [spare, *at[1:]]) - truth.score(problem, at)
    assert space.objective(costs[spare, 0] - costs[at[0], 0]) == pytest.approx(change, abs=1e-4)


def rectilinear(seed, gaps=0):
    rng = np.random.default_rng(seed)
    x, y = np.meshgrid(rng.random(17).cumsum(), rng.random(13).cumsum())
    points = rng.permutation(np.column_stack([x.ravel(), y.ravel()]))[gaps:]
    return np.abs(points[:, None] - points).sum(2), np.abs(points - [3, -1]).sum(1)


@given(seeds, st.integers(0, 3))
def test_the_axes_of_a_rectilinear_floor_give_back_its_distances(seed, gaps):
    distance, near = rectilinear(seed, gaps)
    axes = find_axes(distance, near)
    assert gaps or len(axes.near) == 17 + 13 - 1
    np.testing.assert_allclose(axes.basis[:, axes.column].sum(1), distance, atol=1e-9)
    np.testing.assert_allclose(axes.near[axes.column].sum(0), near, atol=1e-9)


def test_the_locations_nearest_to_the_stations_have_axes_too():
    floor = block_floor(1200)
    places = np.argsort(floor.station_distance)[:400]
    axes = find_axes(floor.distances(places), floor.station_distance[places])
    assert len(axes.near) < 60


@pytest.mark.parametrize(
    ("width", "depth", "station", "count"),
    [(6, 6, None, 8), (5, 3, None, 4), (5, 3, 2, 2), (5, 3, 1, 1)],
)
def test_every_mirror_image_of_a_grid_is_found_and_costs_the_same(width, depth, station, count):
    rng = np.random.default_rng(0)
    points = rng.permutation(np.indices((width, depth)).reshape(2, -1).T)
    near = np.abs(points - [station or 0, -1]).sum(1) * (station is not None)
    distance = np.abs(points[:, None] - points).sum(2)
    problem = PodLocation(rng.random(9), rng.random((9, 9)), near, distance)
    operators = jax.device_put(problem.search_space().operators)
    at = rng.permutation(len(points))[:9].astype(np.int32)
    images = np.unique(operators.travel.mirrors[:, at], axis=0)
    assert len(images) == count
    for image in images:
        assert truth.score(problem, image) == pytest.approx(truth.score(problem, at))
        assert jax.jit(type(operators).cross)(operators, np.uint32(1), at, image).tolist() == list(
            at
        )


def test_other_floors_have_no_axes():
    distance, near = rectilinear(0)
    assert find_axes(np.sqrt(distance), near) is None
    assert find_axes(distance, np.sqrt(near)) is None


@pytest.mark.parametrize(("pods", "power"), [(140, 1), (140, 0.5), (80, 1)])
def test_a_large_floor_is_scored_truly_and_searched_to_a_local_optimum(pods, power):
    made = PodLocation.generate(pods=pods, locations=pods + 30)
    problem = PodLocation(made.heat, made.relevance, made.station_distance, made.distance**power)
    travel, estimates = problem.search_space().travel, []
    assert (travel.links is not None) == (pods == 140)
    assert (travel.axes is not None) == (power == 1)
    result = solve(problem, "annealing", iterations=200, callback=estimates.append)
    assert estimates[-1].objective == pytest.approx(truth.score(problem, result.solution), rel=1e-5)
    for pair in np.random.default_rng(0).integers(pods, size=(300, 2)):
        swapped = result.solution.copy()
        swapped[pair] = swapped[pair[::-1]]
        assert problem.objective(swapped) >= result.objective * (1 - 1e-6)


@pytest.mark.parametrize("locations", [6, 9])
def test_sinkhorn_fills_rows_without_overfilling_columns(locations):
    logits = np.random.default_rng(0).normal(size=(6, locations)).astype(np.float32)
    share, price = sinkhorn(logits, sinkhorn(logits, np.zeros(locations, np.float32))[1])
    np.testing.assert_allclose(share.sum(1), 1, atol=1e-5)
    assert share.sum(0).max() < 1.01
    assert len(set(rounded(share).tolist())) == 6
    assert np.isfinite(price).all()


def test_the_relaxation_beats_the_matchings():
    result = solve(PodLocation.generate(pods=40), "relaxation", iterations=60)
    assert result.objective < 0.98 * result.history[0].objective


def test_the_relaxation_names_the_solvers_that_suit_another_problem():
    with pytest.raises(ValueError, match="does not suit replenishment; choose from ga, memetic"):
        solve(Replenishment.generate(skus=5, pods=2), "relaxation")


@pytest.mark.parametrize(
    ("name", "optimum"), [("nug12.dat", 578), ("nug30.qap", 6124), ("tai20b.dat", 122455319)]
)
def test_published_optima_are_reached_on_five_seeds(name, optimum):
    problem = load_instance(public_data(f"qaplib/{name}"))
    found = [solve(problem, iterations=3000, target=optimum, seed=seed) for seed in range(5)]
    assert [result.objective for result in found] == [optimum] * 5
    assert found[0].bound <= optimum


def test_gilmore_lawler_has_its_published_value_on_nug12():
    assert load_instance(public_data("qaplib/nug12.dat")).bound() == 493


def test_qaplib_costs_count_both_directions_and_the_diagonal(write):
    problem = load_instance(write("a.dat", "2\n\n1 2\n3 4\n\n5 6\n7 8\n"))
    assert problem.objective([1, 0]) == 1 * 8 + 2 * 7 + 3 * 6 + 4 * 5
    with pytest.raises(ValueError, match="take 8 numbers, but 3 follow"):
        load_instance(write("b.qap", "2 1 2 3"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"heat": [1, -1]}, r"heat\[1\] is -1"),
        ({"heat": [1, 1, 1]}, "too few locations"),
        ({"distance": np.ones((3, 3))}, "station_distance has length 2"),
        ({"distance": [[0, np.inf], [1, 0]]}, r"distance\[0, 1\] is inf"),
        ({"weights": (1,)}, "two numbers"),
    ],
)
def test_bad_input_is_named(change, message):
    pairs = np.ones((2, 2))
    good = {"heat": [1, 1], "relevance": pairs, "station_distance": [1, 2], "distance": pairs}
    with pytest.raises(ValueError, match=message):
        PodLocation(**good | change)


def test_an_instance_too_large_for_memory_is_refused():
    with pytest.raises(ValueError, match=r"3,000,000 pods .* needs about [\d,.]+ GB"):
        PodLocation.generate(pods=3_000_000)


def test_blocks_are_found_and_exchanged_whole_and_a_floor_has_none():
    rng = np.random.default_rng(0)
    block, kind = np.divmod(rng.permutation(40), 8)
    together, alike = block[:, None] == block, kind[:, None] % 2 == kind % 2
    noise = rng.random((40, 40))
    apart = np.where(together, 9, 28) + noise + noise.T - 99 * np.eye(40)
    flow, distance = (apart * ~alike).clip(0), (apart * alike).clip(0)
    exchanges = block_exchanges(flow, distance)
    np.testing.assert_array_equal(np.take_along_axis(exchanges, exchanges, 1), [range(40)] * 128)
    moved = exchanges != np.arange(40)
    whole = [row for row in moved if row.sum() == 16 and len(set(block[row])) == 2]
    assert len(whole) > len(exchanges) / 4
    floor = PodLocation.generate(pods=40)
    assert block_exchanges(floor.relevance, floor.distance) is None
    problem = PodLocation(np.zeros(40), flow, np.zeros(40), distance, (0, 1))
    assert problem.search_space().operators.exchanges is not None
    (run,) = solve_many(problem, Memetic(population=4), iterations=8)
    assert run.result.objective < 0.01 * problem.objective(rng.permutation(40))
