"""Back ends (ephemerides, propagators, Lambert solvers, radiation models) and their registry."""
