"""How strongly SKUs go together in an order log, by sparse products."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy.sparse

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.checks import Floats, Ints, Sparse
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.pair_matrices import top_of_rows

_BLOCK_PRODUCTS = 6_000_000  # pairs of lines multiplied at once, which caps the memory


def co_orders(orders: Any, *, skus: int | None = None, partners: int | None = None) -> Sparse:
    """For each pair of SKUs, the number of orders that name both, as a sparse [skus, skus].

    Args:
        orders: A list with each order's SKU numbers, or a SciPy sparse [orders, skus].
        skus: The number of SKUs, if the last ones are in no order.
        partners: Keep a pair only if it is among this many best of one of its SKUs.

    Examples:
        >>> rmfs_gpu.co_orders([[0, 1], [0, 1, 2]]).toarray()[0].tolist()
        [0.0, 2.0, 1.0]
    """
    return pair_scores(as_lines(orders, skus), lambda both, *_: both, partners)


def jaccard(orders: Any, *, skus: int | None = None, partners: int | None = None) -> Sparse:
    """Orders with both SKUs over orders with either (Li et al. 2024, equation 1).

    `orders`, `skus` and `partners` are as for `co_orders`.

    Examples:
        >>> rmfs_gpu.jaccard([[0, 1], [0, 1, 2]]).toarray()[0].tolist()
        [0.0, 1.0, 0.5]
    """
    lines = as_lines(orders, skus)
    count = lines.sum(axis=0)
    return pair_scores(lines, lambda both, i, j: both / (count[i] + count[j] - both), partners)


def as_lines(orders: Any, skus: int | None) -> Sparse:
    """The 0/1 matrix [orders, skus], from the arguments of `co_orders`."""
    if skus is not None:
        checks.whole_number("skus", skus, 1)
    if scipy.sparse.issparse(orders):
        checks.require(orders.ndim == 2, "a sparse `orders` must have shape [orders, skus]")
        checks.floats("the entries of orders", orders.tocoo().data, ("lines",), least=0)
        order, sku = orders.nonzero()
        count, named = orders.shape
    else:
        try:
            orders = list(orders)
            sizes = [len(basket) for basket in orders]
            flat = [sku for basket in orders for sku in basket]
        except TypeError:
            raise InputError("orders must be a list of lists of SKU numbers") from None
        if flat and isinstance(flat[0], bool | np.bool_):
            raise InputError("orders must list SKU numbers; give a 0/1 matrix as a sparse array")
        sku = checks.integers("the SKUs of orders", flat, ("lines",), least=0)
        order = np.repeat(np.arange(len(sizes)), sizes)
        count = len(sizes)
        named = int(sku.max(initial=-1)) + 1
    checks.require(len(sku), "orders is empty: no order names a SKU")
    checks.require(named <= (skus or named), f"orders name SKU {named - 1}, but there are {skus}")
    lines = scipy.sparse.csr_array((np.ones(len(sku)), (order, sku)), shape=(count, skus or named))
    lines.data[:] = 1
    return lines


def pair_scores(
    lines: Sparse, score: Callable[[Floats, Ints, Ints], Floats], partners: int | None
) -> Sparse:
    """A sparse [skus, skus] of scores, for the pairs of SKUs that share an order.

    A block of SKUs is multiplied and cut down to its best partners before the next begins.

    Args:
        lines: [orders, skus]
        score: Called as `score(product, sku, other)`, on the entries of `lines.T @ lines` off its
            diagonal.
        partners: Keep a pair only if it is among this many best of one of its SKUs.
    """
    if partners is not None:
        checks.whole_number("partners", partners, 1)
    by_sku = scipy.sparse.csr_array(lines.T)
    blocks = []
    for first, last in _blocks(by_sku, np.diff(lines.indptr)):
        block = by_sku[first:last] @ lines
        sku = np.repeat(np.arange(first, last, dtype=np.int32), np.diff(block.indptr))
        is_pair = block.indices != sku
        block.data[is_pair] = score(block.data[is_pair], sku[is_pair], block.indices[is_pair])
        block.data[~is_pair] = 0
        block.eliminate_zeros()
        blocks.append(block if partners is None else _keep_best(block, partners))
    scores = scipy.sparse.csr_array(scipy.sparse.vstack(blocks))
    return scores if partners is None else scipy.sparse.csr_array(scores.maximum(scores.T))


def _blocks(by_sku: Sparse, order_sizes: Ints) -> Iterator[tuple[int, int]]:
    """Ranges of SKUs whose rows of the product have up to about `_BLOCK_PRODUCTS` entries."""
    products = np.concatenate([[0], order_sizes[by_sku.indices].cumsum()])[by_sku.indptr]
    entries = np.minimum(np.diff(products), by_sku.shape[0]).cumsum()
    cuts = np.flatnonzero(np.diff(entries // _BLOCK_PRODUCTS)) + 1
    return zip([0, *cuts], [*cuts, by_sku.shape[0]], strict=True)


def _keep_best(block: Sparse, partners: int) -> Sparse:
    most = int(np.diff(block.indptr).max())
    if most <= partners:
        return block
    columns, values = top_of_rows(block, partners)
    kept = columns >= 0
    starts = np.concatenate([[0], kept.sum(1).cumsum()]).astype(np.int32)
    parts = (values[kept].astype(block.dtype), columns[kept].astype(np.int32), starts)
    return scipy.sparse.csr_array(parts, shape=block.shape)
