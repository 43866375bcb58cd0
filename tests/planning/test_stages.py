"""Each stage of a plan runs for as long as it pays, or the plan says that it did not run."""

import dataclasses
import threading
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from kernel_cases import polish
from stand_ins import needs_compiler

import rmfs_gpu
from rmfs_gpu.api.devices import choose_backend
from rmfs_gpu.search.runtime.stages import PlanBudget

pytestmark = pytest.mark.xdist_group("plan")


def family_log(width, pods=3, orders=600):
    """Each order names six SKUs of one hidden family, which would fill a pod."""
    rng = np.random.default_rng(0)
    families = rng.permutation(width * pods).reshape(pods, width)
    skus = [rng.choice(rng.choice(families), min(width, 6), replace=False) for _ in range(orders)]
    order = np.repeat(np.arange(orders), len(skus[0]))
    return pl.DataFrame({"order_id": order, "sku": np.concatenate(skus)})


def stages(plan):
    return {search["stage"]: search["kernel"] for search in plan.summary["searches"]}


def skipped(plan):
    return [notice for notice in plan.summary["notices"] if "was skipped" in notice]


@needs_compiler
@pytest.mark.parametrize("width", [1, 25, 200])
def test_pods_of_any_width_are_polished_in_the_kernel(width):
    plan = rmfs_gpu.plan(family_log(width), slots_per_pod=width, holdout=0, iterations=40)
    assert plan.summary["written_plan"]["pod_visits_per_order"] == 1
    assert skipped(plan) == []
    assert stages(plan).get("polish") == (None if width == 1 else "visit_swaps")


def test_a_polish_that_the_array_code_cannot_do_is_named_in_the_terminal_and_the_report(rmfs):
    family_log(25).write_csv("orders.csv")
    status, _, said = rmfs("plan orders=orders.csv slots_per_pod=25 backend=jax iterations=1")
    assert status == 0
    assert "the polish was skipped (this size needs its kernel" in said
    assert "may cost the plan" in said
    assert '<p class="warning">The polish was skipped' in Path("plan/report.html").read_text(
        "utf-8"
    )


def test_stages_that_get_no_iterations_are_named():
    plan = rmfs_gpu.plan(family_log(4), slots_per_pod=4, iterations=0)
    names = [notice.partition(" was skipped (iterations=0)")[0] for notice in skipped(plan)]
    assert names == ["the polish", "the search for pod places"]


@pytest.mark.parametrize(("least_gain", "runs"), [(1.0, {2}), (0.004, {3, 4, 5, 6, 7})])
def test_with_no_limit_runs_grow_until_the_gain_has_flattened(least_gain, runs):
    problem = polish(pods=40, orders=400)
    backend = choose_backend("auto", "cpu")
    budget = PlanBudget(np.inf, None, True, 0, backend, False, threading.Event())
    arguments = (
        "polish",
        problem.from_here,
        rmfs_gpu.Annealing(),
        problem.scope.start,
        2,
        least_gain,
    )
    slots = budget.search_until_flat(*arguments)
    (search,) = budget.searches
    assert search["iterations"] in {3**count - 1 for count in runs}
    assert search["stop_reason"] == "stall"
    assert search["objective"] == problem.objective(slots) == budget.histories[0][-1].objective
    fixed = dataclasses.replace(budget, iterations=5, stop_early=False)
    fixed.search_until_flat(*arguments)
    assert fixed.searches[-1]["iterations"] == 5


@pytest.mark.parametrize(
    "solver", ["memetic", *(pytest.param(name, marks=pytest.mark.slow) for name in ("ga", "alns"))]
)
def test_each_population_solver_plans(solver):
    plan = rmfs_gpu.plan(
        family_log(4, pods=8), slots_per_pod=4, solver=solver, iterations=8, holdout=0
    )
    assert plan.summary["searches"][0]["solver"] == solver
    assert plan.summary["written_plan"]["pod_visits_per_order"] == 1


@pytest.mark.parametrize("fill", ["all", "new"])
def test_reslotting_keeps_every_unit_and_column_without_a_table_of_skus(fill):
    at = np.arange(28)
    stock = pl.DataFrame(
        {
            "pod": at // 4,
            "slot": at % 4,
            "sku": [str(sku) if sku < 23 else None for sku in at],
            "quantity": np.where(at < 23, at * 0.1 - 0.2, 0),
            "size": "M",
            "pinned": at == 3,
        }
    )
    plan = rmfs_gpu.plan(family_log(4, pods=6), stock=stock, fill=fill, iterations=12, holdout=0)
    assert plan.slots.columns == stock.columns
    assert plan.summary["work"]["slot_moves"] > 10
    units = dict(plan.slots.drop_nulls("sku").group_by("sku").agg(pl.sum("quantity")).rows())
    assert units == {str(sku): round(sku * 0.1 - 0.2, 1) for sku in range(23)} | {"23": 0}
    assert any("a quantity of 0 for" in notice for notice in plan.summary["notices"])
