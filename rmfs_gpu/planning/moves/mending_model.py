"""The integer program of `mending`: how many SKUs of each kind each compartment is to hold.

With groups to keep apart, HiGHS can take minutes to find any answer to it. So a much smaller
program first chooses the groups that each pod admits, and what is left is a flow problem.
"""

import dataclasses
import functools
import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from rmfs_gpu._utils.checks import Bools, Ints
from rmfs_gpu._utils.deadline import GRACE_SECONDS, seconds_left
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.problems.common.milp import Model, run_in_time
from rmfs_gpu.problems.storage.rules import Rules

_MOST_SECONDS = 120.0  # for a program, if there is no time limit
_SHARE = 0.25  # of the time that is left, for a program that the plan can do without
_LEAST_SECONDS = 3.0  # for one that it cannot
_FEASIBLE = 2  # as the status of HiGHS's solution
_SUB_PROGRAMS = ("rins", "rens", "root_reduced_cost")  # HiGHS's heuristics that Ctrl-C cannot stop


class Counts(NamedTuple):
    """An answer."""

    held: Ints  # [compartments, kinds]
    proven: bool  # that no other answer takes fewer moves


@dataclasses.dataclass(frozen=True)
class MendingModel:
    """SKUs of one kind have the same sizes and group. Fixed slots are left out throughout."""

    rules: Rules
    compartments: Ints  # [compartments] their numbers, as in `rules.compartment`
    capacity: Ints  # [compartments] slots
    example: Ints  # [kinds] one SKU of each
    now: Ints  # [compartments, kinds] today's counts
    totals: Ints  # [kinds] slots that each must have in all

    def solve(self) -> Counts | None:
        """As near to `now` as the rules allow, or None if no counts keep them."""
        first = self._first_answer() if self.rules.foes.any() else None
        if first and (first.proven or seconds_left() <= 0):
            return first
        model, count = self._whole()
        highs = model.highs()
        if first:
            self._start_from(highs, count, first.held)
        if _run(highs, needed=first is None):
            found = Counts(_values(highs, count), _status(highs) == "Optimal")
            return first if first and self._moves(first.held) < self._moves(found.held) else found
        if first or "nfeasible" in _status(highs):
            return first
        raise InputError(
            f"no way to keep every rule was found in {highs.getRunTime():.0f} s; "
            "give a longer time_limit, or relax apart or the sizes"
        )

    def _first_answer(self) -> Counts | None:
        """Each pod sets its room aside for one group, and admits those that may join it."""
        model = Model(maximise=True)
        staying = self._by_pod(self.now * self._allowed) @ self._member
        joining = self._joining(staying)
        set_aside = model.variables(staying.shape, cost=(joining * staying[:, None]).sum(2))
        model.add(model.rows(len(staying), least=1, most=1)[:, None], set_aside)
        self._make_room(model, set_aside)
        choice = model.highs()
        if not _run(choice, needed=False):
            return None
        admits = joining[np.arange(len(staying)), _values(choice, set_aside).argmax(1)]
        barred = ~admits @ self._member.T > 0  # [pods, kinds]
        flow, count, _ = self._flow(self._allowed & ~barred[self._pod])
        highs = flow.highs()
        if not _run(highs, needed=True):
            return None
        held = _values(highs, count)
        # If all groups are apart, no answer can keep more of them in place.
        least_moves = (self.now @ self._member).sum() - (staying * admits).sum()
        all_apart = [len(clique) for clique in self._cliques] == [staying.shape[1]]
        optimal = all_apart and _status(choice) == "Optimal"
        return Counts(held, optimal and self._moves(held) == least_moves)

    def _joining(self, staying: Ints) -> Bools:
        """[pods, groups, groups] those that a pod admits beside each, its most numerous first."""
        pods, groups = staying.shape
        foes = np.zeros((groups, groups), bool)
        for clique in self._cliques:
            foes[np.ix_(clique, clique)] = True
        np.fill_diagonal(foes, False)
        joining = np.tile(np.eye(groups, dtype=bool), (pods, 1, 1))
        for group in np.argsort(-staying, axis=1, kind="stable").T:
            joining[np.arange(pods), :, group] = ~(joining & foes[group, None]).any(2)
        return joining

    def _flow(self, allowed: Bools) -> tuple[Model, Ints, Ints]:
        """The program without groups, with its counts and the SKUs that leave, all as `now`."""
        model = Model(maximise=False)
        count = model.variables(self.now.shape, upper=self.capacity[:, None] * allowed)
        leaving = model.variables(self.now.shape, cost=1, upper=self.now)
        kept = model.rows(self.now.shape, least=self.now)
        model.add(kept, count)
        model.add(kept, leaving)
        model.add(model.rows(len(self.capacity), most=self.capacity)[:, None], count)
        model.add(model.rows(len(self.totals), least=self.totals, most=self.totals), count)
        return model, count, leaving

    def _whole(self) -> tuple[Model, Ints]:
        model, count, leaving = self._flow(self._allowed)
        admitted = model.variables((len(self.rules.fixed), self._member.shape[1]))
        for kind, group in np.argwhere(self._member):
            here = admitted[self._pod, group]
            model.at_most(count[:, kind], here, self.capacity * self._allowed[:, kind])
            # Implied, but without it the relaxation keeps a little of every group in every pod.
            all_leave = model.rows(len(here), least=self.now[:, kind])
            model.add(all_leave, leaving[:, kind])
            model.add(all_leave, here, self.now[:, kind])
        self._keep_apart(model, admitted)
        self._make_room(model, admitted)
        return model, count

    def _keep_apart(self, model: Model, admitted: Ints) -> None:
        for clique in self._cliques:
            model.add(model.rows(len(admitted), most=1)[:, None], admitted[:, clique])

    def _make_room(self, model: Model, chosen: Ints) -> None:
        """The pods `chosen` [pods, groups] must have room for each kind, and for the whole group.

        They are counted too, since branching would hardly find out that only whole pods will do.
        """
        for group, members in enumerate(self._member.T > 0):
            alone = np.eye(len(members), dtype=bool)[members]
            for kinds in np.unique(np.vstack([members, alone]), axis=0):
                room = self._by_pod(self.capacity * self._allowed[:, kinds].any(1))
                need = self.totals[kinds].sum()
                fewest_pods = np.searchsorted(np.append(0, np.sort(room)[::-1].cumsum()), need)
                model.add(model.rows((), least=need), chosen[:, group], room)
                model.add(model.rows((), least=fewest_pods), chosen[room > 0, group])

    def _start_from(self, highs: Any, count: Ints, held: Ints) -> None:
        highs.setSolution(count.size, count.ravel().astype(np.int32), held.ravel() * 1.0)
        for heuristic in _SUB_PROGRAMS:
            highs.setOptionValue(f"mip_heuristic_run_{heuristic}", False)

    def _moves(self, held: Ints) -> int:
        return int(np.maximum(self.now - held, 0).sum())

    def _by_pod(self, values: Ints) -> Ints:
        """[pods, ...] sums of `values` [compartments, ...]."""
        sums = np.zeros((len(self.rules.fixed), *values.shape[1:]), np.int64)
        np.add.at(sums, self._pod, values)
        return sums

    @property
    def _pod(self) -> Ints:
        """[compartments]."""
        return self.compartments // len(self.rules.size_names)

    @functools.cached_property
    def _member(self) -> Ints:
        """[kinds, groups] 1 where a kind is of that group."""
        bits = 1 << np.arange(len(self.rules.group_names))
        member: Ints = (self.rules.group[self.example][:, None] == bits).astype(np.int64)
        return member

    @functools.cached_property
    def _allowed(self) -> Bools:
        """[compartments, kinds], by size and by the groups that pinned SKUs keep out."""
        rules = self.rules
        pinned = np.where(rules.fixed, rules.stock.slots, -1)
        barred = np.bitwise_or.reduce(rules.foes[pinned], axis=1)  # [pods]
        clashing = barred[self._pod, None] & rules.group[self.example]
        size = self.compartments % len(rules.size_names)
        allowed: Bools = rules.fits[self.example][:, size].T & (clashing == 0)
        return allowed

    @functools.cached_property
    def _cliques(self) -> list[list[int]]:
        """Sets of groups that must all be apart, which between them cover every such pair."""
        rules = self.rules
        groups = range(len(rules.group_names))
        foes = [int(np.bitwise_or.reduce(rules.foes[rules.group == 1 << one])) for one in groups]
        cliques: list[list[int]] = []
        for one, other in itertools.combinations(groups, 2):
            if foes[one] >> other & 1 and not any({one, other} <= set(done) for done in cliques):
                clique = [one, other]
                for third in groups:
                    if all(foes[member] >> third & 1 for member in clique):
                        clique.append(third)
                cliques.append(clique)
        return cliques


def _run(highs: Any, needed: bool) -> bool:
    """Says whether it found an answer."""
    left = seconds_left()
    seconds = max(left, _LEAST_SECONDS) if needed else max(_SHARE * left, GRACE_SECONDS)
    least = _LEAST_SECONDS if needed else GRACE_SECONDS
    run_in_time(highs, _MOST_SECONDS if left == math.inf else seconds, least)
    return bool(highs.getInfo().primal_solution_status == _FEASIBLE)


def _status(highs: Any) -> str:
    return str(highs.modelStatusToString(highs.getModelStatus()))


def _values(highs: Any, variables: Ints) -> Ints:
    values: Ints = np.rint(highs.getSolution().col_value).astype(np.int64)[variables]
    return values
