"""The [targeting] table of a mission file, both ways."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from satcap.errors import InputError, field_errors
from satcap.io.sections import Section
from satcap.io.system_table import text
from satcap.mission.targeting import Aim, Maneuver, Targeting
from satcap.model import time
from satcap.model.bodies import Body

TARGETING_KEYS = ("vary", "period", "frame", "steps")
_GOALS = ("altitude", "theta", "b_dot_t", "b_dot_r")
_FLYBY, _BURN = ("flyby", *_GOALS, "near"), ("burn", "at", "vary")


def _read_step(step: Section, find_body: Callable[[Any], Body]) -> Aim | Maneuver:
    keys, others = (_FLYBY, _BURN) if "flyby" in step else (_BURN, _FLYBY)
    if keys[0] not in step or any(key in step for key in others):
        raise InputError(
            f"{step.name}: a step has either the keys {', '.join(_FLYBY)}, or {', '.join(_BURN)}"
        )
    given = {key: step.get(key) for key in keys[1:] if key in step}
    if "flyby" in step:
        with field_errors(f"{step.field('flyby')}: "):
            body = find_body(step.get("flyby"))
    with field_errors(f"{step.name}."):
        return Aim(body, **given) if "flyby" in step else Maneuver(step.get("burn"), **given)


def read_targeting(section: Section, find_body: Callable[[Any], Body]) -> Targeting:
    steps = tuple(_read_step(step, find_body) for step in section.sections("steps", _FLYBY + _BURN))
    given = {key: section.get(key) for key in ("period", "frame") if key in section}
    if "vary" in section:
        given["vary"] = section.get("vary", kind=list)
    with field_errors("targeting."):
        return Targeting(steps, **given)


def _step_table(step: Aim | Maneuver) -> dict[str, Any]:
    if isinstance(step, Maneuver):
        table, key, date = {"burn": text(step.dv), "vary": step.vary}, "at", step.at
    else:
        goals = {key: text(value) for key in _GOALS if (value := getattr(step, key)) is not None}
        table, key, date = {"flyby": step.body.name, **goals}, "near", step.near
    return table if date is None else table | {key: f"{time.iso(time.to_seconds(date))} TDB"}


def targeting_table(targeting: Targeting) -> dict[str, Any]:
    period = {} if targeting.period is None else {"period": text(targeting.period)}
    steps = [_step_table(step) for step in targeting.steps]
    return {"vary": list(targeting.vary), "frame": targeting.frame, **period, "steps": steps}
