"""Plots of the validation: estimates against measurements, and whether probabilities come true."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special

from grass_geostat.geometry.samples import subsample
from grass_geostat.report import figures
from grass_geostat.report.colours import ColourScale
from grass_geostat.report.figures import ACCENT, CALM, FAINT, INK, label, new_figure
from grass_geostat.report.outcome import Outcome
from grass_geostat.report.quantity import with_unit
from grass_geostat.runtime.arrays import Floats
from grass_geostat.validation.kind_validation import AngleValidation
from grass_geostat.validation.map_error import MapError
from grass_geostat.validation.scores import Validation
from grass_geostat.validation.skill import Reliability


def errors_figure(outcome: Outcome, alone: Validation, of_map: MapError | None) -> Figure:
    """`of_map` adds the panel of the intervals."""
    figure = new_figure(figures.PAGE_WIDTH if of_map else 6.2, 3.1)
    agreement, normal, *others = figure.subplots(1, 2 + bool(of_map))
    some = alone.take(subsample(len(alone.rows), figures.MOST_POINTS))
    style = {"s": figures.dot_size(len(some.rows)) / 2, "color": INK, "alpha": 0.6, "linewidths": 0}
    if isinstance(some, AngleValidation):  # the circle is cut opposite the mean
        mean = some.circle.turns(np.array(some.circle.mean(some.observed)), 0.0)
        observed = mean + some.circle.turns(some.observed, mean)
        some = replace(some, observed=observed, estimate=observed + some.residual)
    agreement.scatter(some.observed, some.estimate, **style)
    ends = [some.observed.min(), some.observed.max()]
    agreement.plot(ends, ends, color=ACCENT, linewidth=1)
    names = (with_unit(each, outcome.unit) for each in ("measured", "estimated"))
    label(agreement, "Each sample, from the others", *names)
    both = np.append(some.observed, some.estimate)
    if ColourScale.suiting(both).name != "linear" and np.nanmin(both) > 0:
        figures.plain_logarithms(agreement, "xy")
    scores = -np.sort(some.zscore[np.isfinite(some.zscore)])[::-1]
    normal.scatter(
        special.ndtri((np.arange(len(scores)) + 0.5) / max(len(scores), 1)), scores, **style
    )
    normal.plot([-3, 3], [-3, 3], color=ACCENT, linewidth=1)
    label(normal, "Shape of the errors", "expected z-score", "z-score of the measurement")
    if of_map:
        _draw_intervals(others[0], of_map)
    return figure


def _draw_intervals(axes: Axes, found: MapError) -> None:
    stated, (least, most) = np.linspace(1, 99, 50), found.thirds()
    for name, validation, style in (
        ("whole map", found.validation, {"color": INK}),
        ("least variable third", least, {"color": CALM, "linestyle": "--", "linewidth": 1}),
        ("most variable third", most, {"color": "#8a8a8a", "linestyle": ":"}),
    ):
        sizes = np.abs(validation.zscore[np.isfinite(validation.zscore)])
        held = np.sort(200 * special.ndtr(sizes) - 100).searchsorted(stated) / max(len(sizes), 1)
        axes.plot(stated, 100 * held, label=name, **style)
    axes.plot([0, 100], [0, 100], color=ACCENT, linewidth=1, zorder=0)
    label(axes, "Do the intervals hold?", "stated interval [%]", "samples within it [%]")
    axes.legend(frameon=False, fontsize=7.5, loc="lower right", handlelength=1.4, borderpad=0)


def reliability_figure(tests: dict[str, tuple[Floats, Floats]], event: str) -> Figure:
    """Each test has what happened, as 1 or 0, and the probability that was stated."""
    figure = new_figure(0.6 + 4 * len(tests), 3.6)
    panels = figure.subplots(1, len(tests), squeeze=False, sharey=True)[0]
    for axes, (name, cases) in zip(panels, tests.items(), strict=True):
        found = Reliability.of(*cases)
        hits = found.happened * found.counts  # Jeffreys's 90% interval of each share
        low, high = special.betaincinv(hits + 0.5, found.counts - hits + 0.5, [[0.05], [0.95]])
        axes.plot([0, 1], [0, 1], color=ACCENT, linewidth=1)
        axes.vlines(found.stated, low, high, color=FAINT, linewidth=4)
        axes.plot(found.stated, found.happened, "o", color=INK)
        for stated, happened, count in zip(*found, strict=True):
            axes.annotate(
                f"{count:,}",
                (stated, happened),
                xytext=(5, -9),
                textcoords="offset points",
                fontsize=8,
            )
        label(
            axes,
            f"Reliability: {name}",
            "stated probability",
            f"share that {event}" * (axes is panels[0]),
        )
        axes.set(xlim=(-0.04, 1.1), ylim=(-0.08, 1.04))
    return figure
