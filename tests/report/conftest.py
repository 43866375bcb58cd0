import dataclasses

import numpy as np
import pytest
import scipy.sparse

from rmfs_gpu.planning.affinity import ObjectiveSettings
from rmfs_gpu.planning.evidence import Comparison, Evidence, Milestone, Outcome, PodLoads, Saving
from rmfs_gpu.planning.moves.chains import Chain
from rmfs_gpu.planning.moves.groups import Group
from rmfs_gpu.planning.moves.pod_moves import Trade
from rmfs_gpu.planning.moves.worksheet import worksheet
from rmfs_gpu.search.runtime.monitor import Improvement
from rmfs_gpu.warehouse.floor import block_floor
from rmfs_gpu.warehouse.stock import Stock
from rmfs_gpu.warehouse.traffic import traffic
from rmfs_gpu.warehouse.wall_sizes import WallSizes

AWKWARD = [
    "<script>document.body.dataset.ran=1</script>",
    "\"><img src=x onerror='document.body.dataset.ran=1'>",
    "=1+1",
    "$x$",
    r"$\frac{$",
    "货架甲一号仓库东区第三通道",
    "W" * 300,
    "{{ 7*7 }} &amp; </style>",
]


def random_visits(rng, orders, pods, most):
    order = np.repeat(np.arange(orders), rng.integers(1, most + 1, orders))
    pod = (pods * rng.random(len(order)) ** 2).astype(int)
    return scipy.sparse.csr_array((np.ones(len(order)), (order, pod)), (orders, pods))


def hand_built(pods=8, aisles=None, orders=200, names=(), placed=True, swaps=3, curve=(2, 4, 6)):
    """The arguments of `report_html` for a re-slot. `names` go to the first of everything."""

    def named(prefix, count):
        return np.array([*names, *(f"{prefix}{n}" for n in range(count))][:count], object)

    rng = np.random.default_rng(0)
    slots = np.arange(2 * pods).reshape(pods, 2)
    stock = Stock(slots, named("S", 2 * pods), named("P", pods), np.tile(named("", 2), (pods, 1)))
    floor = block_floor(pods + pods // 8, aisles)
    floor = dataclasses.replace(
        floor, names=named("L", len(floor.names)), aisle_names=named("A", len(floor.aisle_names))
    )
    floor, location = (floor, np.arange(pods)) if placed else (None, None)
    where = (floor, location) if placed else None
    before, after = (random_visits(rng, orders, pods, most) for most in (6, 4))
    saving = Saving.between(before, after)
    comparison = Comparison(
        held_out=orders > 1,
        planning_orders=4 * orders,
        replayed_orders=orders,
        replayed_lines=before.nnz,
        unseen_sku_lines=0,
        traffic={"plan": traffic(after, where), "current": traffic(before, where)},
        best_simple="current",
        saving=saving,
        curve=[Milestone(moves, saving) for moves in curve],
        wall_sizes=WallSizes(
            orders, 9 * orders, [1, 4, 8, 16], {"plan": [9, 7, 5, 4], "current": [12, 8, 6, 5]}
        ),
    )
    groups = [Group([Chain((n, 2 * pods - 1 - n), True, -1)], gain=900 - n) for n in range(swaps)]
    trades = [Trade(0, 1, 0, 1, 1234.0)] if placed and swaps else []
    evidence = Evidence(comparison, PodLoads.of(before, location), PodLoads.of(after, location))
    moves = worksheet(stock, groups, trades, floor)
    outcome = Outcome(
        stock, floor, location, after, ObjectiveSettings(False, False), evidence, moves
    )
    stages = ["trial", *["pod contents", "polish", "pod places"] * 2] * bool(swaps)
    summary = {
        "skus": 2 * pods,
        "pods": pods,
        "written_plan": dataclasses.asdict(traffic(after, where)),
        "backend": "jax",
        "device": "cpu",
        "backend_reason": "JAX finds no GPU",
        "interrupted": False,
        "searches": [{"stage": stage, "seconds": 3.0} for stage in stages],
        "notices": list(names),
        "options": {"orders": " ".join(names), "seed": 0},
        "versions": {"python": "3"},
    }
    ends = [125.0 if stage == "pod contents" else 90.0 for stage in stages]
    return outcome, summary, [[Improvement(0.5, 100.0), Improvement(2.0, end)] for end in ends]


@pytest.fixture(scope="session")
def built():
    return hand_built


@pytest.fixture(scope="session")
def awkward_names():
    return AWKWARD


@pytest.fixture(scope="session")
def awkward_page():
    from rmfs_gpu.report.page import report_html

    return report_html(*hand_built(aisles=8, names=AWKWARD, swaps=8))
