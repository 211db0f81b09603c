"""Plots of the data, the validation and the maps."""

from dataclasses import replace
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special
from scipy.spatial import cKDTree

from grass_geostat.decisions.design import Design
from grass_geostat.geometry.globe import turn_east_of
from grass_geostat.geometry.samples import subsample
from grass_geostat.pipeline.kinds import Angles, Classes, Kind
from grass_geostat.pipeline.variable.local_models import Ellipse
from grass_geostat.report import kind_plots
from grass_geostat.report.figures import ACCENT, CALM, FAINT, INK, label, literal, new_figure
from grass_geostat.report.outcome import Outcome, Picture
from grass_geostat.runtime.arrays import Floats
from grass_geostat.validation.kind_validation import AngleValidation, ClassValidation
from grass_geostat.validation.map_error import MapError
from grass_geostat.validation.scores import Validation

MOST_POINTS = 5000
MOST_MARKED = 1000  # more samples than this would hide the map


def data_figure(outcome: Outcome) -> Figure:
    figure, values, kind = new_figure(10.5, 4.2), outcome.values, outcome.kind
    if isinstance(kind, Angles):
        values = values % kind.circle.period
    if kind.name == "number":
        _draw_histogram(figure.add_subplot(1, 2, 1), outcome)
    else:
        kind_plots.draw_counts(figure, kind, values, outcome.column)
    plan = figure.add_subplot(1, 2, 2)
    shown = subsample(len(values), MOST_POINTS)
    shown = shown[np.argsort(values[shown])]
    places, prepared = outcome.places[shown], outcome.prepared
    censored = prepared.places[prepared.measured.bounds.rows, :2]
    censored = censored[subsample(len(censored), MOST_POINTS)]
    if outcome.is_degrees:
        places, censored = (turn_east_of(each, places[0, 0] - 180) for each in (places, censored))
    if len(censored):
        east, north = censored.T
        plan.scatter(east, north, s=_size(len(east)), c="grey", marker="x", label="censored")
        plan.legend(fontsize=9)
    style = kind_plots.colouring(kind)
    style.update(s=_size(len(shown)), linewidths=0)
    dots = plan.scatter(places[:, 0], places[:, 1], c=values[shown], **style)
    kind_plots.name_classes(figure.colorbar(dots, ax=plan, label=literal(outcome.column)), kind)
    as_map(plan, outcome, "Samples" + ", seen from above" * (places.shape[1] == 3), "datalim")
    return figure


def _draw_histogram(axes: Axes, outcome: Outcome) -> None:
    values = outcome.values
    bins = int(np.clip(np.sqrt(len(values)) * 1.5, 5, 50))
    margin = 0 if np.ptp(values) > 1e-12 * np.abs(values).max() else 0.01 * abs(values[0]) or 1
    edges = np.linspace(values.min() - margin, values.max() + margin, bins + 1).tolist()
    axes.hist(values, edges, color=INK, rwidth=0.92, label="as sampled")
    if (weights := outcome.prepared.weights) is not None:
        weights = weights[outcome.prepared.measured_rows]
        weights, name = weights / weights.mean(), "declustered"
        axes.hist(values, edges, weights=weights, color=ACCENT, histtype="step", label=name)
        axes.legend(frameon=False, fontsize=9)
    label(axes, "Histogram", outcome.column, "samples")


def validation_figure(validation: Validation) -> Figure:
    if isinstance(validation, ClassValidation):
        return kind_plots.reliability_figure(validation)
    figure = new_figure(10.5, 3.6)
    agreement, errors, normal = figure.subplots(1, 3)
    some = validation.take(subsample(len(validation.rows), MOST_POINTS))
    size = _size(len(some.rows)) / 2
    if isinstance(some, AngleValidation):  # the circle is cut opposite the mean
        mean = some.circle.turns(np.array(some.circle.mean(some.observed)), 0.0)
        observed = mean + some.circle.turns(some.observed, mean)
        some = replace(some, observed=observed, estimate=observed + some.residual)
    agreement.scatter(some.observed, some.estimate, s=size, color=INK, alpha=0.6, linewidths=0)
    ends = [some.observed.min(), some.observed.max()]
    agreement.plot(ends, ends, color=ACCENT, linewidth=1)
    label(agreement, "Each sample, from the others", "observation", "estimate")
    errors.axhspan(-1.645, 1.645, color=FAINT)
    errors.scatter(some.estimate, some.zscore, s=size, color=INK, alpha=0.6, linewidths=0)
    label(errors, "90% should lie in the band", "estimate", "z-score")
    scores = np.sort(some.zscore[np.isfinite(some.zscore)])
    expected = special.ndtri((np.arange(len(scores)) + 0.5) / max(len(scores), 1))
    normal.scatter(expected, scores, s=size, color=INK, linewidths=0)
    normal.plot([-3, 3], [-3, 3], color=ACCENT, linewidth=1)
    label(normal, "Normal errors follow the line", "normal quantile", "z-score")
    return figure


def calibration_figure(found: MapError) -> Figure:
    """Show, for the held-out samples, whether the stated probabilities come true."""
    figure = new_figure(10.5, 3.9)
    percentiles, intervals = figure.subplots(1, 2)
    stated, (calm, rough) = np.linspace(1, 99, 50), found.thirds()
    for name, validation, style in (
        ("all", found.validation, {"color": INK}),
        ("calmest third", calm, {"color": CALM, "linestyle": "--"}),
        ("roughest third", rough, {"color": ACCENT, "linestyle": "--"}),
    ):
        probabilities = 100 * special.ndtr(-validation.zscore[np.isfinite(validation.zscore)])
        central = np.abs(2 * probabilities - 100)
        for axes, own in ((percentiles, probabilities), (intervals, central)):
            below = 100 * np.sort(own).searchsorted(stated) / max(len(own), 1)
            axes.plot(stated, below, label=name, **style)
    label(percentiles, "Percentiles", "stated percentile", "% of samples below it")
    label(intervals, "Intervals: above the line is too wide", "stated, %", "true coverage, %")
    for axes in (percentiles, intervals):
        axes.plot([0, 100], [0, 100], color=FAINT, zorder=0)
    intervals.legend(frameon=False, fontsize=9)
    return figure


def maps_figure(outcome: Outcome, pictures: list[Picture]) -> Figure:
    grid = pictures[0].grid
    shape = (grid.north - grid.south) * _aspect(outcome) / (grid.east - grid.west)
    figure = new_figure(10.5, (0.9 + 3.7 * np.clip(shape, 0.4, 1.3)) * len(pictures))
    panels = figure.subplots(len(pictures), 2, squeeze=False)
    what = "Estimate" if outcome.prepared.scaling.threshold is None else "Probability"
    if outcome.kriged and (ensemble := outcome.kriged.ensemble):
        what = "Mean of the realizations" if ensemble.threshold is None else "Probability"
    error, power = "Standard error", 1
    if isinstance(outcome.kind, Classes):
        what, error, power = "Likeliest class", "Probability that it is wrong", 2
    columns = [
        (what, "viridis", [each.estimate for each in pictures]),
        (error, "magma", [each.standard_error**power for each in pictures]),
    ]
    places = turn_east_of(outcome.places, grid.west) if outcome.is_degrees else outcome.places
    marked = np.unique(places[grid.covers(places), :2], axis=0)
    for column, (name, colours, layers) in zip(panels.T, columns, strict=True):
        low, high = _limits(np.array(layers))
        kind = outcome.kind if name == what else Kind()
        style = kind_plots.colouring(kind) or {"cmap": colours, "vmin": low, "vmax": high}
        for axes, picture, layer in zip(column, pictures, layers, strict=True):
            extent = grid.west, grid.east, grid.south, grid.north
            image = axes.imshow(layer, extent=extent, interpolation="nearest", **style)
            if len(marked) <= MOST_MARKED:
                axes.scatter(*marked.T, s=5, color="white", edgecolors="black", linewidths=0.3)
            as_map(axes, outcome, f"{name} at {picture.where}" if picture.where else name, "box")
        bar = figure.colorbar(image, ax=list(column), shrink=0.85 if len(pictures) == 1 else 0.5)
        kind_plots.name_classes(bar, kind)
    return figure


def ellipses_figure(outcome: Outcome, ellipses: list[Ellipse], pictures: list[Picture]) -> Figure:
    """Draw the local ranges, at a size that keeps them apart, on the map or else the samples."""
    figure, places = new_figure(8.4, 7), outcome.places[subsample(len(outcome.places), MOST_POINTS)]
    axes, (x, y, longer, shorter, azimuths) = figure.subplots(), np.transpose(ellipses)
    centres, lengths = np.column_stack([x, y]), np.ones((len(x), 2))
    if frame := outcome.prepared.space.frame:
        west = pictures[0].grid.west if pictures else x[0] - 180
        centres, places = (turn_east_of(each, west) for each in (centres, places))
        lengths = frame.ellipsoid.degree_lengths(y)
    if pictures:
        grid, cells = pictures[0].grid, pictures[len(pictures) // 2].estimate
        style = kind_plots.colouring(outcome.kind) or {"cmap": "viridis"}
        extent = grid.west, grid.east, grid.south, grid.north
        axes.imshow(cells, extent=extent, alpha=0.55, interpolation="nearest", **style)
    else:
        axes.scatter(places[:, 0], places[:, 1], s=4, color=FAINT)
    in_metres = centres * lengths.mean(axis=0)
    gap = np.median(cKDTree(in_metres).query(in_metres, [min(2, len(x))])[0])
    share = 0.7 * (gap or 1.0) / np.quantile(longer, 0.8)
    turns = np.linspace(0, 2 * np.pi, 41)[:, None]
    rims = longer * np.cos(turns) + 1j * shorter * np.sin(turns)
    rims *= np.minimum(share, 1.2 * (gap or 1.0) / longer) * np.exp(1j * np.radians(azimuths))
    east, north = centres.T[:, None] + np.array([rims.real, rims.imag]) / lengths.T[:, None]
    axes.plot(east, north, color="black", linewidth=0.9)
    as_map(
        axes, outcome, f"Local ranges at {share:.2g} of their size, the longest shortened", "box"
    )
    return figure


def design_figure(design: Design) -> Figure:
    figure = new_figure(6.4, 4.2)
    axes = figure.subplots()
    axes.plot(design.spacings, design.errors, "o-", color=INK, markersize=4)
    name = "target" if design.spacing else "target (unreachable)"
    axes.axhline(design.target_error, color=ACCENT, linestyle="--", label=name)
    if design.spacing and not design.is_unlimited:
        name = f"spacing {design.spacing:g}: {design.points_at(design.spacing):,} points"
        axes.plot(design.spacing, design.target_error, "D", color=ACCENT, label=name)
    label(axes, "Sampling on a square grid", "spacing", "largest standard error")
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_ylim(0, 1.1 * max(design.errors.max(), design.target_error))
    axes.legend(frameon=False, fontsize=9)
    return figure


def _limits(values: Floats) -> tuple[float, float]:
    known = values[np.isfinite(values)]
    return (known.min(), known.max()) if len(known) else (0.0, 1.0)


def _size(count: int) -> float:
    return float(np.clip(6000 / count, 4, 36))


def _aspect(outcome: Outcome) -> float:
    latitude = outcome.places[:, 1].mean() if outcome.is_degrees else 0.0
    return 1 / max(0.2, np.cos(np.radians(latitude)))


def as_map(axes: Axes, outcome: Outcome, title: str, adjustable: Literal["box", "datalim"]) -> None:
    label(axes, title, *(("longitude", "latitude") if outcome.is_degrees else ("x", "y")))
    axes.set_aspect(_aspect(outcome), adjustable=adjustable)
    axes.locator_params(nbins=4)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.tick_params(labelsize=8)
