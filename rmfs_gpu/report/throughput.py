"""A simulation in words, from its summary."""

from collections.abc import Mapping
from typing import Any

from rmfs_gpu._utils.plurals import counted
from rmfs_gpu.operations.simulation.study import NEAR_PEAK
from rmfs_gpu.report.text import duration, rate

_Summary = Mapping[str, Any]
_FEW_WALLS = 10  # of orders for each station; with fewer, the last wall is much of the time


def stocks_of(summary: _Summary) -> dict[str, _Summary]:
    """Each stock's figures, by its label."""
    before = {"before": summary["before"]} if summary["before"] else {}
    return {"this stock": summary} | before


def answers(summary: _Summary) -> list[str]:
    """Three sentences: the orders an hour, what binds, and the smallest fleet."""
    return [_throughput(summary), _bottleneck(summary), _fleet(summary)]


def figure_rows(summary: _Summary) -> list[list[str]]:
    """A header, and then a row for each figure, with a column for each stock."""
    stocks = stocks_of(summary)
    columns = [
        {
            "orders an hour": rate(one["orders_per_hour"]),
            **({"if all wait": rate(one["capacity"])} if summary["options"]["arrivals"] else {}),
            "at most, with any fleet": rate(one["peak"]),
            "smallest fleet": f"{one['smallest_fleet']:,}" if one["smallest_fleet"] else "none",
            "pod visits per order": f"{one['pod_visits'] / summary['orders']:.2f}",
            "robots busy": f"{1 - one['robot_time']['idle']:.0%}",
            "pickers busy": f"{1 - one['picker_time']['waiting']:.0%}",
            "busiest pod away": f"{one['busiest_pod']['away']:.0%}",
        }
        for one in stocks.values()
    ]
    return [["", *stocks], *([name, *(one[name] for one in columns)] for name in columns[0])]


def caveats(summary: _Summary) -> list[str]:
    """What was simulated, what went wrong in it, and what was not."""
    options = summary["options"]
    waiting = "arrive at the log's times" if options["arrivals"] else "wait from the start"
    lines = [
        f"Simulated: {counted(summary['orders'], 'order')} that {waiting}, for "
        f"{duration(summary['makespan'])} with policy={options['policy']}, and no breaks."
    ]
    if short := summary["short_orders"]:
        by = " by one of the two stocks" if summary["before"] else ""
        lines.append(
            f"Left out, since they cannot be filled{by}: {counted(short, 'order')}; shortages.csv "
            "says what is missing."
        )
    if summary["before"]:
        lines.append("If a stock was planned on these same orders, expect less on later ones.")
    if summary["orders"] < _FEW_WALLS * summary["stations"] * options["open_orders"]:
        lines.append(
            "With so few orders, the last ones to finish sway every figure, the smallest fleet "
            "included: try other days too."
        )
    if lead := summary["lead_time"]:
        lines.append(
            f"Half of the orders are finished within {duration(lead['median'])} of their arrival, "
            f"and 95% within {duration(lead['p95'])}."
        )
    if late := summary["late"]:
        longest = f", by up to {duration(late['longest'])}" if late["orders"] else ""
        lines.append(
            f"Late: {late['orders']:,} of the {counted(late['with_due'], 'order')} with a due "
            f"time{longest}."
        )
    if trips := summary["refill_trips"]:
        share = summary["robot_time"]["refilling"]
        lines.append(f"Refills take {counted(trips, 'trip')}, and {share:.0%} of the robots' time.")
    return [*lines, "Robots never block one another or charge here, so a real floor is slower."]


def _throughput(summary: _Summary) -> str:
    fleet = counted(summary["options"]["robots"], "robot")
    sentence = (
        f"With {fleet} and {counted(summary['stations'], 'station')}, the floor finishes "
        f"{rate(summary['orders_per_hour'])} orders an hour"
    )
    if summary["options"]["arrivals"]:
        sentence += f" as they arrive, and could finish {rate(summary['capacity'])}"
    if (gain := summary["gain"]) is None:
        return f"{sentence}."
    change = f"{abs(gain['share']):.1%} {'more' if gain['share'] >= 0 else 'fewer'}"
    trust = "too few orders for an interval"
    if gain["low"] is not None:
        chance = ", so it could be chance" if gain["low"] <= 0 <= gain["high"] else ""
        trust = f"95% interval {gain['low']:+z.1%} to {gain['high']:+z.1%}{chance}"
    return f"{sentence}: {change} than the {rate(summary['before']['capacity'])} before ({trust})."


def _bottleneck(summary: _Summary) -> str:
    robots = f"{1 - summary['robot_time']['idle']:.0%}"
    pickers = f"{1 - summary['picker_time']['waiting']:.0%}"
    pod = summary["busiest_pod"]
    return {
        "robots": f"The robots bind: they are busy {robots} of the time and the pickers {pickers}, "
        f"and more robots would give up to {rate(summary['peak'])} orders an hour.",
        "pickers": f"The pickers bind: they are busy {pickers} of the time, so more robots would "
        "hardly help.",
        "pod": f"Pod {pod['pod']} binds: it is away from its location {pod['away']:.0%} of the "
        f"time, and stations wait for it while the pickers are busy {pickers}.",
        "stations": f"Neither robots nor pickers bind: the pickers are busy only {pickers} of the "
        "time, since too few pods are on their way (robots_per_station, open_orders) or a few long "
        "orders end late.",
        "arrivals": f"The orders' arrival binds: the floor lacks work at times, so the robots are "
        f"busy {robots} of the time, and the pickers {pickers}.",
    }[summary["binds"]]


def _fleet(summary: _Summary) -> str:
    target, fleet, before = (
        summary["options"]["target"],
        summary["smallest_fleet"],
        summary["before"],
    )
    peak = rate(summary["peak"])
    if fleet is None:
        return f"No fleet finishes {target:,g} orders an hour: the peak is {peak}."
    goal = f"{target:,g} orders an hour" if target else f"{NEAR_PEAK:.0%} of the peak of {peak}"
    if summary["options"]["arrivals"]:
        goal += ", if all orders wait from the start,"
    sentence = f"The smallest fleet for {goal} is {counted(fleet, 'robot')}"
    if not before:
        return f"{sentence}."
    if before["smallest_fleet"] is None:
        return f"{sentence}; before, no fleet would do."
    own_peak = "" if target else f" for {NEAR_PEAK:.0%} of {rate(before['peak'])}"
    return f"{sentence}, against {before['smallest_fleet']:,}{own_peak} before."
