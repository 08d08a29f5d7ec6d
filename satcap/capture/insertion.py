"""What a mission may ask of its insertion: an inclination, and a burn away from periapsis."""

from __future__ import annotations

import math
from types import SimpleNamespace

import numpy as np

from satcap.capture.setting import Setting
from satcap.corrector.problem import Role
from satcap.itinerary.limits import Limit
from satcap.itinerary.path import FlownPath
from satcap.kernels import kepler
from satcap.kernels.jit import Array, Vector
from satcap.model import frames

INCLINATION, BURN_OFFSET = "the inclination", "the burn's offset"
# An inclination has no slope at 0 or 180 degrees, so those are met to within this, in radians.
_NEARLY_LEVEL = math.radians(0.05)
# What a radian of inclination and a second of offset count for, in km/s.
_PER_RADIAN, _PER_SECOND = 5.0, 3e-5


def equator_pole(setting: Setting) -> Array:
    planet = setting.system.planet
    return np.array(frames.frame_pole("equator", planet, setting.epoch))


def inclinations(states: Array, pole: Array) -> Array:
    """In radians, of states (..., 6)."""
    normal = np.cross(states[..., :3], states[..., 3:])
    return np.asarray(np.arctan2(np.linalg.norm(np.cross(normal, pole), axis=-1), normal @ pole))


def wanted_inclinations(setting: Setting) -> tuple[float, float] | None:
    """The lowest and the highest, in radians."""
    if setting.mission.inclination is None:
        return None
    lowest, highest = np.radians(setting.mission.inclination.value).tolist()
    return min(lowest, math.pi - _NEARLY_LEVEL), max(highest, _NEARLY_LEVEL)


def unaided_inclination(setting: Setting) -> float | None:
    """That of a capture with no flyby, if it cannot be the one that it would take unasked."""
    if (wanted := wanted_inclinations(setting)) is None:
        return None
    normal = np.array(setting.unaided_normal)
    own = math.acos(np.clip(normal @ equator_pole(setting) / np.linalg.norm(normal), -1.0, 1.0))
    # It keeps a little inside a range, as the planet's bulge and the moons tilt it.
    spare = min(_NEARLY_LEVEL, 0.5 * (wanted[1] - wanted[0]))
    allowed = min(max(own, wanted[0] + spare), wanted[1] - spare)
    return None if allowed == own else allowed


def turns_the_plane(setting: Setting) -> bool:
    """Whether no plane through the asymptote has the inclination, or only just."""
    inclination, along = unaided_inclination(setting), setting.v_inf / np.linalg.norm(setting.v_inf)
    declination = math.asin(min(abs(float(along @ equator_pole(setting))), 1.0))
    if inclination is None:
        return False
    return min(inclination, math.pi - inclination) < declination + 10.0 * _NEARLY_LEVEL


def unaided_normals(setting: Setting) -> list[Vector]:
    """Of the planes through the asymptote that come nearest the inclination: over each pole."""
    if (inclination := unaided_inclination(setting)) is None:
        return [setting.unaided_normal]
    along, pole = setting.v_inf / np.linalg.norm(setting.v_inf), equator_pole(setting)
    aside = np.cross(pole, along)
    if (reach := float(np.linalg.norm(aside))) < 1e-6:
        return [setting.unaided_normal]
    up = float(np.clip(math.cos(inclination) / reach, -1.0, 1.0))
    # Short of the plane itself, the burn has to turn the orbit; a lean picks where.
    lean = max(math.sqrt(1.0 - up * up), 0.02)
    normals = (up * np.cross(along, aside) + way * lean * aside for way in (-1.0, 1.0))
    return [(x / reach, y / reach, z / reach) for x, y, z in normals]


def inclination_limits(setting: Setting, held: float | None = None) -> tuple[Limit, ...]:
    """On the capture's last encounter. An inclination may be `held` within the mission's range."""
    if (wanted := wanted_inclinations(setting)) is None:
        return ()
    pole, (lowest, highest) = equator_pole(setting), wanted if held is None else (held, held)

    def limit(angle: float, way: float, role: Role) -> Limit:
        def margin(found: Array) -> Array:
            spare = 0.0 if role is Role.ZERO else 1e-7
            scale = _PER_RADIAN / max(math.sin(angle), 0.02)
            return np.asarray(way * scale * (math.cos(angle) - np.cos(found)) - spare)

        return Limit(
            INCLINATION,
            lambda step: margin(inclinations(step.after, pole)),
            role,
            flown=lambda path: float(margin(inclinations(path.leaving, pole))),
        )

    if lowest == highest:
        return (limit(lowest, 1.0, Role.ZERO),)
    ends = [(lowest, 1.0)] * (lowest > 0.0) + [(highest, -1.0)] * (highest < math.pi)
    return tuple(limit(angle, way, Role.NOT_NEGATIVE) for angle, way in ends)


def offset_limits(setting: Setting) -> tuple[Limit, ...]:
    """On the burn: its middle comes the mission's `burn_offset` after the closest approach."""
    if setting.mission.burn_offset is None:
        return ()
    seconds = float(setting.mission.burn_offset.to_value("s"))

    def residual(step: SimpleNamespace) -> Array:
        passing = np.ascontiguousarray(step.before if seconds >= 0.0 else step.after)
        return _PER_SECOND * (kepler.time_since_periapsis(setting.mu, passing) - seconds)

    def flown(path: FlownPath) -> float:
        return _PER_SECOND * (path.mid_burn - path.periapsis.time - seconds)

    limit = Limit(BURN_OFFSET, residual, flown=flown)
    # An impulse at the periapsis of its arriving arc is there exactly, whatever it does next.
    return (limit if seconds or setting.mission.engine else limit._replace(flown=None),)
