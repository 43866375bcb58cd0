"""`rmfs evaluate`."""

from rmfs_gpu._utils.locks import folder_lock
from rmfs_gpu._utils.plurals import counted
from rmfs_gpu.api.evaluate_command import replay_orders, write_evaluation
from rmfs_gpu.api.evaluate_ways import Ways
from rmfs_gpu.api.options.call import Call
from rmfs_gpu.cli.printing import aligned, print_reading, traffic_table
from rmfs_gpu.warehouse.wall_sizes import USUAL_OPEN_ORDERS, WallSizes


def run(call: Call) -> None:
    """Replays the orders and prints their traffic. It writes only if `out` is given."""
    with folder_lock(call.path("out")):
        evaluation, traffic = replay_orders(call)
        print_reading(call)
        if call.has("out"):
            write_evaluation(evaluation, call.out)
    stock = call.source("stock")
    assert stock is not None
    open_orders = call["open_orders"]
    wall = f", with {open_orders:,} open at once" if open_orders else ""
    print(f"{evaluation.pod_visits:,} pod visits for {evaluation.orders:,} orders{wall}.\n")
    print(traffic_table({stock.name: traffic}) + "\n")
    print(
        f"{evaluation.unstocked_lines:,} of {evaluation.lines:,} lines name a SKU in no pod, "
        "and are left out."
    )
    if evaluation.ways:
        print(_ways_table(Ways(**evaluation.summary["ways"])))
    if open_orders is None:
        print(_with_a_wall(WallSizes(**evaluation.summary["wall_sizes"]), evaluation.orders))


def _ways_table(ways: Ways) -> str:
    cells = [["", "pod visits", "per order", "saved"]]
    first = next(iter(ways.pod_visits.values()))
    for way, visits in ways.pod_visits.items():
        saved = f"{1 - visits / first:z.1%}"
        cells.append([way, f"{visits:,}", f"{visits / ways.orders:.2f}", saved])
    orders = f"{counted(ways.orders, 'order')} and {counted(ways.lines, 'line')}"
    return f"\nOn the same {orders}:\n\n{aligned(cells, right=(1, 2, 3))}"


def _with_a_wall(sizes: WallSizes, all_orders: int) -> str:
    visits = sizes.at(USUAL_OPEN_ORDERS)["current"] / sizes.orders
    which = "they" if sizes.orders == all_orders else f"the newest {sizes.orders:,}"
    return (
        f"Orders are picked one by one here. With open_orders={USUAL_OPEN_ORDERS} at a station, "
        f"{which} need {visits:.2f} pod visits per order."
    )
