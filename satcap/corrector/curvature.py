"""Making a banded Hessian convex, with changes only where it is not."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from satcap.kernels.jit import Array

_FLATTEST = 1e-6
_SMALLEST_BLOCK = 48
_MOST_BALANCINGS = 3


class Convex(NamedTuple):
    """The upper triangle; and the direction that curved down most, or zeros if none did."""

    upper: sparse.csc_matrix
    downward: Array


def _strips(hessian: sparse.coo_matrix) -> Array:
    """Each diagonal block, with the block on its right. They are as wide as the band."""
    size, rows, columns = hessian.shape[0], hessian.row, hessian.col
    width = min(size, max(int(np.abs(rows - columns).max(initial=0)), _SMALLEST_BLOCK))
    count, first = -(-size // width), rows // width * width
    places, upper = rows * 2 * width + columns - first, columns >= first
    strips = np.bincount(places[upper], hessian.data[upper], 2 * count * width**2)
    strips = strips.reshape(count, width, 2 * width)
    strips[:, np.arange(width), np.arange(width)] += _FLATTEST
    return strips


def convexify(hessian: sparse.coo_matrix) -> Convex:
    """A block Cholesky factorisation that turns each pivot's negative eigenvalues positive.

    Blocks couple only to their neighbours, so the work grows in step with the size. A positive
    definite matrix is left as it is, but for a faint floor.
    """
    size, strips = hessian.shape[0], _strips(hessian)
    count, width = strips.shape[:2]
    values, vectors = np.linalg.eigh(strips[0, :, :width])
    worst, downward, couplings = 0.0, np.zeros((count, width)), []
    for i, strip in enumerate(strips):
        if values[0] < worst:
            worst, downward[:] = values[0], 0.0
            downward[i] = vectors[:, 0]
        wanted, links = np.maximum(np.abs(values), _FLATTEST / 2.0), vectors.T @ strip[:, width:]
        following = values, vectors
        for balancing in range(_MOST_BALANCINGS + 1 if i + 1 < count else 0):
            following = np.linalg.eigh(strips[i + 1, :, :width] - (links.T / wanted) @ links)
            # A nearly flat direction here would make the next pivot hugely negative: share it out.
            shared = np.minimum(np.abs(links @ following[1][:, 0]), -following[0][0])
            if balancing == _MOST_BALANCINGS or np.all(shared < 2.0 * wanted):
                break
            wanted = np.maximum(wanted, shared)
        strip[:, :width] += (vectors * (wanted - values)) @ vectors.T
        couplings.append((vectors / wanted) @ links)
        values, vectors = following
    for i in reversed(range(count - 1)):
        downward[i] -= couplings[i] @ downward[i + 1]
    block, row, column = np.nonzero(np.triu(strips))
    entries, row, column = strips[block, row, column], block * width + row, block * width + column
    inside = column < size
    upper = sparse.csc_matrix((entries[inside], (row[inside], column[inside])), (size, size))
    return Convex(upper, downward.ravel()[:size])
