"""`rmfs plan`."""

from rmfs_gpu._utils.locks import folder_lock
from rmfs_gpu._utils.plurals import counted
from rmfs_gpu.api.options.call import Call
from rmfs_gpu.api.plan_command import make_plan, write_plan
from rmfs_gpu.cli.printing import print_notices, print_reading, traffic_table
from rmfs_gpu.planning.evidence import LABELS
from rmfs_gpu.report.verdict import Verdict


def run(call: Call) -> None:
    """Makes the plan, writes it to `out`, and prints how it compares with simple storage."""
    out = call.out
    with folder_lock(out):
        plan, outcome = make_plan(call, print_reading, print_notices)
        written = write_plan(plan, out)
    comparison = outcome.evidence.comparison
    rows = {LABELS[name]: traffic for name, traffic in comparison.traffic.items()}
    throughput = comparison.throughput
    table = traffic_table(rows, throughput.orders_per_hour if throughput else None)
    verdict = Verdict(outcome)
    print(*verdict.sentences, "", table, "", *verdict.caveats, sep="\n")
    pods, slots_per_pod = outcome.stock.slots.shape
    print(
        f"Wrote {', '.join(written)} to {out}: {counted(plan.summary['skus'], 'SKU')} in "
        f"{counted(pods, 'pod')} of {counted(slots_per_pod, 'slot')}, in {call.seconds:.0f} s."
    )
