"""What all plots share. They need no display, and leave pyplot's state alone."""

import math
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from grass_geostat.report.formats import rounded

INK, ACCENT, FAINT, CALM = "#1f4e79", "#c8501e", "#c9d3dc", "#2a9d8f"
PAGE_WIDTH = 8.6  # inches of a figure that fills the page, where its text prints at 8 points
MOST_POINTS = 5000  # in a scatter plot

# Only the modules draw. A matplotlibrc with text.usetex, for one, would fail every plot.
mpl.rcdefaults()


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), dpi=110, layout="constrained")


def literal(text: str) -> str:
    """Keep a user's name from being read as a formula."""
    return text.replace("$", r"\$")


def label(axes: Axes, title: str, horizontal: str, vertical: str) -> None:
    axes.set_title(literal(title), fontsize=10.5)
    axes.set_xlabel(literal(horizontal), fontsize=9.5)
    axes.set_ylabel(literal(vertical), fontsize=9.5)
    axes.tick_params(labelsize=9)
    axes.locator_params(nbins=6)
    for side in ("top", "right"):
        axes.spines[side].set_visible(False)


def plain_logarithms(axes: Axes, which: str) -> None:
    """Make "x", "y" or both axes logarithmic, with ordinary numbers on them."""
    for name in which:
        getattr(axes, f"set_{name}scale")("log")
        axis = getattr(axes, f"{name}axis")
        low, high = axis.get_view_interval()
        steps = (1,) if high > 300 * low else (1, 3) if high > 30 * low else (1, 2, 5)
        axis.set_major_locator(LogLocator(subs=steps, numticks=5 if len(steps) == 1 else 20))
        axis.set_major_formatter(lambda value, _place: rounded(value))
        axis.set_minor_formatter(NullFormatter())


def dot_size(count: int) -> float:
    return min(max(6000 / max(count, 1), 4), 36)


def legend_below(figure: Figure, keys: dict[str, Any]) -> None:
    """Put one legend under all panels, where it hides nothing."""
    if keys:
        columns = 5 if figure.get_figwidth() >= PAGE_WIDTH else 4
        style: dict[str, Any] = {
            "ncol": columns,
            "frameon": False,
            "fontsize": 8.5,
            "columnspacing": 1.2,
        }
        figure.legend(list(keys.values()), list(map(literal, keys)), loc="lower center", **style)
        gap = (0.08 + 0.2 * math.ceil(len(keys) / columns)) / figure.get_figheight()
        figure.set_layout_engine("constrained", rect=(0, gap, 1, 1 - gap))
