"""What all plots share. They need no display, and leave pyplot's state alone."""

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

INK, ACCENT, FAINT, CALM = "#1f4e79", "#c8501e", "#c9d3dc", "#2a9d8f"

# Only the modules draw. A matplotlibrc with text.usetex, for one, would fail every plot.
matplotlib.rcdefaults()


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), dpi=110, layout="constrained")


def literal(text: str) -> str:
    """Keep a user's name from being read as a formula."""
    return text.replace("$", r"\$")


def label(axes: Axes, title: str, horizontal: str, vertical: str) -> None:
    axes.set_title(literal(title), fontsize=11)
    axes.set_xlabel(literal(horizontal))
    axes.set_ylabel(literal(vertical))
    axes.locator_params(nbins=6)
    for side in ("top", "right"):
        axes.spines[side].set_visible(False)
