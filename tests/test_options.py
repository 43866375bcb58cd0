"""An option is declared once, and everything else follows from that."""

import dataclasses
import json
import os
import shutil
import subprocess
import sys
import textwrap
import threading
from pathlib import Path
from typing import Annotated, TypedDict

import pytest

from rmfs_gpu.api.options.keywords import call_from_keywords
from rmfs_gpu.cli.config import compose
from rmfs_gpu.cli.runs import Runs
from rmfs_gpu.io.orders.log import OrderOptions
from rmfs_gpu.io.tables.source import Source
from rmfs_gpu.options.commands import COMMANDS, Command
from rmfs_gpu.options.declaration import Option, declared, defaults
from rmfs_gpu.options.shared import FileReading, Reading
from rmfs_gpu.sweeps.table import run_folders, runs_table

ROOT = Path(__file__).resolve().parents[1]
READERS = ("plan", "sequence", "evaluate", "inspect", "solve", "schedule")
WITH_A_NEW_OPTION = f"""
import inspect, json
from pathlib import Path
import rmfs_gpu
from rmfs_gpu.cli.config import compose
from rmfs_gpu.cli.manual import command_help
from rmfs_gpu.cli.runs import Runs
from rmfs_gpu.sweeps.table import run_folders, runs_table

for zone in "null", "Europe/Paris", "(UTC+1, summer)":
    Runs({{"orders": "o.csv", "time_zone": zone}}, False).enrol()
table, _ = runs_table(Path("sweep"), list(run_folders(Path("sweep"))))
replay = rmfs_gpu.evaluate("o.csv", "s.csv", time_zone="UTC")
print(json.dumps({{
    "typed": [compose(name, {{"time_zone": "(UTC+1, summer)"}})["time_zone"] for name in {READERS}],
    "help": [command_help(name) for name in {READERS}],
    "signature": str(inspect.signature(rmfs_gpu.sequence)),
    "docstring": rmfs_gpu.plan.__doc__,
    "stored": replay.summary["options"]["time_zone"],
    "runs": table.select("run", "time_zone", "instance_id").to_dicts(),
}}))
"""


def test_one_line_declares_a_reading_option_for_commands_help_python_and_collect(
    rmfs, write, tmp_path
):
    for folder in "rmfs_gpu", "conf":
        shutil.copytree(ROOT / folder, tmp_path / folder)
    shared = tmp_path / "rmfs_gpu/options/shared.py"
    line = '    time_zone: Annotated[str | None, Text("of the clock in the log")]\n'
    shared.write_text(shared.read_text().replace("    until: ", f"{line}    until: "))
    write("o.csv", "order_id,sku\n1,A\n1,B\n")
    write("s.csv", "pod,slot,sku\n1,1,A\n1,2,B\n")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    program = [sys.executable, "-c", WITH_A_NEW_OPTION]
    found = json.loads(subprocess.check_output(program, cwd=tmp_path, env=environment))

    assert found["typed"] == ["(UTC+1, summer)"] * len(READERS)
    for page in found["help"]:
        assert "time_zone=null of the clock in the log" in " ".join(page.split())
    assert "time_zone: str | None = None" in found["signature"]
    assert "time_zone: of the clock in the log." in found["docstring"]
    assert found["stored"] == "UTC"
    assert len({run["instance_id"] for run in found["runs"]}) == 3
    unset = [run["run"] for run in found["runs"] if run["time_zone"] is None]
    assert unset == list(Runs({"orders": "o.csv"}, False).records)


def test_a_sweep_of_the_first_release_keeps_its_folders_and_instance_ids(rmfs, write):
    tables = ("orders", "stock", "skus", "layout", "placement", "initial")
    for name in *tables, "instance":
        write(name, name)
    given = [
        {},
        {name: name for name in tables}
        | {"problem": "scheduling", "robots": "3", "since": "2025-01-01"},
        {"instance": "instance", "initial": "initial", "solver": "vns"},
    ]
    for options in given:
        Runs(options, False).enrol()
    table, _ = runs_table(Path("sweep"), list(run_folders(Path("sweep"))))
    assert table.select("run", "instance_id").rows() == [
        ("instance-vns-seed0-91b36b544b-e0aecd37f0", "2a3ed235e3"),
        ("replenishment-auto-seed0-d1ba835c9d", "0a83a473de"),
        ("scheduling-auto-seed0-93a8864967-505345c219", "e0c1b45a16"),
    ]


def test_a_commands_nested_options_have_their_defaults_wherever_it_is_called(monkeypatch):
    class Timing(TypedDict, total=False):
        speed: Annotated[float, Option("metres a second", 1)]
        lift: Annotated[float, Option("seconds", 3)]

    class Drive(TypedDict, total=False):
        robots: Annotated[int, Option("a count here, and a file for other commands", 40)]
        timing: Timing | None

    monkeypatch.setitem(COMMANDS, "drive", Command("Drive", (Drive,)))
    expected = {"robots": 7, "timing": {"speed": 1, "lift": 2.5}}
    assert compose("drive", {"robots": "7", "timing.lift": "2.5"}) == expected
    keywords = {"robots": 7, "timing": {"speed": None, "lift": 2.5}}
    assert call_from_keywords("drive", keywords, 0, threading.Event()).options == expected


def test_a_key_with_no_help_is_refused():
    with pytest.raises(TypeError, match="declare Bare.robots as Annotated"):
        declared(TypedDict("Bare", {"robots": int}))


def test_each_reading_option_reaches_a_reader_that_has_the_same_default():
    readers = (*dataclasses.fields(OrderOptions), *dataclasses.fields(Source))
    taken = {field.name: field.default for field in readers}
    for name, default in defaults(declared(Reading)).items():
        assert isinstance(default, dict) or taken[name] == default, name
    assert declared(FileReading).keys() <= {field.name for field in dataclasses.fields(Source)}


@pytest.mark.slow
def test_a_type_checker_sees_the_keywords_and_their_types(write):
    pytest.importorskip("mypy")
    program = """
        import rmfs_gpu
        rmfs_gpu.plan(orders="o", pods=3, floor={"aisles": 2}, since="2025-01-01").slots
        rmfs_gpu.sequence("o", "s", columns={"priority": "Service"})
        rmfs_gpu.plan("o", pods="3")
        rmfs_gpu.evaluate("o", "s", time_fromat="%Y")
        rmfs_gpu.plan("o", columns={"priority": "Service"})
    """
    file = write("user.py", textwrap.dedent(program).lstrip())
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", str(file)]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    wrong = {line.split(":")[1] for line in printed.splitlines() if ": error:" in line}
    assert wrong == {"4", "5", "6"}, printed
