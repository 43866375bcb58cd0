"""What may stand where, and what counts as a move."""

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Bools, Ints
from rmfs_gpu.warehouse.orders import Names, positions
from rmfs_gpu.warehouse.stock import Stock, size_name

_MOST_GROUPS = 31  # a pod's groups are the bits of one word
_MOST_LISTED = 20  # groups in an error message


class PodWeights(NamedTuple):
    """`max_pod_weight` as a rule, in whole parts of the user's unit."""

    load: Ints  # [skus + 1] no slot of the SKU weighs more; the last is for an empty slot
    room: Ints  # [pods] the most that each pod's loads may add up to
    limit: float  # in the user's unit


class Overload(NamedTuple):
    """What pods cost for holding too large a share of the lines. Shares are in whole parts."""

    share: Any  # [skus + 1] of each slot of a SKU; the last is 0, for an empty slot
    most: Any  # that a pod holds at no cost
    price: Any  # of each further part

    def of(self, held: Any) -> Any:
        """The costs of pods that hold so many parts, in an array of any shape."""
        return self.price * (held - self.most).clip(0)


@dataclasses.dataclass(frozen=True)
class Rules:
    """Tables over SKUs have one more row, the last, for an empty slot."""

    stock: Stock  # as it stands, over all SKUs
    fixed: Bools  # [pods, slots] pinned, or not there at all
    size: Ints  # [pods, slots]; 0 takes any SKU
    size_names: Names  # [sizes]
    fits: Bools  # [skus + 1, sizes]
    group: Ints  # [skus + 1] one bit, or 0 for a group that no rule names
    foes: Ints  # [skus + 1] the bits of the groups that it must not share a pod with
    group_names: list[str]  # by bit
    weights: PodWeights | None = None

    @classmethod
    def of(
        cls,
        stock: Stock,
        sizes: Mapping[str, str],
        groups: Mapping[str, str],
        apart: Sequence[Sequence[str]],
    ) -> Self:
        """The rules from the user's tables.

        Args:
            stock: As it stands, with any sizes of slot and pins.
            sizes: By SKU code. A SKU with none fits the sizes of slot that it is in now.
            groups: By SKU code.
            apart: Sets of groups. No two of a set may share a pod.
        """
        labels = np.full(stock.slots.shape, None) if stock.size is None else stock.size
        named = {spelt: size_name(spelt) for spelt in {None, *labels.flat, *sizes.values()}}
        names = np.array([None, *sorted(filter(None, set(named.values())))], object)
        size = positions(map(named.get, labels.flat), names).reshape(labels.shape)
        fits = np.zeros((len(stock.skus) + 1, len(names)), bool)
        fits[stock.slots, size] = True
        in_no_sized_slot = ~fits[:, 1:].any(1)
        fits[in_no_sized_slot] = True
        fits[-1] = True
        sku_size = np.append(positions((named[sizes.get(sku)] for sku in stock.skus), names), 0)
        has_size = sku_size > 0
        fits[has_size] = sku_size[has_size, None] == np.arange(len(names))
        fits[:, 0] = True
        fixed = ~stock.exists if stock.pinned is None else ~stock.exists | stock.pinned
        return cls(stock, fixed, size, names, fits, *_group_bits(stock.skus, groups, apart))

    @classmethod
    def of_empty(cls, shape: tuple[int, ...], skus: Names) -> Self:
        """Of an empty warehouse of (pods, slots), in which any SKU may stand anywhere."""
        stock = Stock.numbered(np.full(shape, -1), skus, first=1)
        fits = np.ones((len(skus) + 1, 1), bool)
        fixed, size = np.zeros(shape, bool), np.zeros(shape, np.int64)
        no_group = np.zeros(len(fits), np.int64)
        return cls(stock, fixed, size, np.array([None]), fits, no_group, no_group, [])

    @property
    def restrict(self) -> bool:
        """Whether there are sizes, groups apart or weights."""
        return bool(self.size.any() or self.foes.any() or self.weights)

    def of_first(self, pods: int) -> Self:
        """For fewer pods of an empty stock, which are all alike."""
        stock = Stock.numbered(self.stock.slots[:pods], self.stock.skus, first=1)
        weights = self.weights and self.weights._replace(room=self.weights.room[:pods])
        fixed, size = self.fixed[:pods], self.size[:pods]
        return dataclasses.replace(self, stock=stock, fixed=fixed, size=size, weights=weights)

    def with_weights(self, weights: PodWeights, staying: Bools) -> Self:
        """With what `Supply.pod_weights` gives."""
        return dataclasses.replace(self, weights=weights, fixed=self.fixed | staying)

    def spare_weight(self, slots: Ints, pods: Ints | slice = slice(None)) -> Ints:
        """[pods] what each of these may yet take on, in the parts of `weights`; or else 0."""
        if self.weights is None:
            return np.zeros(len(slots[pods]), np.int64)
        spare: Ints = self.weights.room[pods] - self.weights.load[slots[pods]].sum(1)
        return spare

    @property
    def compartment(self) -> Ints:
        """[pods, slots]: slots of one pod and size are alike, and share a number."""
        pod = np.arange(len(self.size))[:, None]
        number: Ints = pod * len(self.size_names) + self.size
        return number

    def misfits(self, slots: Ints, pods: Ints | slice = slice(None)) -> Bools:
        """[pods, slots] which `slots` of these `pods` hold a SKU of the wrong size."""
        wrong: Bools = ~self.fits[slots[pods], self.size[pods]]
        return wrong

    def clashes(self, held: Ints) -> Bools:
        """Which SKUs of `held` [pods, slots] share a pod with a group that must be kept apart."""
        present = np.bitwise_or.reduce(self.group[held], axis=1, keepdims=True)
        return (self.foes[held] & present).astype(bool)

    def broken(self, slots: Ints, pods: Ints | slice = slice(None)) -> Bools:
        """[pods, slots] which `slots` of these `pods` break a rule of size, groups or weight."""
        wrong: Bools = self.misfits(slots, pods) | self.clashes(slots[pods])
        wrong |= (self.spare_weight(slots, pods) < 0)[:, None]
        return wrong

    def moves(self, slots: Ints) -> int:
        """How many of today's slots must have their contents carried elsewhere, to reach `slots`.

        Filling is no move, and nor is a change of slot within a compartment.
        """
        # One number for each compartment and SKU.
        offset = self.compartment * len(self.fits) + 1
        before = offset + self.stock.slots
        after = offset + slots
        stored = self.stock.slots >= 0
        kinds, counts = np.unique(before[stored], return_counts=True)
        after = np.sort(after, axis=None)
        staying = np.searchsorted(after, kinds, "right") - np.searchsorted(after, kinds)
        return int(np.maximum(counts - staying, 0).sum())

    def breach(self, slots: Ints) -> str | None:
        """The first rule that `slots` [pods, slots] breaks, in words."""
        stock = self.stock
        misfits = np.argwhere(self.misfits(slots))
        if len(misfits):
            pod, slot = misfits[0]
            return (
                f"{self.described(slots[pod, slot])} is in slot {stock.slot_names[pod, slot]!r} of "
                f"pod {stock.pods[pod]!r}, of size {self.size_names[self.size[pod, slot]]}"
            )
        clashes = np.argwhere(self.clashes(slots))
        if len(clashes):
            pod, slot = clashes[0]
            sku = slots[pod, slot]
            held = slots[pod]
            incompatible = held[(self.group[held] & self.foes[sku]) != 0]
            return (
                f"{self.described(sku)} and {self.described(incompatible[0])} share pod "
                f"{stock.pods[pod]!r}"
            )
        if self.weights and len(heavy := stock.pods[self.spare_weight(slots) < 0]):
            return f"pod {heavy[0]!r} is over max_pod_weight={self.weights.limit:g}"
        return None

    def described(self, sku: int) -> str:
        """A SKU's code for a message, with its sizes and group where they restrict it."""
        traits = []
        if not self.fits[sku].all():
            sizes = self.size_names[1:][self.fits[sku, 1:]]
            traits.append(f"size {' or '.join(sizes)}")
        if bit := int(self.group[sku]).bit_length():
            traits.append(f"category {self.group_names[bit - 1]}")
        return f"SKU {self.stock.skus[sku]!r}" + (f" ({', '.join(traits)})" if traits else "")


def _group_bits(
    skus: Names, groups: Mapping[str, str], apart: Sequence[Sequence[str]]
) -> tuple[Ints, Ints, list[str]]:
    """The `group`, `foes` and `group_names` of `Rules`."""
    sets = [sorted({name.casefold() for name in names}) for names in apart]
    named = sorted(set().union(*sets))
    known = {name.casefold() for name in groups.values()}
    for given, names in zip(apart, sets, strict=True):
        checks.require(len(names) > 1, f"apart: {list(given)} names fewer than two categories")
    checks.require(known or not named, "apart needs skus=FILE, a table with a group column")
    for name in named:
        listed = ", ".join(sorted(known)[:_MOST_LISTED])
        checks.require(name in known, f"apart: no SKU is in category {name!r}; there are {listed}")
    checks.require(len(named) <= _MOST_GROUPS, f"apart can name at most {_MOST_GROUPS} categories")
    bit = np.append(1 << np.arange(len(named)), 0)
    foes = np.zeros_like(bit)
    for names in sets:
        for one, other in itertools.permutations(names, 2):
            foes[named.index(one)] |= bit[named.index(other)]
    number = np.append(positions((groups.get(sku, "").casefold() for sku in skus), named), -1)
    return bit[number], foes[number], named
