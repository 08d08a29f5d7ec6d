"""Derive the built-in radiation model's table from Divine and Garrett's electron coefficients.

The file has a row for each L shell: L, a0 to a3, b0 to b3, c0 to c3, D2 and D3, separated by
commas. The flux becomes a dose behind aluminium, is averaged over a turn of the tilted dipole, and
is fitted with a spline. Distances are in Jupiter's radii, energies in MeV and depths in g/cm2.
"""

from __future__ import annotations

import argparse
import math
from pathlib import Path

import numpy as np
from scipy.interpolate import BSpline, RegularGridInterpolator

from satcap.backends.builtin_radiation import electrons
from satcap.kernels.jit import Array

MOMENT = 4.225e5  # nT, on the equator at one radius
TILT = math.radians(10.77)
DIP_SHELL = 7.2  # its a0 was changed from the printed value, which left a dip; the row is not used
BLEND = (15.0, 17.0)  # the shells between which the belts give way to the current sheet
SHEET_EDGE = 16.0  # nearer the planet, over the poles, the sheet's flux is held at this distance's
SHEET_HINGE = 20.0  # beyond, the sheet lies parallel to the equator
SHEET_SCALE = 2.0
LOBES = 1e-3  # the share of the sheet's flux that is left far from it

STOPPING = 1.6  # MeV cm2/g, lost in collisions by a fast electron in aluminium or silicon
RADIATION_LENGTH = 24.0  # of aluminium
KRAD_PER_MEV_G = 1.602177e-11
EDGES = np.geomspace(0.1, 1000.0, 121)  # of the bins of energy
STIFFNESS = 0.1  # the weight of the control points' third differences, against one sample's misfit


def belt_flux(table: Array, shell: float, field_ratios: Array, energies: Array) -> Array:
    """Electrons per cm2 s above each energy, from all directions, shape (fields, energies).

    `field_ratios` are the local field over the field where the shell meets the magnetic equator.
    """
    row = np.array([np.interp(shell, table[:, 0], column) for column in table.T])
    shell, (a, b, c), (d2, d3) = row[0], row[1:13].reshape(3, 4), row[13:]
    cutoff = 10.0 ** np.interp(math.log10(shell), [0.0, 0.34, 1.2, 2.3], [5.6, 5.6, 6.1, 6.1])
    cosines, weights = np.polynomial.legendre.leggauss(48)
    cosines, weights = cosines[24:], weights[24:]  # of the pitch angle; the other half is the same
    mirror = np.log(field_ratios[:, None] / (1.0 - cosines**2))
    x = np.minimum(mirror / math.log(cutoff * shell**3 / MOMENT), 1.0)[..., None]
    shape = 3.0 * (c - 1.0) ** 2 * x + 3.0 * c * (c - 1.0) * x**2 + c**2 * x**3
    powers = a + (b - a) * shape / (3.0 - 9.0 * c + 7.0 * c**2)
    first, second = np.log10(1 + (energies / d2) ** 2) / 2, np.log10(1 + (energies / d3) ** 3) / 3
    terms = np.array([np.ones_like(energies), first - np.log10(energies), second - first, -second])
    return np.asarray(4.0 * math.pi * weights @ 10.0 ** (powers @ terms))


def sheet_flux(distances: Array, energies: Array) -> Array:
    """As `belt_flux`, in the middle of the current sheet."""
    r = distances[:, None]
    return np.asarray(10.0**7.43 * r**-2.2 * (0.03 * energies + energies**3 / r) ** -0.7)


def path_length(energies: Array) -> Array:
    """How far an electron goes that loses STOPPING + E / RADIATION_LENGTH in each g/cm2."""
    return np.asarray(RADIATION_LENGTH * np.log1p(energies / (STOPPING * RADIATION_LENGTH)))


def depth_dose(energies: Array, depth: float) -> Array:
    """MeV cm2/g left at that depth by an electron that meets the shield squarely.

    Scattering makes the mean depth reached a share of the path: a half when slow, and more when
    fast. The electrons that get through fall off about that depth as exp(-x^4), and each crosses a
    layer on a slant, so that the curve's area is all the energy lost in collisions.
    """
    share = 0.5 + 0.4 * energies / (energies + 10.0)
    reach = share * path_length(energies) / math.gamma(1.25)
    return np.asarray(STOPPING / share * np.exp(-((depth / reach) ** 4)))


def dose_rates(flux: Array) -> Array:
    """krad/s at the centre of a hollow sphere of each shielding, from the flux above `EDGES`."""
    middles = np.sqrt(EDGES[:-1] * EDGES[1:])
    response = np.array([depth_dose(middles, depth) for depth in electrons.SHIELDINGS]).T
    counts = np.maximum(-np.diff(flux), 0.0)  # a fitted spectrum can rise a little with energy
    return np.asarray(KRAD_PER_MEV_G * (counts @ response + flux[:, -1:] * response[-1]))


def averaged_rates(table: Array, distances: Array, latitudes: Array) -> Array:
    """krad/s over one rotation, shape (distances, latitudes, shieldings)."""
    table = table[table[:, 0] != DIP_SHELL]
    shells, log_ratios = np.geomspace(1.0, BLEND[1], 240), np.linspace(0.0, 3.2, 33) ** 2
    belts = [dose_rates(belt_flux(table, shell, np.exp(log_ratios), EDGES)) for shell in shells]
    log_belt = RegularGridInterpolator((shells, log_ratios), np.log(belts))

    phases = (np.arange(36) + 0.5) * math.pi / 36
    sin, cos = np.sin(latitudes)[:, None], np.cos(latitudes)[:, None]
    magnetic = sin * math.cos(TILT) + cos * math.sin(TILT) * np.cos(phases)  # the latitude's sine
    across = np.maximum(1.0 - magnetic**2, 1e-12)
    log_ratio = np.clip(np.log(np.sqrt(1.0 + 3.0 * magnetic**2) / across**3), 0.0, log_ratios[-1])
    rates = []
    for r in np.maximum(distances, 1.0):
        shell = np.minimum(r / across, shells[-1])
        height = r * sin + np.minimum(r * cos, SHEET_HINGE) * math.tan(TILT) * np.cos(phases)
        in_sheet = dose_rates(sheet_flux(np.array([max(r, SHEET_EDGE)]), EDGES))
        log_sheet = np.log(in_sheet * (np.exp(-np.abs(height) / SHEET_SCALE) + LOBES)[..., None])
        step = np.clip((shell - BLEND[0]) / (BLEND[1] - BLEND[0]), 0.0, 1.0)[..., None]
        step = step**2 * (3.0 - 2.0 * step)
        blended = (1.0 - step) * log_belt((shell, log_ratio)) + step * log_sheet
        rates.append(np.exp(blended).mean(axis=1))
    return np.array(rates)


def _smoother(places: Array, count: int) -> Array:
    """The matrix that takes samples at those places to the control points that fit them."""
    basis = BSpline(np.arange(-2.0, count + 2), np.eye(count), 3)(places)
    bends = STIFFNESS * np.diff(np.eye(count), 3, axis=0)
    return np.asarray(np.linalg.solve(basis.T @ basis + bends.T @ bends, basis.T))


def fit(table: Array) -> Array:
    """Control points of the logarithm of the rate, shape (shieldings, rows, columns)."""
    distances = np.geomspace(electrons.NEAREST, electrons.FARTHEST, 4 * electrons.ROWS)
    latitudes = np.arcsin(np.linspace(0.0, 1.0, 4 * electrons.COLUMNS))
    samples = np.log(averaged_rates(table, distances, latitudes)).transpose(2, 0, 1)
    rows = _smoother(electrons.row_at(distances**6), electrons.ROWS)
    columns = _smoother(electrons.column_at(np.sin(latitudes) ** 2), electrons.COLUMNS)
    return np.asarray(rows @ samples @ columns.T)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("coefficients", type=Path, help="the file of coefficients")
    parser.add_argument("--out", type=Path, default=electrons.TABLE_FILE, help="the table to write")
    arguments = parser.parse_args()
    try:
        table = np.loadtxt(arguments.coefficients, delimiter=",", ndmin=2)
    except (OSError, ValueError) as error:
        parser.error(f"cannot read {arguments.coefficients}: {error}")
    if table.shape[1] != 15 or not np.all(np.diff(table[:, 0]) > 0.0):
        parser.error("expected 15 numbers in each row, by rising L")
    header = "Spline control points of ln(krad/s), from tools/fit_radiation.py: see electrons.py."
    np.savetxt(arguments.out, fit(table).reshape(-1, electrons.COLUMNS), "%.3f", header=header)


if __name__ == "__main__":
    main()
