"""Rewrites the parts of the manual that are not written by hand.

python scripts/update_manual.py options                          # from options/
python scripts/update_manual.py tutorial "Online Retail.xlsx"    # from a run of its commands
"""

import argparse
import collections
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from rmfs_gpu.cli.manual import command_rows
from rmfs_gpu.options.commands import COMMANDS

ROOT = Path(__file__).resolve().parents[1]
OPTIONS = ROOT / "docs/reference/options.md"
TUTORIAL = ROOT / "docs/start/tutorial.md"
# A block of commands, and the block of their output right below it.
STEP = re.compile(r"^(```sh\n([^`]*)```\n\n```text\n)[^`]*(?=```$)", re.MULTILINE)
SECONDS_TAKEN = re.compile(r", in [\d.]+ s(?=\.$)", re.MULTILINE)
INTRODUCTION = """\
# Options

<!-- Made by `python scripts/update_manual.py options`. Do not edit. -->

An option is given as `name=value`. Those listed with no default are `null`: not set.
`rmfs COMMAND --help` prints the same lists. It adds the settings of each `problem=`, `solver=` and
`experiment=`, which are also the commented files in `conf/`.

The exit status is 0 when done, 2 for bad or infeasible input, and otherwise 1.
Progress and notices go to standard error."""
LEAST_SHARING = 3  # commands


def escaped(text):
    return re.sub(r"([*|\[\]])", r"\\\1", text)


def listed(rows):
    return "\n".join(
        f"- `{name}{f'={default}' * (default != 'null')}`: {escaped(meaning)}"
        for name, default, meaning in rows
    )


def options_page():
    """The text of the page. An option that is the same in several commands stands once."""
    rows = {command: command_rows(command) for command in COMMANDS if command != "batch"}
    takers = collections.defaultdict(list)
    for command, own in rows.items():
        for row in own:
            takers[row].append(command)
    shared = collections.defaultdict(list)
    for row, commands in takers.items():
        if len(commands) >= LEAST_SHARING:
            shared[tuple(commands)].append(row)
    parts = [INTRODUCTION]
    for command, (job, _) in COMMANDS.items():
        own = [row for row in rows.get(command, []) if len(takers[row]) < LEAST_SHARING]
        if command == "batch":
            more = " It takes the options of [`rmfs solve`](#rmfs-solve)."
        elif not rows[command]:
            more = " It takes no options."
        else:
            more = " See also [shared options](#shared-options)." * (own != rows[command])
        parts += [f"## rmfs {command}", f"{job}.{more}", listed(own)]
    parts.append("## Shared options")
    for commands, own in sorted(shared.items(), key=lambda item: -len(item[0])):
        parts += [f"Of {', '.join(f'`{command}`' for command in commands)}:", listed(own)]
    return "\n\n".join(filter(None, parts)) + "\n"


def tutorial_page(workbook):
    """The text of the tutorial, with what each step now prints to standard output."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(workbook, Path(folder, "retail.xlsx"))
        shutil.copytree(ROOT / "examples", Path(folder, "examples"))

        def run(step):
            command = ["bash", "-e", "-c", step[2]]
            environment = os.environ | {"PATH": path}
            out = subprocess.check_output(command, cwd=folder, env=environment, encoding="utf-8")
            return step[1] + SECONDS_TAKEN.sub("", out)

        return STEP.sub(run, TUTORIAL.read_text(encoding="utf-8"))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    pages = parser.add_subparsers(dest="page", required=True)
    pages.add_parser("options")
    pages.add_parser("tutorial").add_argument("workbook", type=Path)
    given = parser.parse_args()
    if given.page == "options":
        OPTIONS.write_text(options_page(), encoding="utf-8")
    else:
        TUTORIAL.write_text(tutorial_page(given.workbook), encoding="utf-8")


if __name__ == "__main__":
    main()
