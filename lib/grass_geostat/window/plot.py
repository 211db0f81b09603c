"""What the window's plots share: quick layout and quick redrawing."""

from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_tools import Cursors
from matplotlib.figure import Figure

from grass_geostat.report.figures import literal
from grass_geostat.report.formats import rounded

GREY, SMALL = "#6b7480", 8.5
WITHIN_REACH = 14  # pixels between the pointer and what it picks


class Plot:
    """A figure on a canvas. Its `moving` artists are redrawn without the rest."""

    def __init__(self, figure: Figure) -> None:
        self.figure = figure
        self.canvas: Any = figure.canvas  # an Agg canvas, and a control of the window
        self.moving: list[Artist] = []
        self._background: Any = None
        self._is_pointing = False
        self.canvas.mpl_connect("draw_event", self._keep_background)
        self.canvas.mpl_connect("resize_event", lambda _: self.lay_out())

    def lay_out(self) -> None:
        """Place the axes. Matplotlib's own layout would double the time of each drawing."""
        raise NotImplementedError

    @property
    def size(self) -> tuple[float, float]:
        """In hundredths of an inch, which are pixels on a usual screen."""
        width, height = self.figure.get_size_inches() * 100
        return width, height

    def place(self, axes: Axes, left: float, bottom: float, right: float, top: float) -> None:
        width, height = self.size
        sides = max(right - left, 1) / width, max(top - bottom, 1) / height
        axes.set_position((left / width, bottom / height, *sides))

    def redraw(self) -> None:
        self._background = None
        self.canvas.draw_idle()

    def redraw_moving(self) -> None:
        if self._background is None:
            self.canvas.draw_idle()
            return
        self.canvas.restore_region(self._background)
        self._draw_moving()
        self.canvas.blit()

    def point(self, is_over_something: bool) -> None:
        """Show a hand where a click would do something."""
        if is_over_something != self._is_pointing:
            self._is_pointing = is_over_something
            self.canvas.set_cursor(Cursors.HAND if is_over_something else Cursors.POINTER)

    def animated(self, artists: Sequence[Artist]) -> None:
        for artist in artists:
            artist.set_animated(True)
        self.moving += artists

    def _keep_background(self, _: object) -> None:
        self._background = self.canvas.copy_from_bbox(self.figure.bbox)
        self._draw_moving()

    def _draw_moving(self) -> None:
        for artist in self.moving:
            self.figure.draw_artist(artist)


def style(axes: Axes, title: str = "", horizontal: str = "", vertical: str = "") -> None:
    axes.set_title(literal(title), fontsize=9.5, pad=5, y=1.0)
    axes.set_xlabel(literal(horizontal), fontsize=SMALL, labelpad=2, color=GREY)
    axes.set_ylabel(literal(vertical), fontsize=SMALL, labelpad=2, color=GREY)
    axes.tick_params(labelsize=8, length=2.5, pad=2, colors=GREY)
    axes.locator_params(nbins=4)
    for side, spine in axes.spines.items():
        spine.set(color=GREY, linewidth=0.6, visible=side in ("left", "bottom"))


def colour_bar(image: Any, axes: Any, orientation: str) -> Any:
    bar = axes.figure.colorbar(image, axes, orientation=orientation)
    style(axes)
    axes.spines[:].set_visible(False)
    return bar


def short(value: float, digits: int = 3) -> str:
    """Write 53900, as it would be typed."""
    return rounded(value, digits).replace(",", "")
