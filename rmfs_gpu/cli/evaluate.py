"""`rmfs evaluate`."""

from rmfs_gpu.api.evaluate_command import replay_orders, write_evaluation
from rmfs_gpu.api.options.call import Call
from rmfs_gpu.cli.printing import print_notices, traffic_table


def run(call: Call) -> None:
    """Replays the orders and prints their traffic. It writes only if `out` is given."""
    evaluation, traffic = replay_orders(call)
    print_notices(call.notices)
    if call.has("out"):
        write_evaluation(evaluation, call.out)
    stock = call.source("stock")
    assert stock is not None
    print(f"{evaluation.pod_visits:,} pod visits for {evaluation.orders:,} orders.\n")
    print(traffic_table({stock.name: traffic}) + "\n")
    print(
        f"{evaluation.unstocked_lines:,} of {evaluation.lines:,} lines name a SKU in no pod, "
        "and are left out."
    )
