"""Lambert arcs between bodies, from which the studies seed their itineraries."""

from __future__ import annotations

import numpy as np

from satcap.backends.choice import Backends
from satcap.kernels.jit import Array


def lambert_arcs(
    backends: Backends, mu: float, start: Array, end: Array, seconds: Array, revs: range
) -> tuple[Array, Array]:
    """Excess velocities at both ends of the arcs between bodies' states (..., 6), which broadcast.

    Each is (..., arcs, 3): one arc with no full revolution, and two for any other number in `revs`.
    They are NaN where there is none, as where `seconds` is NaN. Arcs go round the way that the
    first body does.
    """
    shape, posed = seconds.shape, seconds > 0.0
    pole = np.cross(start[..., :3], start[..., 3:])
    start, end, pole = (
        np.broadcast_to(a, (*shape, a.shape[-1]))[posed] for a in (start, end, pole)
    )
    normal = np.cross(start[:, :3], end[:, :3])
    # Near 180 degrees an arc is so steep that ICRF's north and the orbit's disagree about it.
    northward = np.einsum("ij,ij->i", normal, pole) * normal[:, 2] > 0.0
    found, first = np.full((2, *shape, 2 * len(revs) - (0 in revs), 3), np.nan), 0
    for count in revs if len(start) else ():
        ends = backends.solve_lambert(
            mu, start[:, :3], end[:, :3], seconds[posed], count, northward
        )
        last = first + (2 if count else 1)
        for excess, velocity, body in zip(found, ends, (start, end), strict=True):
            excess[posed, first:last] = velocity - body[:, None, 3:]
        first = last
    return found[0], found[1]
