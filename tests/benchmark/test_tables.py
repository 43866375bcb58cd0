"""The benchmark's arithmetic, and how its tables get into the manual."""

import math
import runpy
from pathlib import Path

import pytest


def test_times_sooner_counts_from_when_the_peer_first_had_its_value(script):
    times_sooner = script("figures").times_sooner
    theirs = [(0.1, 120), (2, 100), (60, 100)]
    assert times_sooner(theirs, [(0.2, 110), (1, 99), (5, 90)]) == 2
    assert times_sooner(theirs, [(8, 100)]) == 0.25
    assert times_sooner(theirs, [(0.01, 101)]) == 0
    assert times_sooner([(3, -100)], [(0.5, -99), (1, -100)]) == 3


def test_a_later_try_is_charged_for_the_earlier_ones(script):
    figures = script("figures")
    history = figures.in_turn([(1, [(0.5, 9)]), (4, [(0.25, 12), (2, 7)])])
    assert [figures.seconds_to(history, cost) for cost in (9, 7, 6)] == [0.5, 3, math.inf]


def test_leads_and_losses_hold_for_negated_objectives(script):
    figures = script("figures")
    assert figures.leads([90, -110], [100, -100]) == pytest.approx([0.1, 0.1])
    assert figures.seeds_worse([5, 5, -5], [5, 6, -4], [6, 4, -6]) == 2


def test_a_spread_has_the_centre_and_the_furthest_seed(script):
    figures = script("figures")
    assert figures.spread([0.1, 0.2, 0.6], ".0%") == "30% ±30"
    assert figures.median_spread([-0.05, 0.01, 0.02], "+.1%") == "+1.0% ±6.0"
    assert figures.spread([1.01, 1.02], ".1f") == "1.0"


def test_a_table_replaces_only_its_own_block(script, tmp_path):
    pages = script("pages")
    page = tmp_path / "page.md"
    other = "<!-- table: ab -->\nkept\n<!-- end -->\n"
    page.write_text(f"{other}<!-- table: a -->\n<!-- end -->\n{other}")
    for cell in "old", r"\1":
        pages.write_table(tmp_path, "a", pages.markdown([["x", "y"], [cell, 2]]))
    table = "| x | y |\n|---|---|\n| \\1 | 2 |\n"
    assert page.read_text() == f"{other}<!-- table: a -->\n\n{table}\n<!-- end -->\n{other}"
    with pytest.raises(LookupError, match="table: b"):
        pages.write_table(tmp_path, "b", table)


def test_every_suite_has_one_place_in_the_manual(script):
    folder = Path(script("pages").__file__).parent
    suites = runpy.run_path(str(folder / "__main__.py"))["SUITES"]
    pages = (folder.parents[1] / "docs/results").glob("*.md")
    text = "".join(page.read_text(encoding="utf-8") for page in pages)
    assert [name for name in suites if text.count(f"<!-- table: {name} -->") != 1] == []
