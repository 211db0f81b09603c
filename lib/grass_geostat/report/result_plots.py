"""Plots of the data, the local anisotropy and the sampling design."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.spatial import cKDTree

from grass_geostat.decisions.design import Design
from grass_geostat.geometry.globe import turn_east_of
from grass_geostat.geometry.samples import subsample
from grass_geostat.pipeline.kinds import Angles
from grass_geostat.pipeline.variable.local_models import Ellipse
from grass_geostat.report import figures, kind_plots
from grass_geostat.report.colours import ColourScale
from grass_geostat.report.figures import ACCENT, FAINT, INK, label, new_figure
from grass_geostat.report.formats import amount
from grass_geostat.report.map_plots import as_map, banded, colour_bar
from grass_geostat.report.outcome import Outcome, Picture
from grass_geostat.report.quantity import with_unit


def data_figure(outcome: Outcome) -> Figure:
    figure, values, kind = new_figure(figures.PAGE_WIDTH, 3.5), outcome.values, outcome.kind
    if isinstance(kind, Angles):
        values = values % kind.circle.period
    if kind.name == "number":
        _draw_histogram(figure.add_subplot(1, 2, 1), outcome)
    else:
        kind_plots.draw_counts(figure, kind, values, outcome.name)
    plan = figure.add_subplot(1, 2, 2)
    shown = subsample(len(values), figures.MOST_POINTS)
    shown = shown[np.argsort(values[shown])]
    places, prepared = outcome.places[shown], outcome.prepared
    censored = prepared.places[prepared.measured.bounds.rows, :2]
    censored = censored[subsample(len(censored), figures.MOST_POINTS)]
    if outcome.is_degrees:
        places, censored = (turn_east_of(each, places[0, 0] - 180) for each in (places, censored))
    if len(censored):
        east, north = censored.T
        plan.scatter(
            east,
            north,
            s=figures.dot_size(len(east)) / 2,
            c="grey",
            marker="x",
            label="only a bound",
        )
        plan.legend(fontsize=8, loc="upper left")
    style = kind_plots.colouring(kind) or banded([values], "viridis")
    spots = len(np.unique(places[:, :2], axis=0))
    style.update(s=figures.dot_size(spots) / 1.5, linewidths=0)
    dots = plan.scatter(places[:, 0], places[:, 1], c=values[shown], **style)
    kind_plots.name_classes(
        colour_bar(figure, dots, plan, with_unit(outcome.name, outcome.unit)), kind
    )
    is_stacked = spots < 0.9 * len(places) and kind.name == "number"
    as_map(
        plan, outcome, "The highest sample at each place" if is_stacked else "Samples", "datalim"
    )
    return figure


def _draw_histogram(axes: Axes, outcome: Outcome) -> None:
    values = outcome.values
    bins = int(np.clip(np.sqrt(len(values)) * 1.5, 5, 50))
    margin = 0 if np.ptp(values) > 1e-12 * np.abs(values).max() else 0.01 * abs(values[0]) or 1
    edges = np.linspace(values.min() - margin, values.max() + margin, bins + 1).tolist()
    if is_logarithmic := ColourScale.suiting(values).name != "linear" and values.min() > 0:
        edges = np.geomspace(values.min(), values.max() * (1 + 1e-9), bins // 2 + 4).tolist()
    axes.hist(values, edges, color=INK, rwidth=0.92, label="as sampled")
    if (weights := outcome.prepared.weights) is not None:
        weights = weights[outcome.prepared.measured_rows]
        weights, name = weights / weights.mean(), "declustered"
        axes.hist(values, edges, weights=weights, color=ACCENT, histtype="step", label=name)
        axes.legend(frameon=False, fontsize=9)
    title = "Histogram" + " of the measured values" * (len(values) < outcome.count)
    label(axes, title, with_unit(outcome.name, outcome.unit), "samples")
    figures.plain_logarithms(axes, "x" if is_logarithmic else "")


def ellipses_figure(outcome: Outcome, ellipses: list[Ellipse], pictures: list[Picture]) -> Figure:
    """Draw the local ranges, at a size that keeps them apart, on the map or else the samples."""
    figure, places = (
        new_figure(6.6, 5.4),
        outcome.places[subsample(len(outcome.places), figures.MOST_POINTS)],
    )
    axes, (x, y, longer, shorter, azimuths) = figure.subplots(), np.transpose(ellipses)
    centres, lengths = np.column_stack([x, y]), np.ones((len(x), 2))
    if frame := outcome.prepared.space.frame:
        west = pictures[0].grid.west if pictures else x[0] - 180
        centres, places = (turn_east_of(each, west) for each in (centres, places))
        lengths = frame.ellipsoid.degree_lengths(y)
    if pictures:
        cells = pictures[0].estimate
        style = kind_plots.colouring(outcome.kind) or banded([cells], "viridis")
        axes.imshow(cells, extent=pictures[0].extent, alpha=0.55, interpolation="nearest", **style)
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
    as_map(axes, outcome, f"Local ranges, drawn at {share:.2g} of their size or less", "box")
    return figure


def design_figure(design: Design, length_unit: str) -> Figure:
    figure = new_figure(5.6, 3.6)
    axes = figure.subplots()
    axes.plot(design.spacings, design.errors, "o-", color=INK, markersize=4)
    name = "target" if design.spacing else "target (unreachable)"
    axes.axhline(design.target_error, color=ACCENT, linestyle="--", label=name)
    if design.spacing and not design.is_unlimited:
        name = (
            f"spacing {amount(design.spacing, length_unit, 6)}: "
            f"{design.points_at(design.spacing):,} points"
        )
        axes.plot(design.spacing, design.target_error, "D", color=ACCENT, label=name)
    label(
        axes,
        "Sampling on a square grid",
        with_unit("spacing", length_unit),
        "largest standard error",
    )
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_ylim(0, 1.1 * max(design.errors.max(), design.target_error))
    axes.legend(frameon=False, fontsize=9)
    return figure
