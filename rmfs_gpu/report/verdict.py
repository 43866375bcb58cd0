"""The sentences that open a plan's report: what to do, what it saves, and how far to trust it."""

import dataclasses
import math

from rmfs_gpu._utils.plurals import counted
from rmfs_gpu.planning.evidence import FEWEST_ORDERS, LABELS, Comparison, Outcome, Saving
from rmfs_gpu.report.text import rate
from rmfs_gpu.warehouse.wall_sizes import USUAL_OPEN_ORDERS

_NOUNS = {
    "slot_moves": "slot move",
    "pod_moves": "pod move",
    "fills": "filled slot",
    "top_ups": "top-up",
    "merges": "merged slot",
    "releases": "released slot",
}


@dataclasses.dataclass(frozen=True)
class Verdict:
    """A finished plan in words."""

    outcome: Outcome

    @property
    def sentences(self) -> list[str]:
        """The `headline`, then what it saves with the interval, and how far to trust that."""
        comparison = self.outcome.evidence.comparison
        changes = (
            not comparison.simple_written
            if self.outcome.moves is None
            else not self.outcome.moves.is_empty()
        )
        if not changes and self.outcome.cap_allows_no_swap:
            return [self.headline]
        return [
            self.headline,
            *self._labour(),
            *_fleets(comparison, changes),
            *_saving_and_trust(comparison, changes, self.outcome.out_of_time),
        ]

    @property
    def headline(self) -> str:
        """The work to do and what it saves, in a sentence or two."""
        comparison = self.outcome.evidence.comparison
        goal = comparison.goal
        change = _change(comparison.gain, "pod visits")
        metres = comparison.metres_gain
        metres_change = [] if metres is None else [_change(metres, "robot metres")]
        wall = f", with {counted(goal.open_orders, 'open order')}" if goal.open_orders else ""
        if (throughput := comparison.throughput) is not None:
            assert goal.robots is not None
            assert goal.stations is not None
            change, metres_change = _change(-throughput.gain.share, "orders an hour"), []
            wall = f", with {counted(goal.robots, 'robot')} and {counted(goal.stations, 'station')}"
        if comparison.simple_written:
            way = LABELS[comparison.simple_written]
            limit = " within max_aisle_share" if "plan" in comparison.over_limit else ""
            if self.outcome.out_of_time:
                return f"Store {way}: there was no time to search for a better plan{wall}."
            return f"Store {way}: the search found no better plan{limit}{wall}."
        if self.outcome.moves is None:
            both = " and ".join([*metres_change, change]) if goal.in_metres else change
            best = LABELS[comparison.best_simple]
            return f"{both} than the best simple way to store ({best}){wall}."
        work = self.outcome.work
        labour = work_in_words(work)
        changes = [change] if work["slot_moves"] or work["fills"] else []
        if work["pod_moves"] or (goal.in_metres and changes):
            changes += metres_change
        baseline = "today" if comparison.best_simple == "current" else "random storage"
        both = " and ".join(changes or [change])
        purpose = ", also to mend a rule that the stock breaks" if self.outcome.mends else ""
        gain = f"{labour}{purpose}: {both} than {baseline}{wall}." if labour else ""
        if work["slot_moves"] or work["pod_moves"]:
            return gain
        if self.outcome.left_over is not None:
            left = self.outcome.left_over.sum()
            rest = f", but for the {left:,.10g} units in left_over.csv" if left else ""
            return (
                f"Put the delivery away{rest}, with {gain}"
                if labour
                else "None of the delivery fits."
            )
        if self.outcome.cap_allows_no_swap:
            return f"Swapping two slots takes more moves than max_moves allows. {gain}".strip()
        if self.outcome.out_of_time:
            return f"There was no time to search for moves. {gain}".strip()
        if comparison.replayed_orders < FEWEST_ORDERS:
            return f"Not enough orders to tell whether a move would pay. {gain}".strip()
        return f"No move is worth making. {gain}".strip()

    @property
    def caveats(self) -> list[str]:
        """Which orders the figures belong to, and what they leave out."""
        comparison = self.outcome.evidence.comparison
        orders = self.outcome.visits.shape[0]
        newest = f"the newest {counted(comparison.replayed_orders, 'order')}"
        oldest = f"the oldest {counted(comparison.planning_orders, 'order')}"
        made = f"made from {oldest}, and " if comparison.held_out else ""
        sentences = [f"For these figures, the plan was {made}tried on {newest}."]
        if comparison.unseen_sku_lines:
            lines = "held-out lines" if comparison.held_out else "lines"
            unknown = (
                "the plan never saw" if self.outcome.moves is None else "is not in stock today"
            )
            sentences.append(
                f"{comparison.unseen_sku_lines:,} of those {comparison.replayed_lines:,} "
                f"{lines} name a SKU that {unknown}, and are left out of every row."
            )
        if not comparison.held_out:
            sentences.append("None was held out, so new orders will gain less.")
        else:
            sentences.append(f"The files were then brought up to date with all {orders:,} orders.")
        if throughput := comparison.throughput:
            sentences.append(
                f"Orders an hour are simulated on {counted(throughput.orders, 'order')}, oldest "
                "first. Robots never block one another or charge there, so a real floor is slower."
            )
            if not throughput.gain.spans:
                sentences.append(
                    "Those fill each wall only a few times, so the last large orders decide much "
                    "of the rate, and there is no interval."
                )
        return sentences + self._beyond_the_goal() + self._stations_fed()

    def _labour(self) -> list[str]:
        labour = self.outcome.labour
        if labour is None or not labour.trips:
            return []
        hours = (
            f"{labour.hours:,.1f} hours"
            if labour.hours >= 1
            else counted(math.ceil(60 * labour.hours), "minute")
        )
        work = f"The work takes {hours} and {counted(labour.trips, 'pod trip')}"
        if labour.payback_orders is None:
            in_vain = ", and saves the pickers no time" if self.outcome.work["slot_moves"] else ""
            return [f"{work}{in_vain}."]
        until = counted(math.ceil(labour.payback_orders), "order")
        if labour.payback_days is not None:
            until = counted(math.ceil(labour.payback_days), "day")
        return [f"{work}, which the pickers' saved time pays back in {until}."]

    def _stations_fed(self) -> list[str]:
        if (feed := self.outcome.feed) is None:
            return []
        stock = self.outcome.stock
        goal = self.outcome.evidence.comparison.goal
        sentences = [
            f"The plan can feed about {counted(feed.stations, 'station')}: its busiest "
            f"pod, {stock.pods[feed.pod]}, holds {feed.share:.1%} of the lines."
        ]
        floor = self.outcome.floor
        if floor is None or len(floor.stations) <= feed.stations:
            return sentences
        if goal.stations is None:
            return [*sentences, "floor.stations=N or layout=FILE plans for your stations."]
        if feed.sku_share > feed.share / 2:
            more = "a larger pods=N" if self.outcome.moves is None else "empty slots"
            sentences.append(
                f"SKU {stock.skus[feed.sku]!r} alone has {feed.sku_share:.1%}, so more stations "
                f"need further slots for it, and so {more}."
            )
        return sentences

    def _beyond_the_goal(self) -> list[str]:
        """The busiest aisle in the test, and the visits at a wall that was not planned for."""
        comparison = self.outcome.evidence.comparison
        goal = comparison.goal
        sentences = []
        travel = comparison.traffic["plan"].travel
        if travel and travel.busiest_aisle_share > (goal.max_aisle_share or 1):
            sentences.append(
                "The plan keeps max_aisle_share over the whole log. On the replayed "
                f"orders, one aisle has {travel.busiest_aisle_share:.1%} of the visits."
            )
        if goal.open_orders is None and comparison.wall_sizes:
            visits = comparison.wall_sizes.at(USUAL_OPEN_ORDERS)
            planned = visits.pop("plan")
            best = min(visits, key=visits.__getitem__)
            need = (
                f"{_change(1 - planned / visits[best], 'pod visits')} than storage {LABELS[best]}"
            )
            if planned == visits[best]:
                need = f"{planned / comparison.wall_sizes.orders:.2f} pod visits per order"
            sentences.append(
                f"Orders are picked one by one here. With {USUAL_OPEN_ORDERS} open at a station, "
                f"it needs {need}; open_orders={USUAL_OPEN_ORDERS} plans for that."
            )
        return sentences


def work_in_words(work: dict[str, int]) -> str:
    """Such as "2 slot moves, 1 filled slot", from `work_counts`."""
    return ", ".join(counted(count, _NOUNS[kind]) for kind, count in work.items() if count)


def _fleets(comparison: Comparison, changes_anything: bool) -> list[str]:
    """The orders an hour, and the robots that they take."""
    if (throughput := comparison.throughput) is None:
        return []
    rates = throughput.orders_per_hour
    finishes = f"The floor finishes {rate(rates['plan'])} orders an hour"
    if not changes_anything:
        return [f"{finishes}."]
    sentences = [f"{finishes}, against {rate(rates[comparison.best_simple])}."]
    before, after = throughput.robots_before, throughput.robots_after
    if before is None:
        return [*sentences, "There was no time to try other fleets."]
    target = f"For {rate(throughput.target)} orders an hour"
    if after is None:
        return [*sentences, f"{target} no fleet would do, against {counted(before, 'robot')}."]
    against = "as before" if after == before else f"against {before:,}"
    return [*sentences, f"{target} it needs {counted(after, 'robot')}, {against}."]


def _saving_and_trust(
    comparison: Comparison, changes_anything: bool, out_of_time: bool
) -> list[str]:
    """What follows the headline.

    Args:
        comparison: The plan's.
        changes_anything: Whether the plan differs from what it is compared with.
        out_of_time: Whether the search had too little time to find much.
    """
    orders = counted(comparison.replayed_orders, "order")
    too_few = comparison.replayed_orders < FEWEST_ORDERS
    if not changes_anything:
        if out_of_time:
            return ["This says nothing of what a search could save: give it more time."]
        if too_few:
            return [f"Only {orders} could be replayed, and it takes {FEWEST_ORDERS} to tell."]
        return [f"Nothing that the search found did surely better on {orders}."]
    saving = comparison.saving
    sentences = []
    worse, chance = "needs more visits", "its saving of visits"
    if throughput := comparison.throughput:
        saving = Saving(throughput.gain.share, throughput.gain.low, throughput.gain.high)
        worse, chance = "finishes fewer orders an hour", "its gain"
        if saving.low != saving.high:
            sentences.append(f"The gain's 95% interval is {saving.low:z.1%} to {saving.high:z.1%}.")
    elif saving.low != saving.high:
        unit = " of the pod visits" if comparison.goal.in_metres else ""
        sentences.append(
            f"The saving's 95% interval is {saving.low:z.1%} to {saving.high:z.1%}{unit}."
        )
    if not comparison.held_out:
        trust = "It was measured on the orders that the plan was made from, so expect less"
    elif too_few:
        trust = f"There are not enough orders to tell: it was tested on only {orders}"
    elif saving.high is not None and saving.high < 0:
        trust = f"On {orders} that it had not seen, the plan surely {worse}"
    elif saving.low is None or saving.low <= 0:
        trust = f"On {orders} that the plan had not seen, {chance} could be chance"
    else:
        trust = (
            f"That was measured on {orders} that the plan had not seen, and should hold while "
            "customers buy as they did"
        )
    more_time = "; more time may find more" if out_of_time else ""
    return [*sentences, f"{trust}{more_time}."]


def _change(saving: float, what: str) -> str:
    return f"{abs(saving):.1%} {'fewer' if saving >= 0 else 'more'} {what}"
