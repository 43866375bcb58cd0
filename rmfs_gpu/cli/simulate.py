"""`rmfs simulate`."""

from rmfs_gpu._utils.locks import folder_lock
from rmfs_gpu.api.options.call import Call
from rmfs_gpu.api.simulate_command import make_simulation, write_simulation
from rmfs_gpu.cli.printing import aligned, print_notices, print_reading
from rmfs_gpu.report.throughput import answers, caveats, figure_rows


def run(call: Call) -> None:
    """Simulates, writes the logs to `out`, and prints the answers."""
    out = call.out
    with folder_lock(out):
        simulation = make_simulation(call, print_reading, print_notices)
        written = write_simulation(simulation, out)
    summary = simulation.summary
    table = aligned(figure_rows(summary), right=(1, 2))
    print(*answers(summary), "", table, "", *caveats(summary), sep="\n")
    print(f"Wrote {', '.join(written)} to {out}, in {call.seconds:.0f} s.")
