"""Stage 3: a capture as an itinerary among the real moons (Scott et al., section 4.1)."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from satcap.capture.phasing import Opportunity
from satcap.capture.setting import LEAD, Setting
from satcap.corrector.problem import Variable
from satcap.errors import NoSolutionError
from satcap.itinerary import conic, limits
from satcap.itinerary.plan import Coast, Itinerary
from satcap.itinerary.shooting import OpenGapError
from satcap.itinerary.steps import (
    ApproachStep,
    ApsisStep,
    BurnStep,
    FlybyStep,
    Step,
    free_state,
    log_radius,
)
from satcap.kernels import flyby
from satcap.kernels import phase_free as kernel
from satcap.kernels.jit import Array
from satcap.model.bodies import Body
from satcap.model.time import utc_minute
from satcap.model.trajectory import CORRECTION, INSERTION, Event, Flyby
from satcap.model.units import DAY

# The cost (m,) of changes (m, 3) in the excess velocity, all in km/s.
Price = Callable[[Array], Array]

_REACH = DAY


class _Stop(NamedTuple):
    """A flyby of `moon` or, with none, the burn. `theta` is about the moons' pole."""

    moon: Body | None
    time: float
    before: Array
    after: Array
    radius: float = 0.0
    theta: float = 0.0


def _step(setting: Setting, stop: _Stop) -> Step:
    if (moon := stop.moon) is None:
        return BurnStep(
            **free_state(stop.time, stop.before),
            origin=setting.system.planet,
            dv=Variable(stop.after[3:] - stop.before[3:], 1.0),
            purpose=INSERTION,
            reach=_REACH,
            limits=(limits.AT_APSIS, limits.periapsis_above(setting.mu, setting.floor)),
        )
    lowest, highest = setting.flyby_radii(moon)
    return FlybyStep.of(
        moon,
        stop.time,
        stop.before[3:] - setting.dynamics.body_states(moon, stop.time)[3:],
        log_radius=log_radius(stop.radius, lowest, highest, f"{moon.name}'s altitude", 2.0),
        theta=Variable(stop.theta, 2.0),
        pole=setting.pole,
        reach=2.0 * _REACH,
    )


def _itinerary(setting: Setting, stops: list[_Stop], price: Price | None = None) -> Itinerary:
    """From the asymptote, which a `price` allows it to leave, to the first apoapsis."""
    mu, forces, steps = setting.mu, setting.mission.forces, [_step(setting, s) for s in stops]
    first = replace(steps[0], time=steps[0].time._replace(limit="the arrival window"))
    steps[0] = replace(first, time=first.time.within(*setting.window))
    if len(steps) == 1:  # hold the date and the plane: nothing fixes them, and moons would attract
        plane = () if setting.mission.tour else (limits.in_plane(mu, setting.unaided_normal),)
        steps[0] = replace(first, time=first.time.held(), limits=first.limits + plane)
    ends = {"origin": setting.system.planet, **free_state(stops[0].time, stops[0].before)}
    asymptote = limits.has_asymptote(mu, setting.v_inf)
    approach = ApproachStep(**ends, reach=3.0 * _REACH, limits=(asymptote,))
    if price is not None:
        approach = replace(approach, limits=(), cost=lambda step: price(asymptote.residual(step)))
    goals = limits.AT_APSIS, limits.has_period(mu, setting.period)
    apoapsis = ApsisStep(**ends, reach=0.25 * setting.period, limits=goals)
    coasts = Coast(forces, LEAD, LEAD), *[Coast(forces)] * len(steps)
    return Itinerary((approach, *steps, apoapsis), coasts, setting.almanac)


def _from_the_anchor(setting: Setting, capture: Itinerary, dv: Array) -> Itinerary:
    """With a correction at the mission's approach state, in place of the asymptote."""
    assert setting.anchor is not None
    correction = BurnStep(
        **{name: variable.held() for name, variable in free_state(*setting.anchor).items()},
        origin=setting.system.planet,
        dv=Variable(dv, 1.0),
        purpose=CORRECTION,
    )
    coast = Coast(setting.mission.forces, rough_forces=setting.mission._forces_without_moons)
    return replace(capture.with_step(0, correction), coasts=(coast, *capture.coasts[1:]))


def _first_guess(opportunity: Opportunity) -> list[_Stop]:
    """The phase-free capture, turned about the pole and tied to the real moons by Lambert arcs."""
    setting, points = opportunity._setting, opportunity.estimate._points
    turn = float(np.mean(opportunity._errors)) if opportunity._errors.size else 0.0
    axes = setting.axes @ Rotation.from_euler("z", turn).as_matrix()
    if not opportunity.sequence.moons:  # roll it about the asymptote
        normal = axes @ np.cross(*points[0, kernel.POSITION : kernel.AFTER].reshape(2, 3))
        along, wanted = setting.v_inf / np.linalg.norm(setting.v_inf), setting.unaided_normal
        roll = math.atan2(np.cross(normal, wanted) @ along, normal @ wanted)
        axes = Rotation.from_rotvec(roll * along).as_matrix() @ axes
    r, before, after = (
        points[:, i : i + 3] @ axes.T for i in (kernel.POSITION, kernel.BEFORE, kernel.AFTER)
    )
    moons = [*opportunity.sequence.inbound, None, *opportunity.sequence.outbound]
    times = opportunity._time + points[:, kernel.TIME]
    for i in opportunity.estimate._problem.flyby_rows:
        r[i] = setting.dynamics.body_states(moons[i], times[i])[:3]
    short_way = r[:-1, 0] * r[1:, 1] > r[:-1, 1] * r[1:, 0]  # no arc here reaches 180 degrees
    arcs = setting.backends.solve_lambert(setting.mu, r[:-1], r[1:], np.diff(times), 0, short_way)
    after[:-1], before[1:] = (velocities[:, 0] for velocities in arcs)
    aims = opportunity.estimate._problem.level_stops[:, kernel.CLOSEST], points[:, kernel.THETA]
    states = np.hstack([r, before]), np.hstack([r, after])
    return [_Stop(*stop) for stop in zip(moons, times, *states, *aims, strict=True)]


def _obstacle(setting: Setting, capture: Itinerary, error: OpenGapError) -> str:
    """What physically stands in the way, read from where the nearest fit falls short.

    Only two things can: the periapsis limit, and a flyby that has no burn between it and the next
    one to make up for what it cannot turn.
    """
    steps, too_low = capture.steps, error.broken.get(limits.LOWEST_PERIAPSIS, 0.0)
    pairs = [i for i in range(len(error.gaps)) if steps[i].at_body and steps[i + 1].at_body]
    if pairs:
        worst = max(pairs, key=lambda i: float(np.linalg.norm(error.gaps[i])))
        if (size := np.linalg.norm(error.gaps[worst])) > too_low:
            vertical = abs(error.gaps[worst] @ setting.pole) > size / math.sqrt(2.0)
            moon, following = steps[worst].name, steps[worst + 1].name
            way = "north or south" if vertical else "in the moons' plane"
            return f"at its altitude, {moon} cannot turn the craft {way} to meet {following}"
    if too_low:
        floor = setting.system.in_radii(setting.floor)
        return f"the moons can be met only with a periapsis below {floor}"
    return str(error)


def _optimum(setting: Setting, capture: Itinerary) -> Itinerary:
    try:
        return conic.optimize(capture)
    except OpenGapError as error:
        raise NoSolutionError(_obstacle(setting, capture, error)) from None


def _clear_of_the_moons(setting: Setting, capture: Itinerary) -> Itinerary:
    """An unaided capture, with its burn held where it is best with no moons to drift to."""
    index, burn = capture.insertion
    x, y, z = np.cross(burn.position.guess, burn.velocity.guess).tolist()
    held = [] if setting.mission.tour else [limits.in_plane(setting.mu, (x, y, z))]
    if (radius := math.hypot(*burn.position.guess)) > 1.001 * setting.floor:
        held.append(limits.at_distance(radius))
    free = _step(setting, _Stop(None, burn.time.guess, *conic.states(capture, index)))
    return capture.with_step(
        index, replace(free, time=free.time.held(), limits=(*free.limits, *held))
    )


def _corrected(setting: Setting, capture: Itinerary) -> Itinerary:
    """The capture and the correction that leads to it from the approach state, at their least."""
    index, burn = capture.insertion
    if unaided := len(capture.steps) == 3:
        free = _step(setting, _Stop(None, burn.time.guess, *conic.states(capture, index)))
        capture = capture.with_step(index, replace(free, time=free.time.within(*setting.window)))
    try:
        capture = conic.optimize(_from_the_anchor(setting, capture, np.zeros(3)))
    except OpenGapError as error:
        raise NoSolutionError(f"no correction at the approach state leads there: {error}") from None
    if np.isnan(limits.incoming_v_inf(setting.mu, conic.states(capture, 1)[0][np.newaxis])).any():
        size = math.hypot(*capture.steps[0].variables["dv"].guess)
        raise NoSolutionError(
            f"that date takes a correction of {size:.1f} km/s, a capture in itself"
        )
    return _clear_of_the_moons(setting, capture) if unaided else capture


def refine(
    opportunity: Opportunity, setting: Setting | None = None, price: Price | None = None
) -> Itinerary:
    """The patched-conic capture of least burn near an opportunity, in its own setting or another.

    With a `price`, it may leave the setting's asymptote at that cost.
    """
    setting = setting or opportunity._setting
    try:
        capture = _optimum(setting, _itinerary(setting, _first_guess(opportunity), price))
        return _corrected(setting, capture) if setting.anchor else capture
    except NoSolutionError as reason:
        when, error = utc_minute(opportunity._time)[:10], opportunity.phase_error.value
        raise NoSolutionError(f"on {when}, {error:.1f} deg out of phase, {reason}") from None


def itinerary_of(setting: Setting, events: tuple[Event, ...]) -> Itinerary:
    """The itinerary behind a patched-conic capture's first event and its encounters."""
    start, *encounters = events
    stops = []
    for event in encounters:
        stop = _Stop(None, event.state.tdb_seconds, event.state.to_array(), event.state_after())
        if isinstance(event, Flyby):
            radius = float((event.altitude + event.body.radius).value)
            theta = flyby.angle_towards(
                tuple(event.v_inf.value), tuple(event.dv.value), setting.pole
            )
            stop = stop._replace(moon=event.body, radius=radius, theta=theta)
        stops.append(stop)
    capture = conic.with_ends_placed(_itinerary(setting, stops))
    if setting.anchor is None:
        return capture
    capture = _from_the_anchor(setting, capture, (start.state_after() - start.state.to_array())[3:])
    return _clear_of_the_moons(setting, capture) if len(stops) == 1 else capture
