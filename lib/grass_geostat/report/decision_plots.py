"""Plots of what follows from a map: the grade-tonnage curve, swaths, and the next sites."""

import numpy as np
from matplotlib.figure import Figure

from grass_geostat.geometry.globe import turn_east_of
from grass_geostat.report.decision_sections import size_name, size_unit
from grass_geostat.report.figures import (
    ACCENT,
    FAINT,
    INK,
    MOST_POINTS,
    PAGE_WIDTH,
    label,
    new_figure,
    plain_logarithms,
)
from grass_geostat.report.formats import Summary, rounded
from grass_geostat.report.map_plots import as_map
from grass_geostat.report.outcome import Outcome
from grass_geostat.report.quantity import with_unit
from grass_geostat.report.sections import is_probability

# The cutoffs get a logarithmic axis where the last is so many times the first.
WIDE_SPAN = 100
MOST_NUMBERED = 40


def curve_figure(summary: Summary) -> Figure:
    figure, rows = new_figure(PAGE_WIDTH, 2.8), summary["totals_curve"]
    cutoffs, amount = (
        np.array([row["cutoff"] for row in rows]),
        "mass" if "mass" in rows[0] else "size",
    )
    asked = [
        row for row in summary["totals"] if row["parcel"] is None and row["cutoff"] is not None
    ]
    titles = {
        amount: "mass" if amount == "mass" else size_name(summary),
        "mean": "mean",
        "total": "total",
    }
    for axes, (name, title) in zip(figure.subplots(1, 3), titles.items(), strict=True):
        middle, low, high = ([row[name + end] for row in rows] for end in ("", "_p5", "_p95"))
        axes.fill_between(cutoffs, low, high, color=FAINT, label="90% interval")
        axes.plot(cutoffs, middle, color=INK)
        if asked:
            axes.plot(
                *([row[key] for row in asked] for key in ("cutoff", name)),
                "o",
                color=ACCENT,
                label="your cutoffs",
            )
        units = {"size": size_unit(summary), "mean": summary["quantity"]["unit"]}
        cutoff, own = with_unit("cutoff", units["mean"]), with_unit(title, units.get(name, ""))
        label(axes, f"{title.capitalize()} above the cutoff", cutoff, own)
        axes.yaxis.set_major_formatter(lambda value, _place: rounded(value, 9))
        axes.locator_params(axis="x", nbins=4)
        if 0 < WIDE_SPAN * cutoffs[0] < cutoffs[-1]:
            plain_logarithms(axes, "x")
    figure.axes[0].legend(frameon=False, fontsize=8)
    return figure


def swaths_figure(summary: Summary) -> Figure:
    figure, slices = new_figure(PAGE_WIDTH, 2.5), summary["swaths"]["slices"]
    names = list(dict.fromkeys(each["axis"] for each in slices))
    for axes, name in zip(figure.subplots(1, len(names), sharey=True), names, strict=True):
        positions, counts, of_samples, of_map = np.transpose(
            [
                [each[key] for key in ("position", "n", "declustered_mean", "map_mean")]
                for each in slices
                if each["axis"] == name
            ]
        )
        has_cells = np.isfinite(of_map)  # there may be fewer layers than slices
        axes.plot(positions[has_cells], of_map[has_cells], color=INK, label="map")
        sizes = 8 + 90 * counts / max(counts.max(), 1)
        axes.scatter(positions, of_samples, sizes, color=ACCENT, label="declustered samples")
        mean = (
            "mean probability"
            if is_probability(summary)
            else with_unit("mean", summary["quantity"]["unit"])
        )
        unit = "°" if summary["is_degrees"] and name != "z" else summary["length_unit"]
        label(axes, f"Along {name}", with_unit(name, unit), mean * (name == "x"))
        axes.locator_params(axis="x", nbins=3)
        axes.ticklabel_format(axis="x", useOffset=False, style="plain")
    figure.axes[0].legend(frameon=False, fontsize=8)
    return figure


def next_sites_figure(outcome: Outcome, summary: Summary) -> Figure:
    figure, found = new_figure(PAGE_WIDTH, 3.9), summary["next_sites"]
    plan, gains = figure.subplots(1, 2, width_ratios=[3, 2])
    sites = np.array([[each["x"], each["y"]] for each in found["sites"]])
    samples = np.unique(outcome.places[:, :2], axis=0)
    samples = samples[:: len(samples) // MOST_POINTS + 1]
    samples = turn_east_of(samples, sites[0, 0] - 180) if outcome.is_degrees else samples
    plan.scatter(*samples.T, s=8, color="grey", linewidths=0)
    plan.scatter(*sites.T, s=30, color=ACCENT, marker="D")
    for rank, place in enumerate(sites[:MOST_NUMBERED], 1):
        plan.annotate(str(rank), place, xytext=(5, 4), textcoords="offset points", fontsize=9)
    as_map(plan, outcome, "The next sites, among the samples", "datalim")
    left = [found["before"], *(each["remaining"] for each in found["sites"])]
    gains.plot(left, "o-", color=INK, markersize=4)
    what = (
        "mean variance"
        if found["criterion"] == "variance"
        else f"misclassified {size_name(summary)}"
    )
    label(gains, "What they gain", "new sites", what)
    gains.locator_params(axis="x", integer=True)
    return figure
