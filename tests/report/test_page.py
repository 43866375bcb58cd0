import base64
import csv
import dataclasses
import json
import re
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

from rmfs_gpu.planning.evidence import PodLoads
from rmfs_gpu.planning.moves.pod_moves import Trade
from rmfs_gpu.planning.moves.releases import Release
from rmfs_gpu.planning.moves.worksheet import worksheet
from rmfs_gpu.report.page import report_html
from rmfs_gpu.report.text import tick_label

pytestmark = pytest.mark.xdist_group("report")


class Page(HTMLParser):
    """The page as a tree. It fails on a tag that is closed out of turn."""

    def __init__(self, html):
        super().__init__()
        self.builder = ElementTree.TreeBuilder()
        self.open = []
        self.feed(html)
        self.root = self.builder.close()

    def handle_starttag(self, tag, attrs):
        self.builder.start(tag, dict(attrs))
        self.open.append(tag)
        if tag in ("meta", "img"):
            self.handle_endtag(tag)

    def handle_endtag(self, tag):
        assert self.open.pop() == tag
        self.builder.end(tag)

    def handle_data(self, data):
        if self.open:
            self.builder.data(data)

    def part(self, name):
        return self.root.find(f".//*[@id='{name}']")

    def rows(self, name):
        return [[words(cell) for cell in row] for row in self.part(name).findall(".//tbody/tr")]

    def charts(self, name):
        return [svg(image) for image in self.part(name).iter("img")]

    def alts(self, name):
        return [image.get("alt") for image in self.part(name).iter("img")]


def words(element):
    return " ".join("".join(element.itertext()).split())


def svg(image):
    kind, content = image.get("src").split(",")
    assert kind == "data:image/svg+xml;base64"
    return ElementTree.fromstring(base64.b64decode(content))


def labels(chart):
    return [words(text) for text in chart.findall(".//{*}text")]


def test_the_figures_are_those_of_the_summary_and_the_files(rmfs):
    status, out, _ = rmfs("plan iterations=0 progress=false")
    assert status == 0
    page = Page(Path("plan/report.html").read_text(encoding="utf-8"))
    found = json.loads(Path("plan/summary.json").read_text())["comparison"]
    saving = found["saving"]
    assert words(page.root.find(".//h1")) == out.splitlines()[0]
    assert words(page.part("saving")).endswith(
        f"{saving['share']:.1%} 95% interval: {saving['low']:.1%} to {saving['high']:.1%}"
    )
    expected = {
        way: [
            f"{row['pod_visits']:,}",
            f"{row['pod_visits_per_order']:.2f}",
            f"{row['lines_per_visit']:.2f}",
            f"{row['travel']['robot_metres_per_order']:.1f}",
            f"{row['travel']['busiest_aisle_share']:.1%}",
        ]
        for way, row in found["traffic"].items()
    }
    shown = {label: cells for label, *cells in page.rows("comparison")}
    assert sorted(shown.values()) == sorted(expected.values())
    assert (shown["this plan"], shown["at random"]) == (expected["plan"], expected["random"])
    ways = found["best_simple"], "plan"
    for card, column in ("visits", 1), ("pile-on", 2), ("metres", 3):
        assert f"{expected['plan'][column]} against {expected[ways[0]][column]}" in words(
            page.part(card)
        )
    had, has = (found["traffic"][way]["travel"]["aisle_loads"] for way in ways)
    assert sorted(page.rows("aisles")) == [[at, f"{had[at]:,}", f"{has[at]:,}"] for at in had]

    pods, slots = (
        list(csv.DictReader(Path("plan", name).read_text(encoding="utf-8-sig").splitlines()))
        for name in ("pods.csv", "slots.csv")
    )
    top = max(pods, key=lambda pod: int(pod["visits"]))
    skus = " ".join(slot["sku"] for slot in slots if slot["pod"] == top["pod"])
    assert page.rows("pods")[0] == [f"{top['pod']} at {top['location']}", top["visits"], skus]
    assert "generated example" in words(page.root.find(".//header"))
    assert page.part("moves") is None


def test_nothing_is_fetched_or_run_and_every_chart_is_described(awkward_page):
    root = Page(awkward_page).root
    images = list(root.iter("img"))
    assert len(images) == 9
    assert all(len(image.get("alt")) > 30 for image in images)
    for element in (one for tree in [root, *map(svg, images)] for one in tree.iter()):
        tag = element.tag.split("}")[-1]
        assert tag not in ("script", "link", "iframe", "object", "embed", "foreignObject")
        assert tag != "style" or not re.search(r"url\(|@import", element.text)
        for name, value in element.attrib.items():
            assert not name.startswith("on")
            assert not name.endswith(("src", "href")) or value.startswith(("#", "data:"))


def test_awkward_names_read_back_as_themselves(awkward_page, awkward_names):
    page = Page(awkward_page)
    for part in "pods", "notices":
        assert set(awkward_names) <= {name.text for name in page.part(part).iter("bdi")}
    assert set(awkward_names[:5]) <= {name.text for name in page.part("moves").iter("bdi")}
    ticks = labels(page.charts("aisles")[0])
    assert {"=1+1", "$x$", r"$\frac{$", "<scri…cript>", "货架甲…第三通道"} <= set(ticks)
    assert max(map(len, ticks)) <= 12


def test_characters_that_a_page_cannot_hold_are_replaced(built):
    html = report_html(*built(names=["a\x00b\udcffc\u202ed"], swaps=0, curve=()))
    page = Page(html.encode().decode())
    assert "a\ufffdb\ufffdc\ufffdd" in words(page.part("notices"))
    assert "a\ufffdb\ufffdc\ufffdd" in labels(page.charts("aisles")[0])
    assert tick_label("two\nlines", 12) == "two lines"


def test_the_first_groups_of_slot_moves_and_of_pod_moves_are_listed(built):
    page = Page(report_html(*built(swaps=7)))
    rows = page.rows("moves")
    assert rows[:4] == [
        ["Task 1: 2 slot moves, saves 900 pod visits; takes 0.04 h and 2 pod trips"],
        ["set aside", "S15", "pod P7, slot 1", ""],
        ["move", "S0", "pod P0, slot 0", "pod P7, slot 1"],
        ["put back", "S15", "", "pod P0, slot 0"],
    ]
    assert rows[-4] == ["Task 8: 2 pod moves, saves 1,234 metres"]
    assert rows[-2] == ["move pod", "pod P0", "L0", "L1"]
    assert "6 of the 8 tasks" in words(page.part("moves"))
    assert "The test had 6 slot moves, and moves.csv has 14." in words(page.part("curve"))
    assert "from 0.0% with no move" in page.alts("curve")[0]
    assert page.alts("searches") == [
        "The rise in affinity during the search: older orders 25.0%, all orders 25.0%.",
        "The fall in pod visits during the search: older orders 10.0%, all orders 10.0%.",
        "The fall in metres during the search: older orders 10.0%, all orders 10.0%.",
    ]


def test_a_task_is_named_for_the_work_in_its_rows(built):
    outcome, *rest = built(swaps=0, curve=())
    releases = [Release(0, 0, 3.0, into=1), Release(2, 2, 0.0, into=-1)]
    moves = worksheet(outcome.stock, [], [], outcome.floor, releases=releases)
    page = Page(report_html(dataclasses.replace(outcome, moves=moves), *rest))
    assert page.rows("moves")[0][0].startswith("Task 1: 1 released slot, 1 merged slot,")


def test_a_pod_move_that_relieves_an_aisle_is_not_said_to_add_visits(built):
    outcome, *rest = built(swaps=0, curve=())
    moves = worksheet(outcome.stock, [], [Trade(0, 1, 0, 1, -40.0, needed=True)], outcome.floor)
    page = Page(report_html(dataclasses.replace(outcome, moves=moves), *rest))
    assert page.rows("moves")[0] == ["Task 1: 2 pod moves, adds 40 metres"]
    assert "adds visits" not in words(page.part("moves"))


def test_a_leading_notice_gets_a_capital_but_a_file_keeps_its_name(built):
    outcome, summary, histories = built(swaps=0, curve=())
    summary["notices"] = ["orders.csv may be misread: why", "the polish was skipped"]
    header = words(Page(report_html(outcome, summary, histories)).root.find(".//header"))
    assert "orders.csv may be misread: why. The polish was skipped." in header


def test_both_maps_colour_a_pod_by_one_scale(built):
    outcome, *rest = built(swaps=0, curve=())
    before, after = (
        PodLoads(np.array(visits), outcome.location)
        for visits in ([10, 20, 30, 40, 50, 60, 70, 80], [10, 20, 30, 40, 1, 2, 3, 4])
    )
    evidence = dataclasses.replace(outcome.evidence, before=before, after=after)
    page = Page(report_html(dataclasses.replace(outcome, evidence=evidence), *rest))
    had, has = (
        [shape.get("style") for shape in chart.find(".//*[@id='PolyCollection_1']")]
        for chart in page.charts("floor")
    )
    assert len(set(had)) == 8
    assert had[:4] == has[4:]  # they are drawn from the quietest up
    assert all("pick station" in labels(chart) for chart in page.charts("floor"))


def test_with_no_placement_the_pods_are_a_grid_and_fills_start_the_curve(built):
    outcome, *rest = built(placed=False, curve=(0, 6))
    page = Page(report_html(outcome, *rest))
    assert "in file order" in words(page.part("floor"))
    assert "placement=FILE" in words(page.part("floor"))
    assert page.part("aisles") is page.part("metres") is None
    assert f"from {outcome.evidence.comparison.gain:.1%} with no move" in page.alts("curve")[0]
    assert "filling empty slots" in words(page.part("curve"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("placed", [True, False])
def test_one_pod_one_order_and_no_move(built, placed):
    page = Page(report_html(*built(pods=1, orders=1, placed=placed, swaps=0, curve=())))
    header = words(page.root.find(".//header"))
    assert "Not enough orders to tell whether a move would pay." in header
    assert "too few orders for an interval" in header
    assert "not been tested on held-out orders" in header
    assert "held-out" not in words(page.root.find(".//main"))
    assert page.part("curve") is None
    assert "No search was run." in words(page.part("searches"))


def test_a_stock_that_stays_as_it_is_gets_a_report(rmfs, write):
    rng = np.random.default_rng(0)
    lines = [f"{n},S{sku}\n" for n in range(600) for sku in rng.choice(16, 2, replace=False)]
    write("orders.csv", "order_id,sku\n" + "".join(lines))
    write("stock.csv", "pod,slot,sku\n" + "".join(f"{n // 4},{n % 4},S{n}\n" for n in range(16)))
    assert rmfs("plan orders=orders.csv stock=stock.csv iterations=0 progress=false")[0] == 0
    page = Page(Path("plan/report.html").read_text(encoding="utf-8"))
    assert words(page.root.find(".//h1")).startswith("There was no time to search for moves.")
    assert "leave the warehouse as it stands" in words(page.part("moves"))


def test_a_large_warehouse_makes_a_small_page(built):
    html = report_html(*built(pods=12_500, aisles=400, orders=50_000, swaps=2000))
    assert len(html.encode()) < 1_000_000
    assert "The busiest of 400 aisles" in html


def test_the_page_repeats_whatever_style_is_set_and_leaves_it_so(
    built, awkward_page, awkward_names
):
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True, "axes.facecolor": "k"}):
        style = matplotlib.rcParams.copy()
        assert report_html(*built(aisles=8, names=awkward_names, swaps=8)) == awkward_page
        assert dict.items(matplotlib.rcParams) == dict.items(style)
