"""The preview of the map and of its error."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from grass_geostat.geometry.samples import subsample
from grass_geostat.pipeline.editing.preview import Cut, Preview, PreviewRegion
from grass_geostat.report.colours import ColourScale
from grass_geostat.report.figures import literal
from grass_geostat.runtime.arrays import Floats
from grass_geostat.window.labels import Labels
from grass_geostat.window.plot import WITHIN_REACH, Plot, colour_bar, short, style

MOST_DRAWN = 1500  # samples
BESIDE = 62  # pixels for a colour bar and its numbers
TICKS = np.linspace(0, 1, 5)  # places on a colour bar
MARK = "#ff2bd1"  # in neither of the maps' colours


class MapPlot(Plot):
    def __init__(
        self,
        figure: Figure,
        region: PreviewRegion,
        labels: Labels,
        on_pick: Callable[[int], None],
    ) -> None:
        super().__init__(figure)
        self._region, self._on_pick = region, on_pick
        prepared, titles = labels.variable.prepared, labels.maps
        self._titles = titles
        # The samples bound the colours, which wild extrapolation would use up.
        self._span = prepared.mapped.min(), prepared.mapped.max()
        self._is_probability = prepared.scaling.threshold is not None
        self._cut, self._rows = Cut(), np.zeros(0, dtype=np.int64)
        self._picked: int | None = None
        self.panels = [figure.add_axes((0, 0, 1, 1), label=title) for title in titles]
        self._scales = [figure.add_axes((0, 0, 0.1, 1), label=str(each)) for each in range(2)]
        self._shape: float | None = None  # the maps' height over their width
        self._images, self._dots, self._marks, self._bars = [], [], [], []
        for axes, scale, title, colours in zip(
            self.panels, self._scales, titles, ("viridis", "magma"), strict=True
        ):
            empty = np.full((1, 1), np.nan)
            image = axes.imshow(
                empty,
                colours,
                vmin=0,
                vmax=1,
                origin="lower",
                interpolation="nearest",
                aspect="auto",
            )
            style(axes, title)
            axes.set_facecolor("#f3f5f7")
            axes.ticklabel_format(style="plain", useOffset=False)
            axes.locator_params("x", nbins=3)
            axes.spines[:].set_visible(False)
            self._images.append(image)
            self._bars.append(colour_bar(image, scale, "vertical"))
            self._dots += axes.plot([], [], "o", mfc="white", mec="black", mew=0.4)
            self._marks += axes.plot([], [], "o", ms=15, mfc="none", mec=MARK, mew=2.5)
        self.animated(self._marks)
        self.canvas.mpl_connect("button_press_event", self._press)
        self.lay_out()
        for axes in figure.axes:  # until the first preview
            axes.set_visible(False)

    def lay_out(self) -> None:
        width, height = self.size
        margins = np.array([8, 8] if self._shape else [44, 22])  # a section has numbered axes
        room = (np.array([width / 2 - BESIDE, height - 24]) - margins).clip(10)
        sides = (
            np.minimum(room, room[::-1] * [1 / self._shape, self._shape]) if self._shape else room
        )
        for place, (axes, scale) in enumerate(zip(self.panels, self._scales, strict=True)):
            left, bottom = (room - sides) / 2 + margins + (place * width / 2, 0)
            right, top = left + sides[0], bottom + sides[1]
            self.place(axes, left, bottom, right, top)
            middle, half = (bottom + top) / 2, max(0.45 * sides[1], 40)
            self.place(scale, right + 7, middle - half, right + 15, middle + half)

    def show(self, preview: Preview, cut: Cut, is_sketch: bool) -> None:
        region, rows = self._region, self._region.rows_near(cut)
        self._cut, self._rows = cut, rows
        spots = np.unique(region.places[rows][:, cut.shown_axes], axis=0)
        size = 3.2 if len(spots) < 300 else 1.6
        spots = spots[subsample(len(spots), MOST_DRAWN)]
        for axes, dots, title in zip(self.panels, self._dots, self._titles, strict=True):
            axes.title.set_text(literal(title) + " (rough first look)" * is_sketch)
            dots.set(data=spots.T, markersize=size, markeredgewidth=0.4 * (size > 2))
            axes.set(xlim=preview.extent[:2], ylim=preview.extent[2:])
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_visible(cut.axis != 2)
        self._paint(preview)
        left, right, bottom, top = preview.extent
        self._shape = region.aspect * (top - bottom) / (right - left) if cut.axis == 2 else None
        self.lay_out()
        for axes in self.figure.axes:
            axes.set_visible(True)
        self._move_marks()
        self.redraw()

    def _paint(self, preview: Preview) -> None:
        layers = preview.estimate.clip(*self._span), preview.standard_error
        scales = list(map(ColourScale.suiting, layers))
        if self._is_probability:
            scales = [ColourScale.linear(0, 1), ColourScale.linear(0, 0.5)]
        for image, bar, cells, scale in zip(self._images, self._bars, layers, scales, strict=True):
            image.set(data=scale.place_of(cells), extent=preview.extent)
            bar.set_ticks(TICKS, labels=_numbers(scale.values_at(TICKS)))

    def mark(self, row: int | None) -> None:
        self._picked = row
        self._move_marks()
        self.redraw_moving()

    def _move_marks(self) -> None:
        rows = [] if self._picked is None else [self._picked]
        for mark in self._marks:
            mark.set_data(self._region.places[rows][:, self._cut.shown_axes].T)

    def _press(self, event: Any) -> None:
        """Of the samples under the pointer, pick the nearest to this level and time."""
        if event.inaxes not in self.panels or not len(self._rows):
            return
        region, cut, places = self._region, self._cut, self._region.places[self._rows]
        spots = event.inaxes.transData.transform(places[:, cut.shown_axes])
        pixels = np.hypot(*(spots - (event.x, event.y)).T).round()
        depth = np.abs(places[:, cut.axis] - cut.position) if region.is_volume else pixels
        wait = np.abs(places[:, -1] - cut.time) if len(region.times) else pixels
        if pixels.min() <= WITHIN_REACH:
            self._on_pick(int(self._rows[np.lexsort((wait, depth, pixels))[0]]))


def _numbers(ticks: Floats) -> list[str]:
    """Use as few digits as tell each tick from its neighbours."""
    steps = np.abs(np.gradient(ticks)) + 1e-7 * np.abs(ticks).max() + 1e-300
    digits = int(np.clip(np.log10(np.max(np.abs(ticks) / steps) + 1) + 2, 2, 7))
    return [short(each if abs(each) > 1e-6 * steps.max() else 0.0, digits) for each in ticks]
