"""What storage gives, what sequencing gives, and what both give, on the same orders."""

import dataclasses

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Ints, Sparse
from rmfs_gpu.api.options.call import Call
from rmfs_gpu.api.options.tables import UserTables
from rmfs_gpu.warehouse.orders import Orders, in_code_order
from rmfs_gpu.warehouse.replay import lines_for, newest, replay
from rmfs_gpu.warehouse.stock import Stock

_WITH_SEQUENCING = "backlog|max_delay|time_limit|iterations|seed|device|progress"
# So that each wave gets a useful share of the time.
_MOST_SEQUENCED_LINES = 50_000
_MOST_SEQUENCED_ORDERS = 5_000


@dataclasses.dataclass(frozen=True)
class Ways:
    """Replays of the same orders, of which only the lines that every stock holds count."""

    orders: int
    lines: int
    pod_visits: dict[str, int]  # "before" and "stock", each also with ", sequenced"
    ran_on: dict[str, str]  # the back end and device of any sequencing


def check_options(call: Call) -> None:
    """Refuses those of sequencing that are wrong or idle, before anything is read."""
    checks.flag("sequencing", call["sequencing"])
    if not call["sequencing"]:
        call.refuse(_WITH_SEQUENCING, "sequencing=true is not given")
        return
    from rmfs_gpu.api.options.searching import check_search_options

    checks.require(call.has("open_orders"), "sequencing needs a put wall; give open_orders=8")
    check_search_options(call)


def compared_ways(call: Call, tables: UserTables, orders: Orders, stock: Stock) -> Ways | None:
    """None unless `before` or `sequencing` asks for a comparison."""
    stocks = {"before": tables.stock(option="before")} if call.has("before") else {}
    if not stocks and not call["sequencing"]:
        return None
    stocks["stock"] = stock
    skus = in_code_order(*(one.skus for one in stocks.values()))
    slots = {name: one.over(skus).stocked for name, one in stocks.items()}
    lines = orders.over(skus).lines
    for held in slots.values():
        lines = lines_for(lines, held)
    checks.require(lines.nnz, "stock and before have none of the ordered SKUs in common")
    lines = lines[(lines.sum(axis=1) > 0).nonzero()[0]]
    if call["sequencing"]:
        recent = newest(lines[-_MOST_SEQUENCED_ORDERS:], _MOST_SEQUENCED_LINES)
        if recent.shape[0] < lines.shape[0]:
            call.notices.append(f"the comparison is on the newest {recent.shape[0]:,} orders")
        lines = recent
    visits = {name: replay(lines, held, call["open_orders"]).nnz for name, held in slots.items()}
    sequenced, ran_on = _sequenced_visits(call, lines, slots) if call["sequencing"] else ({}, {})
    counts = {way: int(count) for way, count in (visits | sequenced).items()}
    return Ways(lines.shape[0], int(lines.nnz), counts, ran_on)


def _sequenced_visits(
    call: Call, lines: Sparse, slots: dict[str, Ints]
) -> tuple[dict[str, int], dict[str, str]]:
    """Each stock's, in equal time, and where they were searched. JAX is loaded only here.

    There are none if a search was cut short, since the comparison would then be false.
    """
    from rmfs_gpu.api.options.searching import backend_facts, plan_budget, sequencing_solver
    from rmfs_gpu.operations.sequencing.pipeline import Sequencer, Waiting

    sequencer = Sequencer(call["open_orders"], 1, call["backlog"], call["max_delay"])
    budget = plan_budget(call, "auto")
    solver = sequencing_solver(budget)()
    compiling = dataclasses.replace(budget, iterations=1, stop_early=False, progress=False)
    for held in slots.values():
        sequencer.run(Waiting(lines[: sequencer.backlog]), held, None, solver, compiling, [])
    visits: dict[str, int] = {}
    for name, held in slots.items():
        share = budget.share(1 / (len(slots) - len(visits)))
        done = sequencer.run(Waiting(lines), held, None, solver, share, [])
        if done.unsearched or call.interrupted.is_set():
            cause = "was interrupted" if call.interrupted.is_set() else "needs more time"
            call.notices.append(f"sequencing {cause}, and is left out of the comparison")
            visits = {}
            break
        visits[f"{name}, sequenced"] = done.work.visit_count
    return visits, backend_facts(budget)
