"""The picture of v.nnstat."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Line3DCollection

from grass_geostat.geometry.globe import turn_east_of
from grass_geostat.geometry.samples import subsample
from grass_geostat.pattern.charts import GlobeChart
from grass_geostat.pattern.clark_evans import Verdict
from grass_geostat.pattern.curves import Curve
from grass_geostat.pattern.study import Study
from grass_geostat.report.figures import ACCENT, FAINT, INK, label, literal, new_figure

MOST_POINTS = 20_000
MOST_FACES = 3000


def draw_pattern(
    name: str, study: Study, verdict: Verdict, nearest: Curve, ripley: Curve
) -> Figure:
    figure = new_figure(13.5, 4.6)
    figure.get_layout_engine().set(wspace=0.08)  # type: ignore[union-attr,call-arg]
    figure.suptitle(
        f"{literal(name)}: {verdict.pattern} (corrected ratio "
        f"{verdict.ratio_corrected:.3f}, p = {verdict.p_value:.2g})"
    )
    _draw_points(
        figure.add_subplot(1, 3, 1, projection="3d" if study.dimensions == 3 else None), study
    )
    panels = [
        (nearest, "Nearest neighbour distances", "share of points with a neighbour within r"),
        (ripley, "Ripley's L: above the band is clustered", "L(r) - r"),
    ]
    for place, (curve, title, quantity) in enumerate(panels, 2):
        axes = figure.add_subplot(1, 3, place)
        axes.fill_between(
            curve.radii, curve.low, curve.high, color=FAINT, label="95% of random patterns"
        )
        axes.plot(curve.radii, curve.expected, "--", color=INK, linewidth=1, label="their mean")
        axes.plot(curve.radii, curve.observed, color=ACCENT, label="these points")
        label(axes, title, "distance r", quantity)
        if curve is nearest:
            axes.legend(frameon=False, loc="lower right", fontsize=9)
    return figure


def _draw_points(axes: Any, study: Study) -> None:
    points = study.points[subsample(len(study.points), MOST_POINTS)]
    names, aspect = ("x", "y"), 1.0
    if isinstance(study.chart, GlobeChart):
        points = turn_east_of(points, study.chart.middle_longitude - 180)
        names, aspect = (
            ("longitude", "latitude"),
            1 / max(0.2, np.cos(np.radians(points[:, 1].mean()))),
        )
    rings = [np.vstack([ring, ring[:1]]) for ring in study.outline()[:MOST_FACES]]
    axes.scatter(*points.T, s=np.clip(2500 / len(points), 0.4, 16), color=ACCENT, linewidths=0)
    if study.dimensions == 2:
        for ring in rings:
            axes.plot(*ring.T, color=INK, linewidth=1)
        axes.set_aspect(aspect, adjustable="datalim")
    else:
        axes.add_collection3d(Line3DCollection(rings, colors=INK, linewidths=0.6))
        axes.auto_scale_xyz(*np.concatenate(rings).T, had_data=True)
        axes.tick_params(labelsize=8)
    shown = f"{len(points):,} of the " if len(points) < len(study.points) else ""
    label(
        axes,
        f"{shown}{len(study.points):,} points in their window",
        *(names if study.dimensions == 2 else ("", "")),
    )
    axes.locator_params(nbins=4)
    axes.ticklabel_format(useOffset=False, style="plain")
