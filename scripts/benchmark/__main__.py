"""Run every contender on the same instances, cores and seeds; write the tables and the plot.

    pip install ".[benchmark]"
    python scripts/benchmark --out benchmark --qaplib FOLDER

It needs Linux and an idle machine. Finished runs are kept in OUT/runs, and are not repeated.
"""

import argparse
import os
import tempfile
from pathlib import Path

import suites
import throughput
from cases import SIZES
from startup import startup

SUITES = {
    suite.__name__: suite
    for suite in (
        *(suites.race, suites.qaplib, suites.exact),
        *(throughput.evaluations, throughput.steps, startup),
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--out", type=Path, default=Path("benchmark"))
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=list(SUITES))
    parser.add_argument("--problems", nargs="+", choices=SIZES)
    parser.add_argument("--qaplib", type=Path, help="a folder of .qap files")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--scale", type=float, default=1, help="of every time limit")
    options = parser.parse_args()
    (options.out / "runs").mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as cache:
        os.environ["XDG_CACHE_HOME"] = cache  # an empty one, to measure compiling
        for name in options.suites:
            header, *rows = SUITES[name](options)
            lines = (header, ["---"] * len(header), *rows)
            table = "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)
            (options.out / f"{name}.md").write_text(table)
            print(f"## {name}\n\n{table}", flush=True)


if __name__ == "__main__":
    main()
