"""The radiation that a capture takes: its rates, an estimate on conics, and a limit on it."""

from __future__ import annotations

import math
from functools import partial
from types import SimpleNamespace

import numpy as np

from satcap.corrector.problem import Role
from satcap.errors import InputError, NoSolutionError, field_errors
from satcap.itinerary.limits import Limit
from satcap.itinerary.path import FlownPath, Rates
from satcap.kernels.jit import Array
from satcap.mission.mission import Mission
from satcap.model.units import DAY

DOSE_LIMIT = "the dose limit"
# About what it costs at Jupiter to cut the dose by a factor of e, km/s.
_SCALE = 0.1
# A pass is summed out to about so many planetary radii, or so many times its own distance.
_FAR_RADII, _FAR_DISTANCES = 40.0, 4.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(14)


def dose_rates(mission: Mission) -> Rates | None:
    """In krad/s behind the mission's shielding; None if the radiation model lacks the planet."""
    planet, backends = mission.planet.planet, mission.backends
    if not backends.has_dose(planet):
        return None
    return partial(backends.dose_rates, planet, shielding=mission.radiation.shielding.value)


def profile_rates(mission: Mission) -> Rates | None:
    """Of the ranking's `dose_profile`, for each second; None if it has none."""
    if not (profile := mission.ranking.dose_profile):
        return None
    radii, levels = np.log([(radius.value, rate) for radius, rate in profile]).T
    slopes = np.diff(levels) / np.diff(radii)

    def rates(times: Array, positions: Array) -> Array:
        distances = np.log(np.linalg.norm(positions, axis=1))
        piece = np.clip(np.searchsorted(radii, distances) - 1, 0, radii.size - 2)
        return np.asarray(np.exp(levels[piece] + slopes[piece] * (distances - radii[piece])) / DAY)

    return rates


def ranked_rates(mission: Mission) -> Rates | None:
    """What a ranking by radiation sums: the mission's own profile, or else the dose."""
    if mission.ranking._has_own_profile(mission.planet):
        return profile_rates(mission)
    return dose_rates(mission) or profile_rates(mission)


def require_dose(mission: Mission, field: str) -> None:
    if dose_rates(mission) is None:
        raise InputError(
            f"{field}: needs a dose, and the radiation model {mission.backends.radiation!r} does "
            f"not cover {mission.planet.name}"
        )


def check_radiation(mission: Mission) -> None:
    """Refuse now what the radiation model cannot serve, and not midway through a design."""
    if mission.radiation.max_dose is not None:
        require_dose(mission, "radiation.max_dose")
    if mission.ranking.by == "radiation" and not mission.ranking.dose_profile:
        require_dose(mission, "ranking.by")
    if (rates := dose_rates(mission)) is not None:
        with field_errors("radiation."):
            rates(np.zeros(1), np.full((1, 3), mission.planet.planet.radius.value))


def pass_exposure(mission: Mission, rates: Rates, burn: SimpleNamespace) -> Array:
    """The rates summed along the conics into and out of burns, by Gauss's rule in true anomaly."""
    planet, count = mission.planet.planet, len(burn.time)
    mu, states = float(planet.mu.value), np.vstack([burn.before, burn.after])
    distance = np.linalg.norm(states[:, :3], axis=1, keepdims=True)
    outward = states[:, :3] / distance
    climb = np.einsum("ij,ij->i", outward, states[:, 3:])[:, np.newaxis]
    across = states[:, 3:] - climb * outward
    momentum = distance * np.linalg.norm(across, axis=1, keepdims=True)
    p = momentum**2 / mu
    e_cos, e_sin = p / distance - 1.0, momentum * climb / mu
    e, start = np.hypot(e_cos, e_sin), np.arctan2(e_sin, e_cos)
    far = np.hypot(_FAR_RADII * float(planet.radius.value), _FAR_DISTANCES * distance)
    way = np.repeat([-1.0, 1.0], count)[:, np.newaxis]
    sweep = way * np.arccos(np.clip((p / far - 1.0) / e, -1.0, 1.0)) - start
    swept = sweep * (_NODES + 1.0) / 2.0
    radii = p / (1.0 + e * np.cos(start + swept))
    places = (radii * np.cos(swept))[..., None] * outward[:, None]
    places += (radii * np.sin(swept) * distance / momentum)[..., None] * across[:, None]
    times = np.tile(burn.time, 2).repeat(_NODES.size)
    seconds = radii**2 / momentum * np.abs(sweep) * _WEIGHTS / 2.0
    sums = np.sum(rates(times, places.reshape(-1, 3)).reshape(radii.shape) * seconds, axis=1)
    return np.asarray(sums[:count] + sums[count:])


def dose_limits(mission: Mission) -> tuple[Limit, ...]:
    """On the burn: the capture takes no more than what the rest of the path leaves of the limit."""
    if mission.radiation.max_dose is None:
        return ()
    rates, most = dose_rates(mission), float(mission.radiation.max_dose.value) * (1.0 - 1e-6)
    assert rates is not None

    def residual(step: SimpleNamespace) -> Array:
        return np.asarray(_SCALE * np.log(most / pass_exposure(mission, rates, step)))

    def flown(path: FlownPath) -> float:
        capture = path.integral(rates, path.capture_end)
        if (later := path.integral(rates) - capture) >= most:
            raise NoSolutionError(
                f"the tour alone takes {later:,.0f} krad, over {DOSE_LIMIT} of {most:,.4g} krad"
            )
        return _SCALE * math.log((most - later) / capture)

    return (Limit(DOSE_LIMIT, residual, Role.NOT_NEGATIVE, flown=flown),)
