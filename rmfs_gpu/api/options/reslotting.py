"""The options of `rmfs plan stock=FILE`."""

import dataclasses

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Ints
from rmfs_gpu._utils.plurals import counted
from rmfs_gpu.api.options.call import FLOOR_OPTIONS, Call
from rmfs_gpu.api.options.rules import note_unused_groups, sets_apart, with_cover
from rmfs_gpu.api.options.tables import UserTables
from rmfs_gpu.io.orders.times import SECONDS_PER_DAY
from rmfs_gpu.io.results.summary import earlier_summary
from rmfs_gpu.planning.goal import Goal
from rmfs_gpu.planning.moves.fills import Fills, MoveLimits
from rmfs_gpu.planning.moves.labour import Effort
from rmfs_gpu.planning.moves.receipts import put_away
from rmfs_gpu.planning.moves.releases import Idleness, Release, after_releases, room_made
from rmfs_gpu.planning.reslotting import Reslotting
from rmfs_gpu.problems.storage.rules import Rules
from rmfs_gpu.warehouse.orders import Orders, in_code_order
from rmfs_gpu.warehouse.replay import lines_for
from rmfs_gpu.warehouse.stock import Stock

OPTIONS = r"max_moves|max_pod_moves|fill|move_unordered|placement|receipts|idle_days|timing\.move"


def orders_and_reslotter(call: Call, goal: Goal) -> tuple[Orders, Reslotting]:
    """The orders over the stock's SKUs too, and what is to move that stock."""
    call.refuse("pods|slots_per_pod|slot_sizes", "the stock says what pods there are")
    call.refuse(r"solver\..*", "moves are searched by annealing, with settings of its own")
    annealing = call["solver"]["name"] in ("auto", "annealing")
    checks.require(annealing, "with stock, moves are searched by annealing; leave solver out")
    if call.has("receipts"):
        call.refuse("fill|cover_days", "receipts says what goes into the empty slots")
        call.options.update(
            fill="new", max_moves=call["max_moves"] or 0, max_pod_moves=call["max_pod_moves"] or 0
        )
    limits = MoveLimits(
        **{field.name: call[field.name] for field in dataclasses.fields(MoveLimits)}
    )
    effort = Effort(call["timing"]["move"], goal.timing.pod)
    _inherit_rules(call)
    apart = sets_apart(call["apart"])
    tables = UserTables(call)
    stock = tables.stock(with_rules=True)
    orders, set_slots = tables.with_listed_skus(tables.orders())
    received = tables.receipts()
    skus = in_code_order(orders.skus, stock.skus, received)
    orders = orders.over(skus)
    supply = tables.supply(skus)
    set_slots = with_cover(call, supply, orders, set_slots)
    sizes = tables.sku_labels("size")
    groups = tables.sku_labels("group")
    if sizes and stock.size is None:
        call.notices.append("the stock has no size column, so the SKUs' sizes are not used")
    note_unused_groups(call, groups, apart)
    if not received and (count := int((stock.stocked != stock.slots).sum())):
        call.notices.append(f"slots with no units left, which are taken as refilled: {count:,}")
    if (placed := tables.placement(stock)) is None:
        if call.was_given(FLOOR_OPTIONS):
            tables.floor(len(stock.pods))  # so that a wrong layout is reported
        call.notices.append(
            "no placement=FILE says where the pods stand, so none is moved, and there are no metres"
        )
    stock = stock.over(skus)
    wanted = np.array([set_slots.get(sku) or 0 for sku in skus], np.int64)
    weight_limit = call["max_pod_weight"]
    units = np.array([received.get(sku, 0.0) for sku in skus]) if call.has("receipts") else None
    if units is not None and stock.quantity is None:
        call.notices.append("without the stock's quantities, its slots are taken to be full")

    def fills_of(stock: Stock, planned: Ints | None = None) -> Fills:
        rules = Rules.of(stock, sizes, groups, apart)
        if units is not None:
            rules, delivery = put_away(rules, supply, units, weight_limit, orders, planned)
            return Fills(rules, limits, wanted, delivery)
        if weight_limit is not None:
            heaviest = supply.heaviest_slots(stock)
            rules = rules.with_weights(*supply.pod_weights(weight_limit, heaviest, stock))
        return Fills(rules, limits, wanted)

    fills = fills_of(stock)
    idleness = Idleness.of(orders, call["idle_days"])
    releases, retired, planned = room_made(fills, supply, orders.lines, idleness, weight_limit)
    if releases:
        fills = fills_of(after_releases(stock, releases), planned)
        fills = dataclasses.replace(fills, limits=_less_merges(call, limits, releases))
    if retired:
        fills = dataclasses.replace(fills, retired=retired)
        sold = lines_for(orders.units, np.delete(np.arange(len(skus)), retired))
        orders = dataclasses.replace(orders, units=sold)
    a_fill = supply.units_per_slot
    if weight_limit is not None and units is None:
        a_fill = np.fmin(a_fill, supply.heaviest_slots(fills.rules.stock))
    floor, location = placed or (None, None)
    days = None if orders.seconds is None else orders.seconds.max() // SECONDS_PER_DAY + 1
    return orders, Reslotting(
        rules=fills.rules,
        goal=goal.on(floor, tables.floor_is_users),
        floor=floor,
        most_pod_moves=limits.max_pod_moves,
        fills=fills,
        location=location,
        a_fill=a_fill,
        effort=effort,
        idleness=idleness,
        releases=releases,
        unreleased=stock.slots,
        orders_a_day=days and float(len(orders) / days),
        may_leave_empty=not call.was_given("fill"),
    )


def _less_merges(call: Call, limits: MoveLimits, releases: list[Release]) -> MoveLimits:
    """A merge carries a load, so it uses up the cap. But like a fill, it is made in any case."""
    if limits.max_moves is None:
        return limits
    merges = sum(release.into >= 0 for release in releases)
    if merges > limits.max_moves and call.was_given("max_moves"):
        call.notices.append(
            f"to make room, {counted(merges, 'slot')} must be merged into others, in spite of "
            f"max_moves={limits.max_moves}"
        )
    return dataclasses.replace(limits, max_moves=max(limits.max_moves - merges, 0))


def _inherit_rules(call: Call) -> None:
    """`slots.csv` carries pins and sizes, but these rules would be dropped without a word."""
    slots = call.path("stock")
    if slots is None or slots.name != "slots.csv":
        return
    folder = slots.parent
    earlier = earlier_summary(folder).get("options", {})
    for option, to_drop in ("apart", "apart=[]"), ("max_pod_weight", "a copy of its slots.csv"):
        if call[option] is None and (value := earlier.get(option)):
            checks.require(
                call.has("skus"),
                f"{folder} was planned with {option}={value}; give its skus=FILE again, "
                f"or {to_drop}",
            )
            call.options[option] = value
            call.notices.append(f"{option}={value} is carried over from {folder}")
