"""Measure every figure of docs/results, except the papers' own tables.

    pip install ".[benchmark]"
    python scripts/benchmark --data FOLDER --docs

It needs Linux and an idle machine. Finished runs are kept in OUT/runs, and are not repeated.
"""

import argparse
import importlib
import os
import platform
import sys
import time
import traceback
from importlib.metadata import version
from pathlib import Path

import readme
from machine import ROOT, commit, processor
from pages import markdown, write_table
from runs import Bench, MissingDataError

from rmfs_gpu._utils.plurals import counted

# The module whose function of that name yields the table's rows, and about how many minutes five
# seeds take on two cores.
SUITES = {
    "throughput": ("plans", 12),
    "payback": ("plans", 11),
    "plans": ("plans", 9),
    "widths": ("widths", 13),
    "sequencing": ("put_walls", 4),
    "reslotting": ("plans", 3),
    "large_plan": ("plans", 2.5),
    "backlog": ("put_walls", 1),
    "wall_replay": ("put_walls", 0.5),
    "simulation": ("simulating", 6),
    "dispatch": ("dispatcher", 1.5),
    "dispatcher": ("dispatcher", 60),
    "race": ("race", 8.5),
    "annealers": ("rivals", 7),
    "qaplib": ("rivals", 3.5),
    "hard_qap": ("rivals", 4.5),
    "mdgplib": ("rivals", 2),
    "partitioner": ("partitioner", 30),
    "exact": ("exact", 5),
    "ablation": ("populations", 8),
    "kernels": ("backends", 1.5),
    "array_code": ("backends", 1),
    "batching": ("batching", 1),
    "reading": ("reading", 1),
    "long_lived": ("long_lived", 3),
    "startup": ("startup", 1.5),
}
ON_REQUEST = {"gpu": ("backends", 15)}  # it has no place in the manual


def parse_options():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--suites", nargs="+", choices=SUITES | ON_REQUEST, default=list(SUITES), metavar="SUITE")
    add("--data", type=Path, help="a folder with orders/, qaplib/, qap_hard/ and mdgplib/")
    add("--seeds", type=int, default=5)
    add("--scale", type=float, default=1, help="of every time limit")
    add("--out", type=Path, default=Path("benchmark"))
    add("--docs", type=Path, nargs="?", const=ROOT / "docs/results", help="write into the pages")
    add("--list", action="store_true", help="print the suites and their estimated minutes")
    options = parser.parse_args()
    if options.seeds < 1 or not options.scale > 0:
        parser.error("--seeds and --scale must be above 0")
    return options


def provenance(name, bench):
    dates, commits = (", ".join(sorted(set(part))) for part in zip(*bench.origins, strict=True))
    scaled = "" if bench.scale == 1 else f", time limits scaled by {bench.scale:g}"
    return (
        f"*`{name}`, {dates}, {commits}; {counted(bench.seeds, 'seed')}{scaled}; "
        f"{processor()}, {counted(len(os.sched_getaffinity(0)), 'core')}; "
        f"Python {platform.python_version()}, JAX {version('jax')}.*\n"
    )


def run_suite(name, bench, docs):
    suite = getattr(importlib.import_module((SUITES | ON_REQUEST)[name][0]), name)
    text = f"{markdown(suite(bench))}\n{provenance(name, bench)}"
    (bench.out / f"{name}.md").write_text(text, encoding="utf-8")
    print(f"## {name}\n\n{text}", flush=True)
    if docs and name in SUITES:
        write_table(docs, name, text)
        if docs.resolve() == readme.RESULTS:
            readme.write()


def main() -> int:
    options = parse_options()
    if options.list:
        minutes = {name: (SUITES | ON_REQUEST)[name][1] for name in options.suites}
        for name, estimate in (minutes | {"in all": sum(minutes.values())}).items():
            print(f"{name:12}{estimate * options.seeds / 5:5.1f} minutes at --scale 1")
        return 0
    out, data = options.out.resolve(), options.data and options.data.resolve()
    (out / "runs").mkdir(parents=True, exist_ok=True)
    os.environ |= {
        "XDG_CACHE_HOME": str(out / "cache"),
        "NUMBA_CACHE_DIR": str(out / "cache/numba"),
    }
    if "gpu" not in options.suites:
        os.environ["CUDA_VISIBLE_DEVICES"] = ""  # the tables say that they are from a CPU
    sys.path.append(str(ROOT / "scripts"))  # for stages.py
    measured_at = commit()
    failed = []
    for name in options.suites:
        began = time.perf_counter()
        try:
            run_suite(
                name, Bench(out, data, options.seeds, options.scale, measured_at), options.docs
            )
            print(f"{name} took {(time.perf_counter() - began) / 60:.1f} minutes", file=sys.stderr)
        except MissingDataError:
            print(f"Skipped {name}: its data are absent", file=sys.stderr)
        except Exception:
            traceback.print_exc()
            failed.append(name)
    if failed:
        print(f"Failed: {', '.join(failed)}. The same command tries them again.", file=sys.stderr)
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
