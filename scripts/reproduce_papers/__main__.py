"""Redo each paper's main table beside the published one, and write it into the manual.

python scripts/reproduce_papers [li] [kim] [zhang] [zhang_long] [zhai] [zhen] [--seeds 5]
"""

import argparse
import math
from pathlib import Path

import kim
import li
import zhai
import zhang
import zhang_long
import zhen
from runs import Runner
from tables import write_table

PAPERS = {paper.__name__: paper for paper in (li, kim, zhang, zhang_long, zhai, zhen)}
PAGE = Path(__file__).resolve().parents[2] / "docs" / "results" / "papers.md"


def main() -> None:
    parser = argparse.ArgumentParser(prog="reproduce_papers", description=__doc__.splitlines()[0])
    parser.add_argument("papers", nargs="*", help=f"of {', '.join(PAPERS)}; by default all")
    parser.add_argument("--seeds", type=int, default=5, help="how many, counted from 0")
    parser.add_argument("--time-scale", type=float, default=1, help="multiplies each time limit")
    parser.add_argument("--page", type=Path, default=PAGE, help="whose tables are replaced")
    options = parser.parse_args()
    if unknown := set(options.papers) - set(PAPERS):
        parser.error(f"unknown paper {unknown.pop()!r}; choose from {', '.join(PAPERS)}")
    if options.seeds < 1 or not 0 < options.time_scale < math.inf:
        parser.error("--seeds and --time-scale must be above 0")
    if not options.page.is_file():
        parser.error(f"{options.page}: no such file")
    with Runner(options.seeds, options.time_scale) as runner:
        for paper in options.papers or PAPERS:
            for name, table in PAPERS[paper].tables(runner).items():
                print(f"{name}\n\n{table}\n", flush=True)
                write_table(options.page, name, table)


if __name__ == "__main__":
    main()
