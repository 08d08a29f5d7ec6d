"""One example of every hook. Targets are text, so that they are imported only when used."""

from satcap.plugin import Register, hookimpl


@hookimpl
def satcap_register_ephemerides(register: Register) -> None:
    register(
        "late",
        "satcap_template.ephemeris:LateMoons",
        summary="The built-in moons, late along their orbits: late:SECONDS",
    )


@hookimpl
def satcap_register_propagators(register: Register) -> None:
    register(
        "conic",
        "satcap_template.solvers:ConicPropagator",
        summary="Two-body coasts by Kepler's equation",
    )


@hookimpl
def satcap_register_lambert_solvers(register: Register) -> None:
    register(
        "universal",
        "satcap_template.solvers:UniversalSolver",
        summary="Universal variables, for less than one revolution",
        requires=["scipy"],
        install="pip install scipy",
    )


@hookimpl
def satcap_register_radiation_models(register: Register) -> None:
    register(
        "margin",
        "satcap_template.radiation:WithMargin",
        summary="The built-in dose, times a factor: margin:FACTOR",
    )


@hookimpl
def satcap_register_exporters(register: Register) -> None:
    register("events", "satcap_template.exporter:EventsExporter", summary="The events, as JSON")


@hookimpl
def satcap_register_systems(register: Register) -> None:
    register("Pluto", "satcap_template.pluto:PLUTO_SYSTEM", summary="Charon")


@hookimpl
def satcap_register_commands(register: Register) -> None:
    register("moons", "satcap_template.command:moons", summary="List a planet's moons.")
