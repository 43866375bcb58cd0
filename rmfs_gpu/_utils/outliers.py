"""Values that stand far above all others, such as the 999,999 that forbids a pair."""

import numpy as np

from rmfs_gpu._utils.checks import Floats

_GAP = 8  # a quantile so many times the one before it lies among outliers
# Each is close to the one before, so that a heavy tail with no gap in it is left alone.
_QUANTILES = np.concatenate([np.linspace(0.7, 0.99, 30), 1 - np.geomspace(5e-3, 1e-7, 16), [1]])
_MOST_SAMPLED = 1_000_000


def tamed(values: Floats) -> Floats:
    """`values`, with outliers cut down to the largest of the rest, for fitting temperatures.

    Outliers lie above a wide gap in the magnitudes, and are at most three tenths of those that
    are not 0. If there are none, the same array is returned.
    """
    sample = np.abs(values.ravel()[:: values.size // _MOST_SAMPLED + 1])
    sample = sample[sample > 0]
    if not len(sample):
        return values
    ladder = np.quantile(sample, _QUANTILES, method="lower")
    ladder = np.append(ladder, max(values.max(), -values.min()))
    gaps = np.flatnonzero(ladder[1:] > _GAP * ladder[:-1])
    if not len(gaps):
        return values
    clipped: Floats = np.clip(values, -ladder[gaps[0]], ladder[gaps[0]])
    return clipped
