"""Help pages, made from the options' declarations and from the comments in `conf/`."""

import re
import textwrap
from pathlib import Path
from typing import NamedTuple

from rmfs_gpu.options.commands import COMMANDS, options_of
from rmfs_gpu.options.declaration import Group, dotted

_PACKAGE = Path(__file__).resolve().parent.parent
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
_BEFORE_OPTIONS = {"solve": "[-m] ", "collect": "DIR "}
_ABOUT = {
    "solve": "With -m it runs every combination of values such as seed=0,1, seed=range(9) or "
    "instance=FOLDER, each in a folder under out. Run again, it does only what is not finished. "
    "hydra/launcher=joblib, submitit_local or slurm_gpu runs them in parallel, and "
    "hydra.launcher.NAME=VALUE sets the launcher's options. solver=FILE.yaml loads a tuned solver.",
    "batch": "It takes the options of rmfs solve -m, and writes the same folders. time_limit "
    "covers the whole batch.",
    "tune": "Give ranges such as solver.reheat=interval(0,1) or solver.population=4,8,16 to tune "
    "only those, and solver=memetic,alns to choose among solvers. Run again, it carries on.",
}
# A line of YAML: its indent, its key, its value and its comment.
_SETTING = re.compile(r"( *)(\w+):\s*([^#]*?)\s*(?:# (.*))?")
_PAGE_WIDTH = 100
_OPTION_WIDTH = 29  # of the column of `name=default`; a longer one pushes its comment along


class Row(NamedTuple):
    """An option, as it is typed and explained."""

    name: str
    default: str
    meaning: str


def overview() -> str:
    """The page of `rmfs --help`."""
    commands = "\n".join(f"  {name:10}{command.job}" for name, command in COMMANDS.items())
    return (
        f"usage: rmfs COMMAND [option=value ...]\n\n{commands}\n\n"
        "Try `rmfs plan` for a small example, or `rmfs plan orders=orders.csv out=plan`.\n"
        "`rmfs COMMAND --help` lists a command's options."
    )


def command_help(command: str) -> str:
    """The page of `rmfs COMMAND --help`: its options, then those of each config group."""
    usage = f"usage: rmfs {command} {_BEFORE_OPTIONS.get(command, '')}[option=value ...]"
    parts = [f"{usage}\n\n{COMMANDS[command].job}.\n"]
    if command in _ABOUT:
        parts.append(textwrap.fill(_ABOUT[command], _PAGE_WIDTH) + "\n")
    options = _lines(command_rows(command))
    parts += ["Options, with their defaults:", *options] if options else ["It takes no options."]
    for group in _groups(command):
        pattern = "scheduling" if (command, group) == ("schedule", "problem") else "*"
        for choice in sorted((CONF / group).glob(f"{pattern}.yaml")):
            summary = choice.read_text(encoding="utf-8").splitlines()[0].removeprefix("# ")
            if _offered(command, summary):
                parts += [f"\n{group}={choice.stem}: {summary}", *_lines(config_rows(choice))]
    if command in ("solve", "batch"):
        parts.append("")
        for experiment in sorted((CONF / "experiment").glob("*.yaml")):
            summary = experiment.read_text(encoding="utf-8").splitlines()[1].removeprefix("# ")
            parts.append(f"experiment={experiment.stem}: {summary}")
    return "\n".join(parts)


def command_rows(command: str) -> list[Row]:
    """The command's options, its config groups first."""
    rows = [Row(key, _typed(one.default), one.help) for key, one in dotted(options_of(command))]
    groups = _groups(command)
    return sorted(rows, key=lambda row: row.name not in groups)


def config_rows(path: Path) -> list[Row]:
    """The settings that have a comment, in one choice of a config group."""
    rows = []
    parent = ""
    for line in path.read_text(encoding="utf-8").splitlines():
        if setting := _SETTING.fullmatch(line):
            indent, key, value, comment = setting.groups()
            if not indent:
                parent = f"{key}."
            if comment:
                rows.append(
                    Row(f"{path.parent.name}.{parent if indent else ''}{key}", value, comment)
                )
    return rows


def _groups(command: str) -> list[str]:
    return [name for name, option in options_of(command).items() if isinstance(option, Group)]


def _typed(value: object) -> str:
    if value is None:
        return "null"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _offered(command: str, summary: str) -> bool:
    """A solver's summary begins "for" if it suits some problems only."""
    suited = {"solve": ("for ",), "batch": ("for ",), "schedule": ("for scheduling", "for any")}
    return not summary.startswith("for ") or summary.startswith(suited.get(command, ()))


def _lines(rows: list[Row]) -> list[str]:
    hanging = " " * (_OPTION_WIDTH + 3)
    texts = [
        f"  {f'{name}={default}':{_OPTION_WIDTH}} {meaning}" for name, default, meaning in rows
    ]
    return [textwrap.fill(text, _PAGE_WIDTH, subsequent_indent=hanging) for text in texts]
