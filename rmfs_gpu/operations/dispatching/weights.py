"""The weights of the dispatcher's scores. `scripts/tune_dispatcher.py` fits them."""

import dataclasses
import functools

import numpy as np

from rmfs_gpu._utils.checks import Ints

ONE = 1024  # scores are whole numbers, so that C++ and Python decide alike
MOST_COPIES = 63
MOST_NEAR = 1023
NEAR_STEP = 64


@dataclasses.dataclass(frozen=True)
class Weights:
    """`policy.py` has the formulas. Times are in mean drives from a pod to a station."""

    # Of an order that could open.
    wanted: float = 0.575  # a line whose SKU an open order lacks, against one on a called pod
    needed: float = 0.611  # and one on a pod that an open order needs
    new_pod: float = 0.232
    any_order: float = -0.399
    hot_shared: float = -0.302  # a shared line whose SKU other waiting orders want too
    hot_new: float = -0.437
    size: float = 0.257
    base_size: float = 1.53
    order_age: float = 0.213
    # Of a pod that could be fetched.
    any_line: float = 0.0586
    any_pod: float = 0.0532
    pod_age: float = 0.331
    follow_on: float = 0.249  # waiting orders that it would bring nearer to done
    defer: float = 0.379  # waiting lines, which a later visit could serve too
    empty_leg: float = 1.22
    detour: float = 0.208
    distance: float = 0.728  # of a pod whose SKUs are elsewhere too
    # Of a station.
    coming: float = 0.0703
    lead: float = 0.81  # round trips of work, beyond which it calls no further pod
    hand_on_slack: float = 0.0863
    hand_on_lines: float = 0.243
    hand_on_drive: float = 0.453
    # The shapes of the two tables.
    copies_power: float = 0.641
    near_power: float = 1.55
    near_offset: float = 4.46

    @functools.cached_property
    def whole(self) -> dict[str, int]:
        """All but the shapes, in parts of `ONE`."""
        values = list(dataclasses.asdict(self).items())[:-3]
        return {name: round(ONE * value) for name, value in values}

    @functools.cached_property
    def ease(self) -> Ints:
        """[copies] the share of a visit that a line takes, if its SKU is in so many pods."""
        shares = np.arange(MOST_COPIES + 1).clip(1) ** -self.copies_power
        ease: Ints = np.rint(ONE * shares).astype(np.int64)
        return ease

    @functools.cached_property
    def near(self) -> Ints:
        """[visits left, in steps] what a visit is worth to an order, which is more near its end."""
        left = np.arange(MOST_NEAR + 1) * NEAR_STEP / ONE
        worth = ((1 + self.near_offset) / (left + self.near_offset)) ** self.near_power
        return np.rint(4 * ONE * worth).astype(np.int64)


FITTED = Weights()
