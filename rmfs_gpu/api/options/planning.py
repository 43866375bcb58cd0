"""The options of `rmfs plan`, other than those of re-slotting."""

from rmfs_gpu._utils import checks
from rmfs_gpu.api.options import reslotting
from rmfs_gpu.api.options.call import Call
from rmfs_gpu.api.options.rules import shelving_and_rules, with_cover
from rmfs_gpu.api.options.searching import check_search_options, solver_of
from rmfs_gpu.api.options.tables import UserTables
from rmfs_gpu.operations.simulation.site import Timing
from rmfs_gpu.planning.goal import Goal
from rmfs_gpu.planning.new_plan import NewPlan
from rmfs_gpu.planning.pipeline import Planner
from rmfs_gpu.problems.storage.generator import example_orders
from rmfs_gpu.search.by_width import ByWidth
from rmfs_gpu.warehouse.orders import Orders
from rmfs_gpu.warehouse.wall_sizes import USUAL_OPEN_ORDERS

_MAX_HOLDOUT = 0.9  # some orders must be left to plan from


def check_options(call: Call) -> None:
    """Refuses wrong numbers before anything is read."""
    check_search_options(call)
    checks.number("holdout", call["holdout"], 0, _MAX_HOLDOUT)
    for name in "cover_days", "max_pod_weight", "idle_days":
        if call.has(name):
            checks.positive(name, call[name])


def orders_and_planner(call: Call) -> tuple[Orders, Planner]:
    """Reads the tables. With a stock the warehouse is re-slotted, and else filled from nothing."""
    goal = _goal(call)
    if call.has("stock"):
        return reslotting.orders_and_reslotter(call, goal)
    call.refuse(
        reslotting.OPTIONS + r"|stock_columns\..*",
        "no stock=FILE says what the warehouse holds today",
    )
    solver = solver_of(call, ByWidth)
    checks.whole_number("slots_per_pod", call["slots_per_pod"], 1)
    if call["pods"] is not None:
        checks.whole_number("pods", call["pods"], 1)
    tables = UserTables(call)
    if call.has("orders"):
        orders = tables.orders()
    else:
        call.notices.append("no orders=FILE was given, so this is a small generated example")
        orders = example_orders()
    orders, set_slots = tables.with_listed_skus(orders)
    supply = tables.supply(orders.skus)
    set_slots = with_cover(call, supply, orders, set_slots)
    shelving, rules = shelving_and_rules(call, tables, supply, set_slots)
    if rules.restrict:
        annealing = call["solver"]["name"] in ("auto", "annealing")
        checks.require(annealing, "within rules, a plan is searched by annealing; leave solver out")
    floor = tables.floor(shelving.shape[0])
    units = supply.units_per_slot
    goal = goal.on(floor, tables.floor_is_users)
    return orders, NewPlan(
        rules=rules, goal=goal, floor=floor, shelving=shelving, solver=solver, units_per_slot=units
    )


def _goal(call: Call) -> Goal:
    if not call.has("robots"):
        call.refuse(r"timing\.(speed|lift|line)", "no robots=N asks for orders an hour")
        if not call.has("stock"):
            call.refuse(r"timing\.pod", "neither robots=N nor stock=FILE is given")
    elif call["minimise"] != Goal().minimise:
        call.refuse("minimise", "robots=N plans for most orders an hour")
    elif call["open_orders"] is None:
        call.options["open_orders"] = USUAL_OPEN_ORDERS
    timing = Timing(**{name: value for name, value in call["timing"].items() if name != "move"})
    names = "open_orders", "minimise", "max_aisle_share", "robots"
    return Goal(**{name: call[name] for name in names}, timing=timing)
