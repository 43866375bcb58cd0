"""Fingerprints, by which stored results are matched to their inputs."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse

_HEX_DIGITS = 32  # 128 bits; digests are stored, so another length would match no earlier result


def digest(arrays: Mapping[str, Any]) -> str:
    """Of named arrays and numbers. It depends on values and shapes, not on integer widths."""
    hasher = hashlib.sha256()
    for name, value in sorted(arrays.items()):
        if value is None:
            continue
        hasher.update(f"{name}{np.shape(value)}".encode())
        if scipy.sparse.issparse(value):
            parts = [value.data, value.indices, value.indptr]
        else:
            parts = [np.asarray(value)]
        for part in parts:
            wide = np.int64 if part.dtype.kind in "biu" else part.dtype
            hasher.update(np.ascontiguousarray(part, wide).data)
    return hasher.hexdigest()[:_HEX_DIGITS]


def differences(before: Mapping[str, Any], now: Mapping[str, Any], only: str | None = None) -> str:
    """Such as "seed was 0, and is 1 now", for every key or `only` one. Empty if they agree."""
    return "; ".join(
        f"{key} was {json.dumps(before.get(key))}, and is {json.dumps(now.get(key))} now"
        for key in ([only] if only else {**before, **now})
        if before.get(key) != now.get(key)
    )
