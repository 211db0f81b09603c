"""The variograms, with a model that is dragged by its handles."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from grass_geostat.model.covariance.terms import Model
from grass_geostat.pipeline.editing.draft import ModelDraft
from grass_geostat.pipeline.editing.handles import Handle, dragged, handles_of
from grass_geostat.report.figures import ACCENT, FAINT, INK
from grass_geostat.runtime.errors import GeostatError
from grass_geostat.variogram.cloud import Axis, AxisVariogram
from grass_geostat.window.labels import Labels, title_of
from grass_geostat.window.plot import GREY, WITHIN_REACH, Plot, style

FEW_PAIRS = 30  # below this, a lag is drawn hollow
COUNT_WIDTH = 9  # pixels
COUNT = {"rotation": 90, "ha": "center", "va": "bottom", "size": 7, "color": INK}
AUTOMATIC = {"color": GREY, "linewidth": 1.1, "linestyle": (0, (4, 2))}


class _Grip(NamedTuple):
    panel: int
    handle: Handle
    draft: ModelDraft  # as it was when the button went down
    offset: Any  # from the pointer to the handle, in pixels


class VariogramPlot(Plot):
    def __init__(
        self, figure: Figure, labels: Labels, on_drag: Callable[[ModelDraft, int, bool], None]
    ) -> None:
        """`on_drag` takes the new draft, the term that is held, and whether it was let go."""
        super().__init__(figure)
        self._labels, self._on_drag = labels, on_drag
        self.panels: list[Any] = []
        self.handles: list[list[Handle]] = []
        self._variograms: list[AxisVariogram] = []
        self._draft: ModelDraft | None = None
        self._automatic: Model | None = None
        self._bars: list[Any] = []
        self._artists: list[tuple[Any, ...]] = []
        self._grip: _Grip | None = None
        self._number, self._has_moved = 0, False
        self.canvas.mpl_connect("button_press_event", self._press)
        self.canvas.mpl_connect("motion_notify_event", self._move)
        self.canvas.mpl_connect("button_release_event", self._release)

    @property
    def is_gripped(self) -> bool:
        return self._grip is not None

    def show_model(self, draft: ModelDraft, number: int, axes: list[Axis]) -> None:
        """The curves turn with the model at once; the points follow in `show_lags`."""
        self._draft, self._number = draft, number
        turned = {} if self._grip else {each.name: each for each in axes}
        self._variograms = [
            replace(each, axis=turned.get(each.axis.name, each.axis)) for each in self._variograms
        ]
        self._move_curves()
        if self._rescale():
            self.redraw()
        else:
            self.redraw_moving()

    def show_lags(self, variograms: list[AxisVariogram]) -> None:
        if self._grip:  # whose panel must stay as it is
            return
        earlier, self._variograms = self._variograms, variograms
        if _outline(earlier) != _outline(variograms):
            self._build()
        elif all(map(_are_alike, earlier, variograms)):
            return
        for axes, bars, variogram in zip(self.panels, self._bars, variograms, strict=True):
            for artist in (*axes.collections, *axes.texts, *bars.patches, *bars.texts):
                if not artist.get_animated():
                    artist.remove()
            self._draw_lags(axes, bars, variogram)
        self._move_curves()
        self._rescale()
        self.redraw()

    def show_automatic(self, model: Model) -> None:
        self._automatic = model
        self._move_curves()
        self.redraw_moving()

    def lay_out(self) -> None:
        (width, height), left, gap = self.size, 64, 18
        step = (width - left) / max(len(self.panels), 1)
        for place, (axes, bars) in enumerate(zip(self.panels, self._bars, strict=True)):
            start = left + place * step
            self.place(axes, start, 80, start + step - gap, height - 46)
            self.place(bars, start, 36, start + step - gap, 76)
            self._thin_out(bars)

    def _build(self) -> None:
        top = self.panels[0].get_ylim()[1] if self.panels else 1.0
        self.figure.clear()
        self.moving, self.panels, self._bars, self._artists = [], [], [], []
        for place, variogram in enumerate(self._variograms):
            axes, bars = (self.figure.add_axes((0, 0, 1, 1), label=f"{place}{n}") for n in "ab")
            style(axes, vertical="" if place else "semivariance")
            style(bars, "", self._labels.unit_along(variogram.axis), "" if place else "pairs")
            axes.set(xlim=(0, 1.02 * variogram.longest), ylim=(0, top), xticks=[])
            bars.set(xlim=axes.get_xlim(), yticks=[])
            axes.tick_params(labelleft=place == 0)
            axes.grid(axis="y", color="#edf0f3")
            axes.set_axisbelow(True)
            automatic, curve = axes.plot([], [], [], [], color=ACCENT, linewidth=2)
            automatic.set(**AUTOMATIC)
            marks = axes.scatter([], [], marker="s", linewidths=1.6, clip_on=False, zorder=5)
            title = axes.text(0.5, 1.03, "", transform=axes.transAxes, ha="center", fontsize=9.5)
            self.animated([automatic, curve, marks, title])
            self._artists.append((automatic, curve, marks, title))
            self.panels.append(axes)
            self._bars.append(bars)
        self._draw_legend()
        self.lay_out()

    def _draw_legend(self) -> None:
        keys: dict[str, dict[str, Any]] = {
            "samples": {"marker": "o", "color": INK, "linestyle": ""},
            f"under {FEW_PAIRS} pairs": {"marker": "o", "color": INK, "mfc": "w", "linestyle": ""},
            "model: drag its squares": {"marker": "s", "color": ACCENT, "linewidth": 2},
            "automatic model": AUTOMATIC,
        }
        lines = [Line2D([], [], markersize=5, **each) for each in keys.values()]
        self.figure.legend(
            lines,
            list(keys),
            loc="upper center",
            ncol=4,
            frameon=False,
            fontsize=8,
            borderaxespad=0.2,
            handletextpad=0.4,
        )

    def _draw_lags(self, axes: Any, bars: Any, table: AxisVariogram) -> None:
        if not len(table):
            text = "No pairs in this direction.\nWiden the cone or the lags."
            axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", color=GREY, size=9)
            return
        faces = np.where(table.pairs < FEW_PAIRS, "white", INK)
        axes.scatter(table.distance, table.gamma, 24, faces, edgecolors=INK, linewidths=0.9)
        width = 0.7 * table.longest / max(len(table), 15)
        corners = [(each - width / 2, each + width / 2) for each in table.distance]
        heights = np.outer(table.pairs, [0, 1, 1, 0]).ravel()
        bars.fill(np.repeat(corners, 2), heights, color=FAINT, linewidth=0)
        bars.set_ylim(0, table.pairs.max())
        for distance, pairs in zip(table.distance, table.pairs.tolist(), strict=True):
            text = f"{pairs / 1000:.0f}k" if pairs >= 10_000 else str(pairs)
            bars.text(distance, 0.06 * table.pairs.max(), text, **COUNT)
        self._thin_out(bars)

    def _thin_out(self, bars: Any) -> None:
        """Hide the counts that would run into the one before."""
        last = -np.inf
        for text in bars.texts:
            place = bars.transData.transform(text.get_position())[0] * 100 / self.figure.dpi
            text.set_visible(place - last >= COUNT_WIDTH)
            last = place if text.get_visible() else last

    def _move_curves(self) -> None:
        assert self._draft is not None
        self.handles = []
        for variogram, (automatic, curve, marks, title) in zip(
            self._variograms, self._artists, strict=True
        ):
            for line, model in ((curve, self._draft.model), (automatic, self._automatic)):
                if model:
                    line.set_data(variogram.curve(model))
            handles = handles_of(self._draft, variogram.axis.direction, variogram.longest)
            marks.set_offsets([(each.distance, each.gamma) for each in handles])
            faces = [ACCENT if each.number == self._number else "white" for each in handles]
            marks.set(facecolor=faces, edgecolor=ACCENT, sizes=[55])
            title.set_text(title_of(variogram.axis))
            self.handles.append(handles)

    def _rescale(self) -> bool:
        """Keep the points and the curves in view, and tell whether the axes changed."""
        if not self.panels:
            return False
        tops = [float(np.max(curve.get_ydata())) for _, curve, *_ in self._artists]
        for table in filter(len, self._variograms):
            is_sound = table.pairs >= min(FEW_PAIRS, np.median(table.pairs))
            tops.append(float(table.gamma[is_sound].max()))
        needed, top = max(tops) or 1.0, self.panels[0].get_ylim()[1]
        if self._grip or 1.05 * needed <= top <= 1.4 * needed or not np.isfinite(needed):
            return False
        for axes in self.panels:
            axes.set_ylim(0, 1.15 * needed)
        return True

    def _nearest(self, event: Any) -> _Grip | None:
        grips = [
            _Grip(place, handle, self._draft, offset)
            for place, (axes, handles) in enumerate(zip(self.panels, self.handles, strict=True))
            for handle in handles
            for offset in [axes.transData.transform(handle[1:3]) - (event.x, event.y)]
            if self._draft and np.hypot(*offset) <= WITHIN_REACH * self.figure.dpi / 100
        ]
        return min(grips, key=lambda each: np.hypot(*each.offset), default=None)

    def _press(self, event: Any) -> None:
        self._grip = self._nearest(event) if event.button == 1 else None
        self._has_moved = False

    def _move(self, event: Any) -> None:
        if self._grip:
            self._has_moved = True
            self._on_drag(self._dragged(self._grip, event), self._grip.handle.number, False)
        else:
            self.point(self._nearest(event) is not None)

    def _release(self, event: Any) -> None:
        if grip := self._grip:
            self._grip = None
            draft = self._dragged(grip, event) if self._has_moved else grip.draft
            self._on_drag(draft, grip.handle.number, True)

    def _dragged(self, grip: _Grip, event: Any) -> ModelDraft:
        to_data = self.panels[grip.panel].transData.inverted()
        distance, gamma = to_data.transform(grip.offset + np.array([event.x, event.y]))
        try:
            lag = self._variograms[grip.panel].axis.direction
            return dragged(grip.draft, grip.handle, lag, float(distance), float(gamma))
        except GeostatError:  # beyond what a model may have
            return self._draft or grip.draft


def _outline(variograms: list[AxisVariogram]) -> list[tuple[str, float]]:
    return [(each.axis.name, each.longest) for each in variograms]


def _are_alike(one: AxisVariogram, other: AxisVariogram) -> bool:
    return len(one) == len(other) and np.allclose(one.gamma, other.gamma, atol=0)
