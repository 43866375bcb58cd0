"""The manual's examples run as they are printed, and its links lead somewhere."""

import datetime
import json
import math
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
import truth

import rmfs_gpu
from rmfs_gpu.cli.manual import command_help
from rmfs_gpu.options.commands import COMMANDS
from rmfs_gpu.problems.catalogue import PROBLEMS

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(rf"^```(?:{language})\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def shell_lines(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return list(filter(None, (shlex.split(line, comments=True) for line in lines)))


def commands(page):
    return [line[1:] for line in shell_lines(page) if line[0] == "rmfs"]


@pytest.fixture
def shop(rmfs, write):
    """The files that the examples name, in the working folder."""
    skus = np.random.default_rng(0).integers(40, size=(300, 3))
    lines = [f"{order},S{sku}\n" for order, row in enumerate(skus) for sku in row]
    write("orders.csv", "order_id,sku\n" + "".join(lines))
    write("stock.csv", "pod,slot,sku\n" + "".join(f"{k // 8},{k % 8},S{k}\n" for k in range(40)))


def run_examples(page):
    """The variables that a page's Python blocks leave behind."""
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    return SimpleNamespace(**names)


def test_the_readmes_example_prints_a_true_objective_and_bound(capsys):
    made = run_examples("README.md")
    objective, bound = map(float, capsys.readouterr().out.split()[:2])
    assert objective == pytest.approx(truth.score(made.problem, made.result.solution))
    assert 0 < bound <= objective < truth.score(made.problem, np.arange(30))


def test_the_python_pages_examples_do_what_it_says(shop):
    made = run_examples("docs/guides/python.md")
    assert sorted(made.plan.slots["sku"]) == sorted(f"S{k}" for k in range(40))
    assert made.plan.summary["work"]["slot_moves"] <= 20
    assert made.replayed.pod_visits_per_order == made.plan.summary["objective"]
    assert made.today.pod_visits < made.today.oldest_first_visits
    assert made.result.objective == pytest.approx(truth.optimum(made.problem))
    assert [(run.seed, run.error) for run in made.runs] == [(0, None), (1, None)] * 6
    assert made.late.makespan > made.timetable.makespan > 0


def test_the_dispatchers_example_opens_an_order_and_fetches_for_it(rmfs, shop, capsys):
    rmfs("plan orders=orders.csv iterations=0")
    made = run_examples("docs/guides/dispatch.md")
    kinds = [line.split()[0] for line in capsys.readouterr().out.splitlines()]
    assert kinds[:2] == ["open", "fetch"]
    assert made.dispatcher.decide(1) == []


def test_the_readmes_commands_run(rmfs, shop, write):
    assert len(commands("README.md")) == 4
    for command in commands("README.md") + commands("docs/guides/simulate.md")[1:]:
        status, out, _ = rmfs(*command, *["iterations=1"] * (command[0] != "simulate"))
        assert status == 0
        assert "report.html" in out
    write("open.csv", "station,order_id\n2,7\n")
    guides = commands("docs/guides/sequence.md") + commands("docs/guides/evaluate.md")[-1:]
    assert len(guides) == 3
    for command in guides:
        status, out, err = rmfs(" ".join(command), "iterations=1")
        assert status == 0, err
        assert "sequenced" in out


def test_the_tutorial_runs_on_a_small_workbook(rmfs, monkeypatch):
    """It has the columns of Online Retail, postage and a return."""
    rng = np.random.default_rng(0)
    ranges = rng.permutation(40).reshape(5, 8) + 20000
    last = datetime.datetime(2011, 12, 9, 12)
    rows = [("C1", "20000", -1, last), ("500399", "POST", 1, last)]
    for order in range(400):
        time = last - datetime.timedelta(hours=399 - order)
        rows += [
            (str(500000 + order), str(sku), 2, time) for sku in rng.choice(rng.choice(ranges), 3)
        ]
    log = pl.DataFrame(rows, ["InvoiceNo", "StockCode", "Quantity", "InvoiceDate"], orient="row")
    more = {"Description": "MUG", "UnitPrice": 2.55, "CustomerID": 17850, "Country": "France"}
    log.with_columns(pl.lit(value).alias(name) for name, value in more.items()).write_excel(
        "retail.xlsx"
    )

    page = "docs/start/tutorial.md"
    shown = "".join(blocks(page, "text")).splitlines()
    for program, *arguments in shell_lines(page):
        if program == "python":
            monkeypatch.setattr(sys, "argv", arguments)
            runpy.run_path(str(ROOT / arguments[0]))
        elif program == "head":
            assert Path(arguments[-1]).read_text().splitlines()[0] in shown
        elif program == "grep":
            assert arguments[-2] in Path(arguments[-1]).read_text()
        else:
            limit = [] if arguments[0] in ("inspect", "simulate") else ["iterations=5"]
            status, _, err = rmfs(*arguments, *limit)
            assert (program, status) == ("rmfs", 0), err

    moves = pl.read_csv("moves/moves.csv")
    assert set(moves["action"]) == {"set aside", "move", "put back"}
    waiting = log.filter(pl.col("InvoiceDate").dt.date() == datetime.date(2011, 12, 5))
    for folder in "picks", "peak":
        picks = pl.read_csv(f"{folder}/picks.csv", infer_schema=False)
        assert set(picks["order_id"]) == set(waiting["InvoiceNo"])
    assert "MUG" in Path("moves/report.html").read_text()
    assert pl.read_csv("picks/shortages.csv").is_empty()


@pytest.mark.slow
def test_the_researchers_page_ends_in_a_table_of_its_runs(rmfs):
    for command in commands("docs/start/research.md"):
        quick = [re.sub(r"time_limit=.*", "iterations=2", word) for word in command]
        status, _, err = rmfs(*quick)
        assert status == 0, err
    for folder, runs in ("batch", 12), ("sweep", 6):
        assert pl.read_csv(f"{folder}/runs.csv")["status"].to_list() == ["finished"] * runs


def test_the_readmes_figures_are_those_of_the_tables(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts/benchmark")
    figures = runpy.run_path(str(ROOT / "scripts/benchmark/readme.py"))["figures"]
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert figures(ROOT / "docs/results") in readme, "run: python scripts/benchmark/readme.py"


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_worked_example_prints_what_its_page_shows(name, capsys):
    page = f"docs/reference/problems/{name.replace('_', '-')}.md"
    assert run_examples(page).problem.name == name
    assert [capsys.readouterr().out] == blocks(page, "text")


def test_the_example_with_frames_finds_the_ranges_of_skus():
    made = SimpleNamespace(**runpy.run_path(str(ROOT / "examples/plan_from_frames.py")))
    pods = {frozenset(pod["sku"]) for pod in made.plan.slots.partition_by("pod")}
    assert pods == {frozenset(f"S{sku}" for sku in skus) for skus in made.ranges}
    assert made.today.pod_visits < made.today.oldest_first_visits


def test_the_weekly_example_takes_in_new_skus_and_follows_the_demand(tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    lines = ["order_id,sku,time"]
    for week, skus in enumerate([40, 40, 44, 48]):
        if week != 2:
            families = rng.permutation(skus).reshape(-1, 4)
        for order in range(200 * week, 200 * week + (200 if week else 40)):
            basket = [*rng.choice(families), *[skus - 1 - order % 4] * (order % 25 < 4)]
            lines += [f"{order},S{sku},2025-03-{3 + 7 * week:02}" for sku in basket]
    (tmp_path / "o.csv").write_text("\n".join(lines))
    monkeypatch.chdir(tmp_path)
    options = "o.csv 2025-03-10 --weeks 3 --pods 6 --moves 40 --iterations 20"
    monkeypatch.setattr(sys, "argv", ["example", *options.split()])
    made = SimpleNamespace(**runpy.run_path(str(ROOT / "examples/reslot_weekly.py")))
    assert made.frozen.summary["work"]["merges"] == 4
    assert made.frozen.summary["skus"] == made.weekly.summary["skus"] == 44
    assert made.table["weekly"][1] > made.table["frozen"][1]
    assert (tmp_path / "weekly.png").exists()


def test_the_example_with_three_solvers_reaches_the_optimum():
    made = SimpleNamespace(**runpy.run_path(str(ROOT / "examples/compare_solvers.py")))
    kim, annealing, exact = (result.objective for result in made.results.values())
    assert kim <= annealing == exact == truth.optimum(made.problem)


def test_the_options_page_is_current_and_has_every_commands_own_options():
    script = runpy.run_path(str(ROOT / "scripts/update_manual.py"))
    page = script["OPTIONS"].read_text(encoding="utf-8")
    assert page == script["options_page"](), "run: python scripts/update_manual.py options"
    helped = re.findall(r"^  ([\w.]+)=", "\n".join(map(command_help, COMMANDS)), re.MULTILINE)
    assert "columns.sku" in helped
    in_conf = "problem.", "solver.", "backend.", "experiment"
    own = [name for name in helped if not name.startswith(in_conf)]
    assert [name for name in own if not re.search(rf"^- `{name}[=`]", page, re.MULTILINE)] == []


@pytest.mark.parametrize(
    "page", ["docs/developing/extending.md", "tests/io/version_1/adding_a_problem.md"]
)
def test_a_new_problem_needs_only_the_steps_on_the_page(page, tmp_path):
    """The second page is that of release 0.1.0, with the names that have since moved."""
    for folder in "rmfs_gpu", "conf":
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for block in blocks(page, "python|yaml"):
        file = tmp_path / block.splitlines()[0].removeprefix("# ")
        assert "search" not in file.relative_to(tmp_path).parts
        file.parent.mkdir(exist_ok=True)
        with file.open("a", encoding="utf-8") as text:
            text.write(block)
    for command in commands(page):
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        program = [sys.executable, "-m", "rmfs_gpu", *command]
        subprocess.run(program, cwd=tmp_path, env=environment, check=True)
    work = np.load(tmp_path / "wave.npz")["work"]
    loads = np.bincount(np.load(tmp_path / "balanced/solution.npz")["solution"], work)
    summary = json.loads((tmp_path / "balanced/summary.json").read_text())
    assert summary["objective"] == loads.max() == math.ceil(work.sum() / 4)


def test_the_api_page_has_every_public_name():
    page = (ROOT / "docs/reference/python.md").read_text(encoding="utf-8")
    assert [name for name in rmfs_gpu.__all__ if not re.search(rf"`{name}\b", page)] == []
    documented = " ".join(re.findall(r"<!-- docstrings: (.*) -->", page)).split()
    assert sorted(documented) == sorted(rmfs_gpu.__all__)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_a_file_and_a_heading(page):
    """As a code host resolves them. The build of the site checks its own."""
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        if file.startswith("https://"):
            continue
        target = page.parent / file if file else page
        assert target.is_file()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_sites_menu_has_every_page():
    listed = re.findall(r"[\w/-]+\.md", (ROOT / "mkdocs.yml").read_text(encoding="utf-8"))
    assert sorted(ROOT / "docs" / page for page in listed) == PAGES[1:]
