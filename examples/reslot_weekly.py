"""Re-slots a warehouse every week, beside one whose plan is frozen. Both take in new SKUs.

python examples/reslot_weekly.py online_retail.csv.gz 2011-08-01 --weeks 19 --pods 500
"""

import argparse
import datetime

import polars as pl
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

import rmfs_gpu

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("orders", help="an order log with times")
parser.add_argument("start", type=datetime.date.fromisoformat, help="the first week's first day")
parser.add_argument("--weeks", type=int, default=19)
parser.add_argument("--pods", type=int, default=500, help="enough for the SKUs of the last week")
parser.add_argument("--moves", type=int, default=200, help="a week")
parser.add_argument("--iterations", type=int, default=300)
parser.add_argument("--chart", default="weekly.png")
given = parser.parse_args()
DAY = datetime.timedelta(days=1)


def plan_before(day, **options):
    """Nothing is held out, since the stock has yet to follow just the newest orders."""
    settings = {"open_orders": 8, "holdout": 0, "iterations": given.iterations}
    return rmfs_gpu.plan(given.orders, until=day - DAY, **settings | options)


def visits_in_week(day, stock):
    week = {"since": day, "until": day + 6 * DAY}
    return rmfs_gpu.evaluate(given.orders, stock, open_orders=8, **week).pod_visits


def in_code_order(slots):
    """The same loads by their codes, with any second copies after all the first."""
    loads = slots.select("sku", copy=pl.int_range(pl.len()).over("sku"))
    return slots.with_columns(loads.sort("copy", "sku", nulls_last=True)["sku"])


frozen = weekly = plan_before(given.start, pods=given.pods)
rows = []
for week in range(given.weeks):
    day = given.start + 7 * week * DAY
    hours = 0.0
    if week:
        frozen = plan_before(day, stock=frozen.slots, max_moves=0, iterations=20)
        weekly = plan_before(day, stock=weekly.slots, max_moves=given.moves)
        hours = weekly.summary["labour"]["hours"]
    simple = visits_in_week(day, in_code_order(frozen.slots))
    saved = [1 - visits_in_week(day, plan.slots) / simple for plan in (frozen, weekly)]
    rows.append((week + 1, *saved, hours))
    print(f"{day}: frozen saves {saved[0]:.1%}, re-slotted {saved[1]:.1%}, for {hours:.1f} hours")

table = pl.DataFrame(rows, ["week", "frozen", "weekly", "hours"], orient="row")
figure = Figure(figsize=(7, 3), layout="constrained")
axes = figure.subplots()
axes.plot(table["week"], table["weekly"], "o-", c="#0072b2", label=f"{given.moves} moves a week")
axes.plot(table["week"], table["frozen"], "s-", c="#888888", label="frozen")
axes.set(xlabel=f"week, from {given.start}", ylabel="pod visits saved", ylim=(0, None))
axes.xaxis.set_major_locator(MaxNLocator(integer=True))
axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
axes.spines[["top", "right"]].set_visible(False)
axes.legend(frameon=False, loc="lower left")
figure.savefig(given.chart, dpi=100)
