"""The manual's examples run as they are printed, and its links lead somewhere."""

import json
import math
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import truth

import rmfs_gpu

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(rf"^```(?:{language})\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def commands(page):
    lines = (line.partition("#")[0] for block in blocks(page, "sh") for line in block.splitlines())
    return [line.split()[1:] for line in lines if line.startswith("rmfs ")]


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


def test_the_readmes_commands_run(rmfs, shop):
    assert len(commands("README.md")) == 3
    for command in commands("README.md"):
        status, out, _ = rmfs(" ".join(command), "iterations=1")
        assert (status, "report.html" in out) == (0, True)
    printed = [
        rmfs(" ".join(command), "iterations=1") for command in commands("docs/guides/sequence.md")
    ]
    assert [(status, "sequenced" in out) for status, out, _ in printed] == [(0, True)] * 2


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
    page = (ROOT / "docs/guides/python.md").read_text(encoding="utf-8")
    assert [name for name in rmfs_gpu.__all__ if not re.search(rf"`{name}\b", page)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    assert page == PAGES[0] or f"({page.relative_to(ROOT)})" in PAGES[0].read_text(encoding="utf-8")
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.is_file()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
