"""A reduced instance in dense float64, with the moves of the paper's sequential searches."""

import numpy as np

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu._utils.memory import require_memory
from rmfs_gpu._utils.pair_matrices import as_dense
from rmfs_gpu.problems.replenishment.reduction import Reduced
from rmfs_gpu.problems.replenishment.variant import layers

_BYTES_AN_ENTRY = 16  # of a table: a float64, and its copy while the table is built


class Filling:
    """Scores and repairs the `slots` [pods, width] of `part`. A cell is a flat index into them."""

    def __init__(self, part: Reduced) -> None:
        self.part = part
        pods, self.width = part.free.shape
        blocks = part.stored_layers + 1
        entries = part.blank * (part.blank + blocks * pods)
        require_memory(_BYTES_AN_ENTRY * entries, "the published method")
        self._pairs = np.pad(as_dense(part.pairs).astype(np.float64), (0, 1))
        self._base = np.zeros((blocks, pods, part.blank + 1))
        self._base[0, :, :-1] = part.alone
        if part.beside is not None:
            beside = as_dense(part.beside).reshape(-1, pods, part.blank)
            self._base[: len(beside), :, :-1] += beside

    def scores(self, slots: Ints, pod: Ints) -> float:
        """What the pods listed in `pod` earn, or minus infinity if a SKU does not fit its slot."""
        held = slots[pod]
        part = self.part
        if not part.allowed[held, part.kind[pod]].all():
            return -np.inf
        layer = layers(held)
        earns = layer < part.counted
        matched = (layer[:, :, None] == layer[:, None]) & earns[:, None]
        together = self._pairs[held[:, :, None], held[:, None]][matched].sum() / 2
        base = self._base[np.minimum(layer, part.stored_layers), pod[:, None], held]
        return float(together + base[earns].sum())

    def joining(self, held: Ints, pod: Ints, sku: Ints) -> Floats:
        """[pod, choice]: the gain from adding `sku` [pod or 1, choice] to `held` [pod, slots]."""
        layer = (held[:, :, None] == sku[:, None]).sum(1)
        matched = layers(held)[:, :, None] == layer[:, None]
        gain = (self._pairs[held[:, :, None], sku[:, None]] * matched).sum(1)
        gain += self._base[np.minimum(layer, self.part.stored_layers), pod[:, None], sku]
        counted: Floats = gain * (layer < self.part.counted)
        return counted

    def losses(self, slots: Ints, cells: Ints) -> Floats:
        """[cells] what would be lost by emptying each of `cells` by itself."""
        pod, slot = np.divmod(cells, self.width)
        held = slots[pod]
        held[np.arange(len(cells)), slot] = self.part.blank
        return self.joining(held, pod, slots.flat[cells][:, None])[:, 0]

    def repaired(self, slots: Ints, cells: Ints, holes: Ints, by_regret: bool) -> Ints | None:
        """Algorithms 6 and 7: remove some SKUs and put them back. None at a dead end.

        Args:
            slots: [pods, width], which are left as they are.
            cells: Those whose SKUs are removed.
            holes: The cells that the SKUs may go to, `cells` among them.
            by_regret: First place the SKU that would lose most in its second best hole, rather
                than the one that gains most.
        """
        removed = slots.flat[cells]
        slots = slots.copy()
        part = self.part
        slots.flat[cells] = part.blank
        pod = holes // self.width
        fits = part.allowed[removed][:, part.kind.flat[holes]].T  # [hole, removed SKU]
        barred = np.where(fits, 0, -np.inf)
        offer = self.joining(slots[pod], pod, removed[None]) + barred
        waiting = np.ones(len(removed), bool)
        for _ in removed:
            best = offer.max(0)
            if np.isneginf(best[waiting]).any():
                return None
            urgency = best[waiting]
            if by_regret and len(holes) > 1:
                second = np.partition(offer[:, waiting], -2, axis=0)[-2]
                urgency = urgency - second
            sku = np.flatnonzero(waiting)[urgency.argmax()]
            hole = offer[:, sku].argmax()
            slots.flat[holes[hole]] = removed[sku]
            waiting[sku] = False
            offer[hole] = -np.inf
            barred[hole] = -np.inf
            same_pod = pod == pod[hole]
            if same_pod.sum() > 1:
                changed = pod[hole : hole + 1]
                revalued = self.joining(slots[changed], changed, removed[None])
                offer[same_pod] = revalued + barred[same_pod]
        return slots
