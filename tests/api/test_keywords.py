"""`plan`, `evaluate` and `sequence` as typed functions, beside their commands."""

import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

import rmfs_gpu
from rmfs_gpu.cli.config import compose

ORDERS = pl.DataFrame({"order_id": [1, 1, 1, 2, 2, 3], "sku": ["A", "B", "C", "A", "Z", "C"]})
STOCK = pl.DataFrame({"pod": [1, 1, 2, 2], "slot": [1, 2, 1, 2], "sku": ["A", "B", "C", None]})


@pytest.mark.parametrize("name", ["plan", "evaluate", "sequence"])
def test_the_arguments_are_the_commands_options_and_each_is_explained(name):
    function = getattr(rmfs_gpu, name)
    parameters = inspect.signature(function).parameters
    assert set(parameters) == set(compose(name, {}))
    explained = re.findall(r"^ {4}(\w+): ", inspect.getdoc(function), re.MULTILINE)
    assert explained == [*parameters, "InputError"]


def test_a_signatures_defaults_can_be_passed_on_and_the_help_has_those_behind_none():
    arguments = inspect.signature(rmfs_gpu.evaluate).bind(ORDERS, STOCK)
    arguments.apply_defaults()
    assert rmfs_gpu.evaluate(**arguments.arguments).pod_visits == 4
    shown = {key: one.default for key, one in inspect.signature(rmfs_gpu.plan).parameters.items()}
    expected = {"holdout": 0.2, "slots_per_pod": None, "out": None, "progress": False}
    assert {key: shown[key] for key in expected} == expected
    assert (
        "slots_per_pod: without stock: the slots in every pod; by default 8."
        in rmfs_gpu.plan.__doc__
    )


def test_plans_defaults_are_the_commands_but_for_writing_and_progress():
    options = rmfs_gpu.plan(ORDERS, iterations=0, holdout=None).summary["options"]
    assert options == compose("plan", {"iterations": "0", "out": "null", "progress": "false"})


@pytest.mark.parametrize(
    ("function", "options", "nearest"),
    [
        ("plan", {"max_move": 3}, "max_moves"),
        ("plan", {"floor": {"aisle": 3}}, "aisles"),
        ("evaluate", {"stock": STOCK, "colums": {}}, "columns"),
        ("solve", {"timelimit": 3}, "time_limit"),
        ("solve_many", {"seed": 3}, "seeds"),
    ],
)
def test_a_misspelt_option_names_the_nearest(function, options, nearest):
    with pytest.raises(rmfs_gpu.InputError, match=f"did you mean {nearest}") as caught:
        getattr(rmfs_gpu, function)(ORDERS, **options)
    assert isinstance(caught.value, TypeError)


def test_evaluate_counts_visits_in_frames_and_agrees_with_the_command(rmfs):
    found = rmfs_gpu.evaluate(ORDERS, STOCK)
    assert (found.orders, found.pod_visits, found.lines, found.unstocked_lines) == (3, 4, 6, 1)
    assert found.robot_metres_per_order is None
    assert not list(Path().iterdir())

    ORDERS.write_csv("orders.csv")
    STOCK.write_csv("stock.csv")
    assert rmfs("evaluate orders=orders.csv stock=stock.csv out=replay")[0] == 0
    by_command = json.loads(Path("replay/summary.json").read_text())
    rmfs_gpu.evaluate(Path("orders.csv"), "stock.csv", out="replay")
    in_python = json.loads(Path("replay/summary.json").read_text())
    assert in_python | {"timings": None} == by_command | {"timings": None}


def test_evaluate_gives_a_plans_own_metres_from_its_frames():
    made = rmfs_gpu.plan(ORDERS, slots_per_pod=2, holdout=0, iterations=0)
    found = rmfs_gpu.evaluate(ORDERS, made.slots, placement=made.pods)
    metres = made.summary["written_plan"]["travel"]["robot_metres_per_order"]
    assert found.robot_metres_per_order == metres > 0


def test_evaluate_names_a_frame_that_holds_nothing_ordered():
    with pytest.raises(rmfs_gpu.InputError, match="the stock frame holds none"):
        rmfs_gpu.evaluate(ORDERS, STOCK.with_columns(sku=pl.lit("Q")))


def test_neither_loads_hydra_and_evaluate_loads_no_jax(write):
    orders, stock = write("o.csv", ORDERS.write_csv()), write("s.csv", STOCK.write_csv())
    program = f"""
import sys, rmfs_gpu
rmfs_gpu.evaluate({str(orders)!r}, {str(stock)!r})
assert "jax" not in sys.modules
rmfs_gpu.plan({str(orders)!r}, iterations=0)
assert not {{"hydra", "omegaconf"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)
