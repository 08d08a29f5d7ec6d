"""What the user may change in a schedule: its burns, their times and the age of their data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import astropy.units as u
from astropy.units import Quantity

from satcap.errors import InputError
from satcap.model.frozen import Frozen
from satcap.model.units import scalar

CLEANUP_TRACKING = 6.0 * u.h


@dataclass(frozen=True, eq=False)
class Guidance(Frozen):
    """Changes to a schedule of maneuvers. What is left out keeps that schedule's default.

    Parameters
    ----------
    corrections : sequence of str, optional
        A custom schedule, by the names of events: a moon, for a correction `wait` after its flyby;
        "insertion" (or the purpose of another designed burn), to re-aim that burn; "trim", for a
        correction `wait` after the insertion; "apoapsis", for a last one there. Each aims at the
        next moon's B-plane, or at the period if no moon is left. With none, the flybys are flown
        blind.
    cutoff : Quantity or str, optional
        How long before a burn its data end: 0 h. The flight-team schedule has 24 h, and less on
        short legs; a value given here holds for every burn.
    wait : Quantity or str, optional
        From an event to its correction: `cutoff`, so that the correction sees its event. The
        flight-team schedule has no such burns.
    cleanup : Quantity or str, optional
        From the last flyby or the insertion to the clean-up burn: 6 h more than `cutoff`. In the
        flight-team schedule it is from each of them, and the default is at least 72 h.
    approach : Quantity or str, optional
        From an approach maneuver to its flyby: 72 h. Only the flight-team schedule has these.

    Examples
    --------
    >>> Guidance(cutoff="2 h").cleanup
    <Quantity 8. h>
    """

    corrections: Sequence[str] | None = None
    cutoff: Quantity = None
    wait: Quantity = None
    cleanup: Quantity = None
    approach: Quantity = None

    def __post_init__(self) -> None:
        given = set()

        def hours(name: str, default: Quantity, least: float = 0.0) -> None:
            if (value := getattr(self, name)) is not None:
                given.add(name)
            value = default if value is None else value
            self._set(**{name: scalar(value, u.h, name, least=least, most=1e5)})

        hours("cutoff", "0 h")
        hours("wait", self.cutoff)
        hours("cleanup", self.cutoff + CLEANUP_TRACKING)
        if self.approach is not None:
            hours("approach", None, least=1.0)
        self._set(_given=frozenset(given))
        names = self.corrections
        if names is None:
            return
        if isinstance(names, str):
            names = names.split(",")
        if not isinstance(names, list | tuple) or not all(isinstance(n, str) for n in names):
            raise InputError("corrections: expected the names of events, as ['Io', 'insertion']")
        names = tuple(name.strip() for name in names if name.strip())
        self._set(corrections=() if [name.casefold() for name in names] == ["none"] else names)

    def _seconds(self, name: str) -> float:
        return float(getattr(self, name).to_value(u.s))

    def _gives(self, name: str) -> bool:
        """Whether the user set that time; schedules differ in their defaults."""
        return name in self.__dict__["_given"]
