"""Each sample against its estimate from the others. A click picks one."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from grass_geostat.geometry.samples import subsample
from grass_geostat.pipeline.editing.outliers import OUTLYING, outliers_of
from grass_geostat.report.figures import ACCENT, INK, plain_logarithms
from grass_geostat.validation.scores import Validation
from grass_geostat.window.map_plot import MARK
from grass_geostat.window.plot import GREY, WITHIN_REACH, Plot, style

MOST_DRAWN = 3000
WIDE = 10  # a ratio of the highest value to the lowest that calls for logarithmic axes


class ValidationPlot(Plot):
    def __init__(
        self, figure: Figure, is_transformed: bool, on_pick: Callable[[int], None]
    ) -> None:
        super().__init__(figure)
        self._is_transformed, self._on_pick = is_transformed, on_pick
        self._picked: int | None = None
        self._rows, self._points = np.zeros(0, dtype=np.int64), np.zeros((0, 2))
        self._is_outlier = np.zeros(0, dtype=bool)
        self.axes = axes = figure.add_axes((0, 0, 1, 1))
        style(axes, "Each sample, left out in turn", "measured", "estimated")
        self._diagonal = axes.plot([], [], color=GREY, linewidth=0.8)[0]
        self._usual = axes.plot([], [], "o", color=INK, alpha=0.45, mew=0)[0]
        self.outliers = axes.plot([], [], "o", color=ACCENT, ms=6, mec="white", mew=0.6)[0]
        self._note = axes.text(0.03, 0.99, "", transform=axes.transAxes, va="top", size=8)
        self._note.set(color=ACCENT, path_effects=[withStroke(linewidth=3, foreground="white")])
        self._mark = axes.plot([], [], "o", ms=13, mfc="none", mec=MARK, mew=2, clip_on=False)[0]
        self.animated([self._mark])
        self.canvas.mpl_connect("button_press_event", self._press)
        self.canvas.mpl_connect("motion_notify_event", self._move)
        self.lay_out()
        axes.set_visible(False)  # until the first validation

    def lay_out(self) -> None:
        width, height = self.size
        self.place(self.axes, 58, 36, width - 12, height - 24)

    def show(self, validation: Validation) -> None:
        found = validation.take(np.flatnonzero(np.isfinite(validation.residual)))
        self._rows, self._points = found.rows, np.column_stack([found.observed, found.estimate])
        if not len(found.rows):
            return
        self.axes.set_visible(True)
        outlying = outliers_of(found)
        self._is_outlier = np.isin(np.arange(len(found.rows)), outlying)
        usual = self._points[subsample(len(found.rows), MOST_DRAWN)]
        self._usual.set(data=usual.T, markersize=4 if len(usual) < 500 else 2.2)
        self.outliers.set_data(self._points[outlying].T)
        text = f"● over {OUTLYING:g} standard errors off: {len(outlying)}\n    click one to find it"
        self._note.set_text(text if len(outlying) else "")
        self._scale_axes(float(self._points.min()), float(self._points.max()))
        self.mark(self._picked, False)
        self.redraw()

    def mark(self, row: int | None, is_drawn: bool = True) -> None:
        self._picked = row
        self._mark.set_data(self._points[self._rows == row].T)
        if is_drawn:
            self.redraw_moving()

    def _scale_axes(self, low: float, high: float) -> None:
        axes, is_wide = self.axes, self._is_transformed and 0 < WIDE * low < high
        margin = 0.05 * (high - low) or 1.0
        limits = (low / 1.2, high * 1.2) if is_wide else (low - margin, high + margin)
        axes.set(xscale="linear", yscale="linear", xlim=limits, ylim=limits)
        axes.locator_params(nbins=4)
        self._diagonal.set_data(limits, limits)
        if is_wide:
            plain_logarithms(axes, "xy")

    def _nearest(self, event: Any) -> int | None:
        """An outlier wins over the crowd around it."""
        if not len(self._rows):
            return None
        pixels = np.hypot(*(self.axes.transData.transform(self._points) - (event.x, event.y)).T)
        best = int(np.argmin(pixels - WITHIN_REACH / 2 * self._is_outlier))
        return int(self._rows[best]) if pixels[best] <= WITHIN_REACH else None

    def _move(self, event: Any) -> None:
        self.point(self._nearest(event) is not None)

    def _press(self, event: Any) -> None:
        if (row := self._nearest(event)) is not None:
            self._on_pick(row)
