"""Labels that cover neither one another nor the marks that they name."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from numpy.typing import NDArray
from scipy.spatial import KDTree

from satcap.kernels.jit import Array

_PAD = 1.5  # points
_AROUND = np.array([(1, 0), (-1, 0), (1, 1), (-1, -1), (1, -1), (-1, 1), (0, 1), (0, -1)], float)
_AROUND /= np.linalg.norm(_AROUND, axis=1, keepdims=True)
_GAPS = 5.0, 13.0, 22.0, 32.0, 44.0  # points


class Labels:
    """For axes whose place and limits are final. A label that finds no room is left out."""

    def __init__(self, axes: Axes) -> None:
        self.axes, figure = axes, axes.figure
        self._renderer = FigureCanvasAgg(figure).get_renderer()  # type: ignore[arg-type]
        self._point = figure.dpi / 72.0
        self._taken = np.empty((0, 2, 2))

    def shows(self, points: Array) -> NDArray[np.bool_]:
        """Which of the points (n, 2) are within the axes."""
        lower, upper = self.axes.viewLim.get_points()
        return np.asarray(np.all((lower <= points) & (points <= upper), axis=1))

    def runs(self, points: Array, within: float) -> list[range]:
        """The points' indices, in runs that each stay `within` so many points of their first."""
        pixels, starts = self.axes.transData.transform(points), [0]
        for index, place in enumerate(pixels):
            if not np.linalg.norm(place - pixels[starts[-1]]) <= within * self._point and index:
                starts.append(index)
        return list(map(range, starts, [*starts[1:], len(points)]))

    def keep_clear(self, points: Array, radius: float) -> None:
        """Leave so many points of room around each."""
        centres = self.axes.transData.transform(points[self.shows(points)])
        boxes = np.stack([centres - radius * self._point, centres + radius * self._point], axis=1)
        self._taken = np.concatenate([self._taken, boxes])

    def _claim(self, centres: Array, half: Array) -> int | None:
        """Take the first of the places, in pixels, that is free."""
        frame = self.axes.bbox
        for index, box in enumerate(np.stack([centres - half, centres + half], axis=1)):
            clash = np.all((box[0] < self._taken[:, 1]) & (self._taken[:, 0] < box[1]), axis=1)
            if frame.contains(*box[0]) and frame.contains(*box[1]) and not clash.any():
                self._taken = np.concatenate([self._taken, [box]])
                return index
        return None

    def _text(self, text: str, style: dict[str, Any]) -> tuple[Any, Array]:
        """The label, not yet placed, and half its size in pixels."""
        ground = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 0.6}
        label = self.axes.text(
            1.0, 1.0, text, ha="center", va="center", bbox=ground, parse_math=False, **style
        )
        size = np.array(label.get_window_extent(self._renderer).size)
        return label, size / 2.0 + _PAD * self._point

    def along(self, text: str, points: Array, others: Array, **style: Any) -> None:
        """Centred on the first of a curve's points (n, 2) that has room.

        It keeps off the `others`, the points of other curves, where it can: on a crossing it would
        seem to name either.
        """
        if not len(points := points[self.shows(points)]):
            return
        (label, half), pixels = self._text(text, style), self.axes.transData.transform
        if len(others := others[self.shows(others)]):
            gaps, _ = KDTree(pixels(others)).query(pixels(points))
            points = points[np.argsort(-np.minimum(gaps, 1.2 * half.max()), kind="stable")]
        index = self._claim(pixels(points), half)
        if index is None:
            label.remove()
        else:
            label.set_position(points[index])

    def beside(self, text: str, point: Array, **style: Any) -> None:
        """As near to the point as there is room, with a line to it from farther off."""
        if not self.shows(point[np.newaxis])[0]:
            return
        label, half = self._text(text, style)
        shifts = np.vstack([_AROUND * (half + gap * self._point) for gap in _GAPS])
        centres = self.axes.transData.transform(point) + shifts
        if (index := self._claim(centres, half)) is None:
            label.remove()
            return
        place = self.axes.transData.inverted().transform(centres[index])
        label.set_position(place)
        if index >= len(_AROUND):
            self.axes.plot(*np.transpose([point, place]), color="0.35", linewidth=0.5, zorder=4)
