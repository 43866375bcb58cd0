"""Random warehouses after section 5.1 of Zhen et al. (2023)."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.memory import require_memory

GROUPS = {  # orders, stations, SKUs, pods
    "ISG1": (10, 2, 8, 5),
    "ISG2": (12, 2, 9, 6),
    "ISG3": (50, 4, 38, 20),
    "ISG4": (100, 4, 75, 40),
    "ISG5": (280, 10, 210, 120),
    "ISG6": (400, 14, 300, 160),
}
# The floor in metres, and so in seconds.
_LENGTH = 82.0
_WIDTH = 61.0
_SIDES = {  # each from one corner to another
    "front": ((0, 0), (_LENGTH, 0)),
    "back": ((0, _WIDTH), (_LENGTH, _WIDTH)),
    "left": ((0, 0), (0, _WIDTH)),
    "right": ((_LENGTH, 0), (_LENGTH, _WIDTH)),
}
LAYOUTS = {
    "one_long_side": ("front",),
    "three_sides": ("front", "left", "right"),
    "two_long_sides": ("front", "back"),
    "one_short_side": ("left",),
    "two_short_sides": ("left", "right"),
}
_LINE_SHARES = (0.8, 0.15, 0.05)  # of orders with one, two and three lines
_MOST_ORDERED = 5  # units in a line
_MOST_SKUS = 24  # in a pod
MOST_UNITS = 25  # of one SKU in a pod
_PODS_PER_SPARE = 5  # for each free storage location
_LOCATIONS_PER_POD = 1.25  # at least, which leaves enough for the spare ones


@dataclasses.dataclass(frozen=True)
class Warehouse:
    """Generated goods, and the points (x, y) at which everything stands."""

    demand: Ints  # [orders, skus]
    stock: Ints  # [pods, skus]
    sku_size: Ints  # [skus]
    pods: Floats  # [pods, 2]
    spare: Floats  # [locations, 2] free storage locations
    robots: Floats  # [robots, 2]
    stations: Floats  # [stations, 2]


def warehouse(
    *,
    group: str = "ISG3",
    orders: int | None = None,
    stations: int | None = None,
    skus: int | None = None,
    pods: int | None = None,
    robots: int | None = None,
    layout: str = "one_long_side",
    lines: int | None = None,
    size_shares: Sequence[float] = (0.5, 0.3, 0.2),
    least_skus_per_pod: int = 1,
    pods_per_sku: int | None = None,
    seed: int = 0,
) -> Warehouse:
    """A random warehouse, from the arguments that `Scheduling.generate` documents.

    Each part has its own random stream, so that a study which varies one leaves the others.
    """
    checks.one_of("group", group, GROUPS)
    checks.one_of("layout", layout, LAYOUTS)
    checks.whole_number("seed", seed, 0)
    given = {"orders": orders, "stations": stations, "skus": skus, "pods": pods}
    sizes = [
        size if size is not None else default
        for size, default in zip(given.values(), GROUPS[group], strict=True)
    ]
    orders, stations, skus, pods = sizes
    robots = pods if robots is None else robots
    optional = {"robots": robots, "lines": lines, "pods_per_sku": pods_per_sku}
    for name, size in (dict(zip(given, sizes, strict=True)) | optional).items():
        checks.whole_number(name, 1 if size is None else size, 1)
    checks.whole_number("least_skus_per_pod", least_skus_per_pod, 1)
    checks.require((lines or 1) <= skus, f"an order cannot have {lines} lines of {skus} SKUs")
    checks.require((pods_per_sku or 1) <= pods, f"pods_per_sku is more than the {pods} pods")
    checks.require(least_skus_per_pod <= _MOST_SKUS, f"a pod holds at most {_MOST_SKUS} SKUs")
    shares = checks.floats("size_shares", size_shares, ("3",), 0)
    checks.require(len(shares) == 3 and shares.sum(), "size_shares is small, medium and large")
    require_memory(48 * skus * (orders + pods) + 48 * pods * robots, "this instance")
    demand_rng, stock_rng, size_rng, place_rng, robot_rng = np.random.default_rng(seed).spawn(5)
    demand = _demand(demand_rng, orders, skus, lines)
    stock = _stock(stock_rng, demand.sum(0), pods, least_skus_per_pod, pods_per_sku)
    sku_size = 1 + np.searchsorted(shares.cumsum()[:2] / shares.sum(), size_rng.random(skus))
    places = place_rng.permutation(_locations(pods))
    parked = robot_rng.uniform((2, 4), (_LENGTH - 2, _WIDTH - 4), (robots, 2)).round()
    spare = places[pods : pods + max(pods // _PODS_PER_SPARE, 2)]
    return Warehouse(
        demand, stock, sku_size, places[:pods], spare, parked, along(LAYOUTS[layout], stations)
    )


def along(sides: Sequence[str], count: int) -> Floats:
    """[count, 2] stations at equal gaps, shared among the named `sides` by their length."""
    corners = np.array([_SIDES[side] for side in sides], np.float64)
    lengths = np.abs(corners[:, 1] - corners[:, 0]).sum(1)
    counts = np.diff(np.round(count * lengths.cumsum() / lengths.sum()), prepend=0).astype(int)
    points = [
        start + (np.arange(on_side)[:, None] + 0.5) / max(on_side, 1) * (end - start)
        for (start, end), on_side in zip(corners, counts, strict=True)
    ]
    return np.concatenate(points).round()


def _locations(pods: int) -> Floats:
    """Blocks of three by two, with aisles of 2 m. More pods than that holds stand closer."""
    x = np.arange(4, _LENGTH - 3)
    y = np.arange(4, _WIDTH - 3)
    x = x[(x - 4) % 5 < 3]
    y = y[(y - 4) % 4 < 2]
    per_metre = int(np.ceil(np.sqrt(_LOCATIONS_PER_POD * pods / (len(x) * len(y)))))
    offsets = np.arange(per_metre) / per_metre
    fine_x = (x[:, None] + offsets).ravel()
    fine_y = (y[:, None] + offsets).ravel()
    return np.stack(np.meshgrid(fine_x, fine_y), axis=-1).reshape(-1, 2)


def _demand(rng: np.random.Generator, orders: int, skus: int, lines: int | None) -> Ints:
    """Every SKU is ordered, as far as the lines go round."""
    drawn = 1 + rng.choice(len(_LINE_SHARES), orders, p=_LINE_SHARES)
    counts = np.minimum(drawn if lines is None else np.full(orders, lines), skus)
    order = np.repeat(np.arange(orders), counts)
    extra = rng.integers(0, skus, max(len(order) - skus, 0))
    sku = rng.permutation(np.append(np.arange(skus), extra))[: len(order)]
    demand = np.zeros((orders, skus), np.int64)
    demand[order, sku] = 1
    for short in np.flatnonzero(demand.sum(1) < counts):  # it drew one SKU twice
        absent = np.flatnonzero(demand[short] == 0)
        demand[short, rng.choice(absent, counts[short] - demand[short].sum(), replace=False)] = 1
    demand[demand > 0] = rng.integers(1, _MOST_ORDERED + 1, len(order))
    return demand


def _stock(
    rng: np.random.Generator, wanted: Ints, pods: int, least: int, pods_per_sku: int | None
) -> Ints:
    skus = len(wanted)
    draw = rng.random((pods, skus))
    units = rng.integers(1, MOST_UNITS + 1, (pods, skus))
    if pods_per_sku is None:
        sku_counts = least + (rng.random(pods) * (_MOST_SKUS + 1 - least)).astype(int)
        held = draw.argsort(1).argsort(1) < sku_counts[:, None]
    else:
        held = draw.argsort(0).argsort(0) < pods_per_sku
    stock: Ints = units * held
    for sku in np.flatnonzero(stock.sum(0) < wanted):  # top up its pods, then use further ones
        ranked = np.lexsort((draw[:, sku], ~held[:, sku]))
        lacking = wanted[sku] - stock[:, sku].sum()
        capacity = MOST_UNITS - stock[ranked, sku]
        capacity[-1] = lacking  # the last pod takes whatever is left
        stock[ranked, sku] += np.diff(np.minimum(capacity.cumsum(), lacking), prepend=0)
    return stock
