"""The pluggy hooks. Each only registers things; the work is done by ordinary method calls."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any, Protocol

import pluggy

hookspec = pluggy.HookspecMarker("satcap")
hookimpl = pluggy.HookimplMarker("satcap")


class Register(Protocol):
    """What a hook is handed, to call once for each thing that the plugin offers."""

    def __call__(
        self,
        name: str,
        target: Any,
        *,
        summary: str = "",
        capabilities: Collection[str] = (),
        requires: Collection[str] = (),
        install: str = "",
    ) -> None:
        """Offer `target` under `name`.

        `target` may be the text "module:attribute", which is imported only when it is used.
        `requires` lists the modules without which it is unavailable, and `install` is the command
        that gets them.
        """


@hookspec
def satcap_register_propagators(register: Register) -> None:
    """Register factories of `Propagator`s, each with its capabilities."""


@hookspec
def satcap_register_lambert_solvers(register: Register) -> None:
    """Register factories of `LambertSolver`s."""


@hookspec
def satcap_register_ephemerides(register: Register) -> None:
    """Register factories of `Ephemeris` back ends."""


@hookspec
def satcap_register_radiation_models(register: Register) -> None:
    """Register factories of `RadiationModel`s."""


@hookspec
def satcap_register_systems(register: Register) -> None:
    """Register `System`s, each under its planet's name."""


@hookspec
def satcap_register_exporters(register: Register) -> None:
    """Register factories of `Exporter`s."""


@hookspec
def satcap_register_commands(register: Register) -> None:
    """Register Typer command functions, or `typer.Typer` groups."""
