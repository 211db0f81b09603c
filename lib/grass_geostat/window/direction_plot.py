"""The variogram map, on which the model's direction is turned."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.patheffects import withStroke

from grass_geostat.pipeline.editing.draft import ModelDraft
from grass_geostat.report.figures import ACCENT
from grass_geostat.runtime.arrays import Floats
from grass_geostat.window.plot import GREY, Plot, colour_bar, short, style

RIM = 1.1  # where the handles lie; the longest lag is 1
CIRCLE = np.linspace(0, 2 * np.pi, 121)


class DirectionPlot(Plot):
    def __init__(self, figure: Figure, on_drag: Callable[[ModelDraft, int, bool], None]) -> None:
        super().__init__(figure)
        self._on_drag, self._number, self._longest = on_drag, 0, 1.0
        self._draft: ModelDraft | None = None
        self._gripped: ModelDraft | None = None
        self.axes = axes = figure.add_axes((0, 0, 1, 1))
        self._scale = figure.add_axes((0, 0, 1, 0.1))
        self._image = axes.imshow([[np.nan]], "YlGnBu", origin="lower", extent=(-1, 1, -1, 1))
        self._image.set_clip_path(Circle((0, 0), 1, transform=axes.transData))
        colour_bar(self._image, self._scale, "horizontal")
        axes.set(xlim=(-1.2, 1.2), ylim=(-1.2, 1.2), aspect="equal")
        axes.set_axis_off()
        style(axes, "Variogram map: drag to turn")
        for text, x, y in (("N", 0, 1.11), ("E", 1.11, 0), ("S", 0, -1.13), ("W", -1.13, 0)):
            axes.text(x, y, text, ha="center", va="center", fontsize=8, color=GREY)
        outline: dict[str, Any] = {
            "color": ACCENT,
            "path_effects": [withStroke(linewidth=3.4, foreground="w")],
        }
        self._ellipse = axes.plot([], [], linewidth=1.8, **outline)[0]
        self._axis = axes.plot([], [], "s-", linewidth=1.2, markersize=7, **outline)[0]
        self.animated([self._ellipse, self._axis])
        self.canvas.mpl_connect("button_press_event", self._press)
        self.canvas.mpl_connect("motion_notify_event", self._move)
        self.canvas.mpl_connect("button_release_event", self._release)
        self.lay_out()

    def lay_out(self) -> None:
        width, height = self.size
        self.place(self.axes, 4, 48, width - 4, height - 24)
        self.place(self._scale, 36, 36, width - 36, 44)

    def show_lags(self, cells: Floats, longest: float) -> None:
        """Take the variogram map out to this distance, from south to north."""
        known = cells[np.isfinite(cells)]
        low, high = np.quantile(known, [0.01, 0.95]) if len(known) else (0, 1)
        self._image.set(data=cells, clim=(low, high))
        style(self._scale, horizontal=f"semivariance; the rim is at {short(longest)}")
        self._longest = longest
        self._move_ellipse()
        self.redraw()

    def show_model(self, draft: ModelDraft, number: int) -> None:
        self._draft, self._number = draft, number
        self._move_ellipse()
        self.redraw_moving()

    def _move_ellipse(self) -> None:
        """An ellipse that would not fit is shrunk, and drawn dashed."""
        if self._draft is None:
            return
        term = self._draft.term(self._number)
        ranges = np.array([term.range, term.minor_range]) / self._longest
        is_true = ranges.max() <= 1 and term.family.amplitude == "psill"
        if not is_true:
            ranges = 1.0 * np.isinf(ranges) if np.isinf(ranges).any() else ranges / ranges.max()
            ranges *= 0.92
        turn = np.exp(1j * math.radians(term.azimuth))
        ellipse = turn * (ranges[0] * np.cos(CIRCLE) + 1j * ranges[1] * np.sin(CIRCLE))
        self._ellipse.set(data=(ellipse.real, ellipse.imag), linestyle="-" if is_true else "--")
        self._ellipse.set_visible(not term.is_nugget)
        ends = turn * np.array([-1, 1])
        self._axis.set(data=(ends.real, ends.imag))
        self._axis.set_visible(self._draft.is_anisotropic and not term.is_nugget)

    def _pointer(self, event: Any) -> complex:
        return complex(*self.axes.transData.inverted().transform((event.x, event.y)))

    def _press(self, event: Any) -> None:
        if event.button == 1 and self._number and abs(self._pointer(event)) <= RIM:
            self._gripped = self._draft
            self._turn(event, False)

    def _move(self, event: Any) -> None:
        self.point(abs(self._pointer(event)) <= RIM)
        self._turn(event, False)

    def _release(self, event: Any) -> None:
        self._turn(event, True)
        self._gripped = None

    def _turn(self, event: Any, is_done: bool) -> None:
        if draft := self._gripped:
            # Either end of the axis may be gripped; a dipping one must not flip over.
            old = draft.term(self._number).azimuth
            angle = (np.degrees(np.angle(self._pointer(event))) - old + 90) % 180 - 90
            self._on_drag(draft.turned(self._number, round(old + angle)), self._number, is_done)
