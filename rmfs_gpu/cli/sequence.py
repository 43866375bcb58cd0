"""`rmfs sequence`."""

from rmfs_gpu._utils.locks import folder_lock
from rmfs_gpu.api.options.call import Call
from rmfs_gpu.api.sequence_command import make_sequence, write_sequence
from rmfs_gpu.cli.printing import print_notices, print_reading, traffic_table
from rmfs_gpu.report.sequence_page import caveats, headline


def run(call: Call) -> None:
    """Sequences the orders, writes the picks to `out`, and prints them beside oldest first."""
    out = call.out
    with folder_lock(out):
        plan, traffics = make_sequence(call, print_reading, print_notices)
        written = write_sequence(plan, out)
    print(headline(plan.summary))
    if traffics:
        print(f"\n{traffic_table(traffics)}\n")
    print(*caveats(plan.summary), sep="\n")
    print(f"Wrote {', '.join(written)} to {out}, in {call.seconds:.0f} s.")
