"""What plots of classes and of angles need that those of numbers do not."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, LinearSegmentedColormap, ListedColormap, Normalize
from matplotlib.figure import Figure

from grass_geostat.pipeline.kinds import Angles, Classes, Kind
from grass_geostat.report.colours import WHEEL, class_colours
from grass_geostat.report.figures import INK, label, literal
from grass_geostat.runtime.arrays import Floats

MOST_LABELLED = 25


def colouring(kind: Kind) -> dict[str, Any]:
    """Return the keywords that colour values of this kind; none for numbers."""
    if isinstance(kind, Classes):
        edges = np.append(list(kind.labels), max(kind.labels) + 1) - 0.5
        colours = ListedColormap(class_colours(len(kind.labels)))
        return {"cmap": colours, "norm": BoundaryNorm(edges, len(kind.labels))}
    if isinstance(kind, Angles):
        wheel = LinearSegmentedColormap.from_list("wheel", WHEEL)
        return {"cmap": wheel, "norm": Normalize(0, kind.circle.period)}
    return {}


def name_classes(bar: Any, kind: Kind) -> None:
    if isinstance(kind, Classes) and len(kind.labels) <= MOST_LABELLED:
        edges = colouring(kind)["norm"].boundaries
        names = [literal(each[:24]) for each in kind.labels.values()]
        bar.set_ticks((edges[1:] + edges[:-1]) / 2, labels=names, fontsize=8)
        bar.minorticks_off()


def draw_counts(figure: Figure, kind: Kind, values: Floats, column: str) -> None:
    """Fill the left half with a bar for each class, or for each ten degrees."""
    if isinstance(kind, Classes):
        axes: Axes = figure.add_subplot(1, 2, 1)
        counts = [np.count_nonzero(values == code) for code in kind.labels]
        axes.barh(range(len(counts)), counts, color=class_colours(len(counts)))
        label(axes, "Classes", "samples", "")
        names = [literal(each[:24]) for each in kind.labels.values()]
        axes.set_yticks(range(len(counts)), names, fontsize=8)
    elif isinstance(kind, Angles):
        # A rose would have to guess where 0 lies, and which way the angles turn.
        axes, period = figure.add_subplot(1, 2, 1), kind.circle.period
        axes.hist(values % period, np.arange(0, period + 1, 10).tolist(), color=INK, rwidth=0.92)
        axes.set_xticks(np.linspace(0, period, 5))
        label(axes, "Histogram", f"{column}, in degrees", "samples")
