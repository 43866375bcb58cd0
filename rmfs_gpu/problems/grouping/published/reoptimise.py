"""Reoptimisation after the similarities change (Kim et al. 2020, section V)."""

import dataclasses
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias, cast

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.problems.grouping import reference
from rmfs_gpu.problems.grouping.published.kim import rotations
from rmfs_gpu.search.sequential import Iterations, Sequential
from rmfs_gpu.search.solver import Job

if TYPE_CHECKING:
    from rmfs_gpu.problems.grouping.model import Grouping

Group: TypeAlias = list[int]  # the centroid first
Option: TypeAlias = dict[int, Group]  # new contents for some pods
_EXCHANGES = 5  # k of case 3c


@dataclasses.dataclass(frozen=True, kw_only=True)
class KimReoptimise(Sequential):
    """Starts from `initial`, or else from the heuristic's solution for the previous similarity."""

    name: ClassVar[str] = "kim_reoptimise"

    def search(self, job: Job[Any], rng: np.random.Generator) -> Iterations:
        problem = job.problem
        start = job.initial
        monitor = job.monitor
        problem = cast("Grouping", job.problem)
        if (before := problem.previous_similarity) is None:
            raise InputError(
                "kim_reoptimise needs previous_similarity; with the generator, problem.changed=true"
            )
        if start is None:
            best = -np.inf
            for earned, built in rotations(problem, before, "demand"):
                best, start = (earned, built) if earned > best else (best, start)
                if monitor.interrupted.is_set() or monitor.seconds > monitor.seconds_left:
                    break
        assert start is not None
        groups = _Groups(problem.similarity, start, problem.capacities)
        change = problem.similarity - before
        rules = groups.case_1, groups.case_2, groups.case_3, groups.case_4, groups.case_5
        yield groups.recentred()
        for rule, sign in zip(rules, (-1, 1, 1, 1, 1), strict=True):
            for sku, row in enumerate(change):
                for other in np.flatnonzero(sign * row > 0).tolist():
                    groups.take_best(rule(sku, other))
                yield groups.solution()
            yield groups.recentred()


class _Groups:
    """Each case returns the paper's options for a changed pair, or none if it is not its case."""

    def __init__(self, similarity: Floats, centroid: Ints, rooms: Ints) -> None:
        self._similarity = similarity
        self._capacities = rooms
        self._to_centroid: list[list[float]] = similarity.T.tolist()
        leaders = sorted(set(centroid.tolist()), key=lambda sku: -(centroid == sku).sum())
        self._groups = [
            [leader, *(sku for sku in np.flatnonzero(centroid == leader).tolist() if sku != leader)]
            for leader in leaders
        ]
        self._pod = {sku: pod for pod, group in enumerate(self._groups) for sku in group}

    def solution(self) -> tuple[float, Ints]:
        centroid = np.array([self._leader(sku) for sku in range(len(self._pod))])
        return reference.objective(centroid, self._similarity), centroid

    def recentred(self) -> tuple[float, Ints]:
        """Case 0."""
        for group in self._groups:
            self.take_best([self._led_by(sku) for sku in group])
        return self.solution()

    def take_best(self, options: list[Option]) -> None:
        def gain(option: Option) -> float:
            return sum(
                self._earned(new) - self._earned(self._groups[p]) for p, new in option.items()
            )

        if options and gain(best := max(options, key=gain)) > 0:
            for pod, group in best.items():
                self._groups[pod] = group
                self._pod.update(dict.fromkeys(group, pod))

    def case_1(self, member: int, centroid: int) -> list[Option]:
        """A member is less like its centroid."""
        if member == centroid or self._leader(member) != centroid:
            return []
        leader = self.solution()[1]
        a = self._similarity
        skus = np.arange(len(leader))
        outside = (leader != centroid) & (leader != skus)
        there = a[member, leader]
        here = a[:, centroid]
        merits = (there - a[skus, leader], there + here, here) if outside.any() else ()
        options = [self._swap(member, int(np.where(outside, m, -np.inf).argmax())) for m in merits]
        roomy = [group[0] for group in self._groups if group and self._has_room(group[0])]
        roomy = [sku for sku in roomy if sku != centroid]
        if roomy:
            options.append(self._move(member, max(roomy, key=lambda sku: a[member, sku])))
        return options

    def case_2(self, member: int, centroid: int) -> list[Option]:
        """A member is more like another group's centroid."""
        own = self._leader(member)
        if own in (member, centroid) or self._leader(centroid) != centroid:
            return []
        options = [self._swap(own, centroid)]
        if others := self._members(centroid):
            options.append(
                self._swap(member, min(others, key=self._to_centroid[centroid].__getitem__))
            )
            options.append(self._swap(member, max(others, key=self._to_centroid[own].__getitem__)))
        if self._has_room(member):
            options.append(self._move(centroid, member, leading=True))
        return options

    def case_3(self, first: int, second: int) -> list[Option]:
        """Two centroids are more alike."""
        if first == second or self._leader(first) != first or self._leader(second) != second:
            return []
        weakest = sorted(self._members(second), key=self._to_centroid[second].__getitem__)
        theirs = [second, *weakest]
        heir = max([first, *self._members(first)], key=lambda sku: self._earned([sku, *theirs]))
        options = [self._swap(sku, first) for sku in weakest[:_EXCHANGES]] + [
            self._swap(heir, second)
        ]
        return options + ([self._move(first, second)] if self._has_room(second) else [])

    def case_4(self, first: int, second: int) -> list[Option]:
        """Members of two groups are more alike. The pair comes up again the other way round."""
        leaders = self._leader(first), self._leader(second)
        if leaders[0] == leaders[1] or first in leaders or second in leaders:
            return []
        return [self._swap(first, leaders[1])]

    def case_5(self, first: int, second: int) -> list[Option]:
        """Members of one group are more alike."""
        together = self._leader(first) == self._leader(second) not in (first, second)
        return [self._led_by(first)] if together else []

    def _leader(self, sku: int) -> int:
        return self._groups[self._pod[sku]][0]

    def _members(self, centroid: int) -> Group:
        return self._groups[self._pod[centroid]][1:]

    def _has_room(self, sku: int) -> bool:
        return bool(len(self._groups[self._pod[sku]]) < self._capacities[self._pod[sku]])

    def _earned(self, group: Group) -> float:
        return sum(map(self._to_centroid[group[0]].__getitem__, group)) if group else 0.0

    def _swap(self, first: int, second: int) -> Option:
        """Each takes the other's place, as centroid or as member."""
        other = {first: second, second: first}
        pods = self._pod[first], self._pod[second]
        return {pod: [other.get(sku, sku) for sku in self._groups[pod]] for pod in pods}

    def _led_by(self, sku: int) -> Option:
        return self._swap(sku, self._leader(sku))

    def _move(self, sku: int, beside: int, leading: bool = False) -> Option:
        source = self._pod[sku]
        target = self._pod[beside]
        joined = [sku, *self._groups[target]] if leading else [*self._groups[target], sku]
        return {source: [other for other in self._groups[source] if other != sku], target: joined}
