"""Derivatives of a batched function, by central differences."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from satcap.kernels.jit import Array


def stencil(steps: Array) -> Array:
    """Offsets (2 n + 1, n) from a point: none, then a step up each axis, then a step down each."""
    return np.vstack([np.zeros(steps.size), np.diag(steps), -np.diag(steps)])


def slopes(values: Array, steps: Array) -> Array:
    """The derivatives (..., n, k) from values (..., 2 n + 1, k) on the `stencil` of `steps`."""
    up, down = values[..., 1 : steps.size + 1, :], values[..., steps.size + 1 :, :]
    return np.asarray((up - down) / (2.0 * steps[:, np.newaxis]))


def differentiate(
    function: Callable[[Array], Array], x: Array, steps: Array
) -> tuple[Array, Array]:
    """A batched function's value (k,) at x (n,), and its Jacobian (k, n)."""
    values = function(x + stencil(steps))
    return values[0], slopes(values, steps).T
