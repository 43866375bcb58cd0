"""Fingerprints, by which stored results are matched to their inputs."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse


def digest(arrays: Mapping[str, Any]) -> str:
    """Of named arrays and numbers. It depends on values and shapes, not on integer widths."""
    found = hashlib.sha256()
    for name, value in sorted(arrays.items()):
        if value is None:
            continue
        sparse = scipy.sparse.issparse(value)
        found.update(f"{name}{np.shape(value)}".encode())
        for part in (value.data, value.indices, value.indptr) if sparse else [np.asarray(value)]:
            wide = np.int64 if part.dtype.kind in "biu" else part.dtype
            found.update(np.ascontiguousarray(part, wide).data)
    return found.hexdigest()[:32]


def differences(before: Mapping[str, Any], now: Mapping[str, Any], only: str | None = None) -> str:
    """Such as "seed was 0, and is 1 now". It is empty if they agree."""
    return "; ".join(
        f"{key} was {json.dumps(before.get(key))}, and is {json.dumps(now.get(key))} now"
        for key in ([only] if only else {**before, **now})
        if before.get(key) != now.get(key)
    )
