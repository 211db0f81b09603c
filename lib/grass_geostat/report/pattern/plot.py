"""The picture of v.nnstat."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from grass_geostat.geometry.globe import turn_east_of
from grass_geostat.pattern.observed import ObservedPattern
from grass_geostat.pattern.randomness import PatternTests
from grass_geostat.pattern.statistics.curves import Curve
from grass_geostat.pattern.statistics.distances import some_rows
from grass_geostat.pattern.statistics.local import LocalTests
from grass_geostat.report.figures import ACCENT, FAINT, INK, label, literal, new_figure
from grass_geostat.report.pattern.map import draw_map, short
from grass_geostat.report.pattern.text import mixing_in_words, null_model_in_words

if TYPE_CHECKING:
    from grass_geostat.pattern.places.heatmap import Heatmap
    from grass_geostat.pattern.places.hotspots import Hotspot

# The legend keeps its background, because it may overlap the envelope.
LEGEND: dict[str, Any] = {"edgecolor": "none", "fontsize": 9}


def draw_pattern(name: str, results: PatternTests, local: LocalTests | None) -> Figure:
    pattern, curves = results.tested.pattern, results.curves
    columns = 3 if curves.cross else 2
    rows = math.ceil((4 + len(curves.cross)) / columns)
    figure = new_figure(1.5 + 4.2 * columns, 0.8 + 3.8 * rows)
    figure.get_layout_engine().set(wspace=0.08)  # type: ignore[union-attr,call-arg]
    figure.suptitle(_title(name, results))

    def panel(place: int, **options: Any) -> Axes:
        return figure.add_subplot(rows, columns, place, **options)

    draw_map(panel(1, projection="3d" if pattern.dimensions == 3 else None), pattern, local)
    distance = "distance r along the routes" if pattern.routes else "distance r"
    quantity = "share of points with a neighbour within r"
    _draw_curve(axes := panel(2), curves.nearest, "random patterns")
    label(axes, "Nearest neighbour distances", distance, quantity)
    axes.legend(**LEGEND)
    _draw_curve(axes := panel(3), curves.ripley, "random patterns")
    label(axes, "Ripley's L: above the band is clustered", distance, "L(r) - r")
    _draw_curve(axes := panel(4), curves.correlation, "random patterns")
    label(
        axes,
        "Pair correlation: above the band is clustered",
        distance,
        "pairs, over those by chance",
    )
    for place, (names, curve) in enumerate(curves.cross.items(), 5):
        _draw_curve(axes := panel(place), curve, "shuffled labels")
        pair = " and ".join(map(short, names))
        title = f"Cross-type L of {pair}:\nbelow the band, they avoid each other"
        label(axes, title, distance, "L(r) - r")
        if place == 5:
            axes.legend(**LEGEND)
    return figure


def draw_places(
    pattern: ObservedPattern, heatmap: "Heatmap | None", hotspots: Sequence["Hotspot"]
) -> Figure:
    """A volume is seen from above, with the highest value along each vertical."""
    figure, ellipsoid = new_figure(8, 6), pattern.projection.ellipsoid
    axes, corners = figure.add_subplot(), np.concatenate(pattern.outline())
    low, high, points = corners.min(axis=0), corners.max(axis=0), pattern.points
    points = turn_east_of(points, low[0]) if ellipsoid else points
    if heatmap:
        sides = list(map(np.linspace, low, high, (250, 250, 12)))
        places = np.stack(np.meshgrid(*sides), axis=-1).reshape(-1, len(sides))
        values = np.fmax.reduce(heatmap(places).reshape(250, 250, -1), axis=2)
        image = axes.pcolormesh(*sides[:2], values, cmap="YlOrBr", vmin=0, rasterized=True)
        figure.colorbar(image, label="relative risk" if pattern.density else "points per unit size")
    axes.plot(*points[some_rows(len(points), 3000), :2].T, ".", color=INK, markersize=2)
    for rank, spot in enumerate(hotspots, 1):
        ring = spot.rings(ellipsoid)[0][:, :2]
        ring = turn_east_of(ring, low[0] - 90) if ellipsoid else ring
        axes.fill(*ring.T, fill=False, edgecolor="black")
        axes.annotate(str(rank), ring[len(ring) // 8])
    axes.set_aspect(1 / max(0.2, np.cos(np.radians(points[:, 1].mean()))) if ellipsoid else 1)
    axes.ticklabel_format(useOffset=False, style="plain")
    label(axes, "Where the points are dense", *(("longitude", "latitude") if ellipsoid else "xy"))
    return figure


def _title(name: str, results: PatternTests) -> str:
    pattern, test = results.pattern, results.test
    null_model = null_model_in_words(pattern.null_model, bool(pattern.rounding))
    ratio = f"corrected ratio {test.ratio_corrected:.3f}"
    if test.ratio_geometric is not None:
        ratio = f"ratio of geometric means {test.ratio_geometric:.3f}"
    title = f"{literal(name)}: {test.pattern} ({ratio}, p = {test.p_value:.2g})"
    title += f",\ncompared with {null_model}"
    if mixing := results.mixing:
        title += f"\n{mixing_in_words(mixing.pattern)} (p = {mixing.p_value:.2g})"
    return title


def _draw_curve(axes: Axes, curve: Curve, others: str) -> None:
    axes.fill_between(curve.radii, curve.low, curve.high, color=FAINT, label=f"95% of {others}")
    axes.plot(curve.radii, curve.expected, "--", color=INK, linewidth=1, label="their mean")
    axes.plot(curve.radii, curve.observed, color=ACCENT, label="these points")
