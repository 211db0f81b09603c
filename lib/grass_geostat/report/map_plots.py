"""Maps for the page: with units, a scale bar, contours, and a line at each limit."""

import itertools
import math
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from matplotlib import colormaps, patheffects
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, LinearSegmentedColormap, ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from grass_geostat.geometry.globe import turn_east_of
from grass_geostat.pipeline.kinds import Classes
from grass_geostat.report import kind_plots
from grass_geostat.report.colours import PROBABILITY_COLOURS, ColourScale
from grass_geostat.report.figures import PAGE_WIDTH, label, legend_below, literal, new_figure
from grass_geostat.report.formats import amount, rounded
from grass_geostat.report.outcome import Outcome, Picture
from grass_geostat.report.quantity import with_unit
from grass_geostat.runtime.arrays import Floats

MOST_MARKED = 1000  # more samples than this would hide the map
BANDS, MOST_LIMITS = 10, 4
ROUGHEST = 0.3  # contours that cross more of the cells' sides than this are only clutter
NARROWEST_NAMED = 0.15  # of the map; a smaller contour gets no label
FLATTEST = 0.4  # of maps that stand side by side, height over width
UNLIKELY, LIKELY = 0.1, 0.9
VERDICTS = {"likely below": "#d9ead3", "uncertain": "#ffd966", "likely above": "#b3261e"}
LIMIT_STYLES: tuple[Any, ...] = ("-", "--", "-.", ":")
Adjustable = Literal["box", "datalim"]


@dataclass(frozen=True)
class Panel:
    """One quantity, coloured alike in all pictures."""

    title: str
    legend: str
    layers: list[Floats]  # one for each picture
    style: dict[str, Any]
    contours: list[float] = field(default_factory=list)
    limits: dict[float, str] = field(default_factory=dict)  # with their names
    names: list[str] = field(default_factory=list)  # of the colours, where they are classes


def panels_of(outcome: Outcome, pictures: list[Picture]) -> tuple[Panel, Panel]:
    """Return the estimate, and what tells how sure it is."""
    estimates, errors = (
        [getattr(each, name) for each in pictures] for name in ("estimate", "standard_error")
    )
    name, unit, kind = outcome.name, outcome.unit, outcome.kind
    chances = LinearSegmentedColormap.from_list("probability", PROBABILITY_COLOURS)
    tenths = {"cmap": chances, "norm": BoundaryNorm(np.arange(11) / 10, chances.N)}
    if isinstance(kind, Classes):
        doubt = [each**2 for each in errors]
        return (
            Panel("Likeliest class", "", estimates, kind_plots.colouring(kind)),
            Panel("Probability that it is wrong", "probability", doubt, tenths),
        )
    if (threshold := outcome.threshold) is not None:
        title, half = f"Probability above {amount(threshold, unit, 9)}", {0.5: "probability 0.5"}
        colours = ListedColormap(list(VERDICTS.values()))
        verdicts = {"cmap": colours, "norm": BoundaryNorm([0, UNLIKELY, LIKELY, 1.01], 3)}
        return (
            Panel(title, "probability", estimates, tenths, [UNLIKELY, LIKELY], half),
            Panel("How sure that is", "", estimates, verdicts, names=list(VERDICTS)),
        )
    error = Panel(
        "Standard error", with_unit("standard error", unit), errors, banded(errors, "magma")
    )
    title = "Mean of the realizations" if outcome.kriged and outcome.kriged.ensemble else "Estimate"
    if kind.name != "number":
        return Panel(title, with_unit(name, unit), estimates, kind_plots.colouring(kind)), error
    style, cutoffs = banded(estimates, "viridis"), outcome.order.cutoffs[:MOST_LIMITS]
    limits = {each: f"estimate = {amount(each, unit, 9)}" for each in cutoffs}
    contours = style["norm"].boundaries[1:-1].tolist()
    return Panel(title, with_unit(name, unit), estimates, style, contours, limits), error


def banded(layers: list[Floats], table: str) -> dict[str, Any]:
    """Return the keywords that colour values in bands between round numbers."""
    scale = ColourScale.suiting(np.concatenate([each.ravel() for each in layers]))
    low, high = scale.knots[0], scale.knots[-1]
    if high - low <= 1e-12 * abs(high):
        margin = 0.01 * abs(high) or 1.0
        scale = ColourScale.linear(low := low - margin, high := high + margin)
    if scale.is_even:
        edges = np.array(MaxNLocator(BANDS, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
    else:
        wanted = scale.values_at(np.linspace(0, 1, BANDS + 1))
        below, above = (
            scale.values_at((np.arange(1, BANDS) + way) / BANDS) for way in (-0.45, 0.45)
        )
        foot = low - min((wanted[1] - low) / 2, abs(low) / 2 if low >= 0 else math.inf)
        spans = [(foot, low), *zip(below, above, strict=True), (high, 1.5 * high - wanted[-2] / 2)]
        edges = np.unique([_roundest(*each) for each in spans])
    colours = colormaps[table]
    return {"cmap": colours, "norm": BoundaryNorm(edges, colours.N)}


def _roundest(low: float, high: float) -> float:
    """Return the number between the two that has the fewest digits."""
    if low <= 0 <= high:
        return 0.0
    top = math.floor(math.log10(max(abs(low), abs(high))))
    for power, digit in itertools.product(range(top + 1, top - 14, -1), (5, 2, 1)):
        step = digit * 10.0**power
        if low <= (found := float(f"{round((low + high) / 2 / step) * step:.14g}")) <= high:
            return found
    return low


def colour_bar(figure: Figure, drawn: Any, axes: Axes, legend: str, width: float = 0.05) -> Any:
    """Put one beside the axes, and as high; `width` is its share of theirs."""
    bar = figure.colorbar(drawn, cax=axes.inset_axes((1 + 0.6 * width, 0, width, 1)))
    bar.set_label(literal(legend), fontsize=9)
    if isinstance(drawn.norm, BoundaryNorm):
        edges = drawn.norm.boundaries.tolist()
        bar.set_ticks(edges, labels=[rounded(each, 9) for each in edges])
    bar.ax.tick_params(labelsize=8)
    bar.minorticks_off()
    return bar


def map_figure(
    outcome: Outcome, panels: tuple[Panel, Panel], pictures: list[Picture], number: int
) -> Figure:
    """Draw one of the pictures. The others show where the sections run."""
    picture = pictures[number]
    left, right, bottom, top = picture.extent
    stretch = _aspect(outcome) if picture.normal == 2 else _exaggeration(outcome, picture)[0]
    shape = (top - bottom) * stretch / (right - left)
    if shape < FLATTEST:
        figure = new_figure(PAGE_WIDTH, 2 * (0.75 + 6.6 * max(shape, 0.2)) + 0.3)
    else:
        figure = new_figure(PAGE_WIDTH, 1.15 + 2.85 * min(shape, 1.5))
    pair = figure.subplots(*((2, 1) if shape < FLATTEST else (1, 2)))
    keys: dict[str, Any] = {}
    for axes, panel in zip(pair, panels, strict=True):
        layer = panel.layers[number]
        image = axes.imshow(layer, extent=picture.extent, interpolation="nearest", **panel.style)
        keys |= _draw_lines(axes, picture, panel, layer)
        keys |= _draw_samples(axes, outcome, picture)
        axes.set(xlim=(left, right), ylim=(bottom, top))
        if picture.normal == 2:
            as_map(axes, outcome, panel.title, "box")
            keys |= _draw_traces(axes, pictures)
        else:
            label(
                axes, panel.title, _axis_name(outcome, picture.columns[0]), _axis_name(outcome, 2)
            )
            _plain_ticks(axes)
            axes.set_aspect(stretch)
        bar = colour_bar(figure, image, axes, panel.legend, 0.02 if shape < FLATTEST else 0.05)
        if panel.names:
            edges = image.norm.boundaries
            bar.set_ticks(
                (edges[1:] + edges[:-1]) / 2, labels=panel.names, rotation=90, va="center"
            )
        elif panel is panels[0]:
            kind_plots.name_classes(bar, outcome.kind)
    if shape >= FLATTEST:
        pair[1].set_ylabel("")
        pair[1].tick_params(labelleft=False)
    else:
        pair[0].set_xlabel("")
    if where := _where(outcome, picture):
        figure.suptitle(literal(where), fontsize=11, fontweight="bold")
    legend_below(figure, keys)
    return figure


def _where(outcome: Outcome, picture: Picture) -> str:
    parts = [picture.time] if picture.time else []
    if picture.position is not None and picture.normal == 2:
        parts.append(f"Plan at height {amount(picture.position, outcome.length_unit, 5)}")
    elif picture.position is not None:
        way = "West to east, at y" if picture.normal == 1 else "South to north, at x"
        times = _exaggeration(outcome, picture)[1]
        parts.append(
            f"Vertical section. {way} = {rounded(picture.position, 8)}"
            + f", heights stretched {rounded(times)} times" * (times != 1)
        )
    return ": ".join(parts)


def _exaggeration(outcome: Outcome, picture: Picture) -> tuple[float, float]:
    """Return the section's aspect, and the round factor by which that stretches the heights."""
    left, right, bottom, top = picture.extent
    length = _unit_lengths(outcome)[picture.columns[0]]
    shape = (top - bottom) / ((right - left) * length)
    times = 1.0 if 0.15 <= shape <= 1.5 else _round_length(0.38 / shape)
    return times / length, times


def _draw_lines(axes: Axes, picture: Picture, panel: Panel, layer: Floats) -> dict[str, Any]:
    known, keys = layer[np.isfinite(layer)], dict[str, Any]()
    if min(layer.shape) < 2 or len(known) == 0:
        return keys
    where: dict[str, Any] = {"extent": picture.extent, "origin": "upper"}
    levels = [each for each in panel.contours if known.min() < each < known.max()]
    crossed = np.diff(np.searchsorted(levels, layer), axis=1)[np.isfinite(np.diff(layer, axis=1))]
    if levels and len(crossed) and np.mean(crossed != 0) < ROUGHEST:
        lines = axes.contour(
            layer, levels, colors="#202020", linewidths=0.4, linestyles="-", **where
        )
        for turn in range(0, len(levels), 2):
            _name_contour(axes, levels[turn], lines.allsegs[turn], picture, (0.3 + 0.19 * turn) % 1)
    for (limit, name), style in zip(panel.limits.items(), LIMIT_STYLES, strict=False):
        if known.min() < limit < known.max():
            colour = "#1f4e79" if panel.legend == "probability" else "#e4002b"
            axes.contour(layer, [limit], colors="white", linewidths=2.8, linestyles="-", **where)
            axes.contour(layer, [limit], colors=colour, linewidths=1.5, linestyles=style, **where)
            keys[name] = Line2D([], [], color=colour, linestyle=style)
    return keys


def _name_contour(
    axes: Axes, level: float, pieces: list[Floats], picture: Picture, share: float
) -> None:
    """Label the widest piece, if that has room, at this `share` of its length."""
    left, right, bottom, top = picture.extent
    pieces = [each for each in pieces if len(each)]
    widths = [(np.ptp(each, axis=0) / [right - left, top - bottom]).max() for each in pieces]
    if max(widths, default=0) > NARROWEST_NAMED:
        widest, halo = (
            pieces[np.argmax(widths)],
            patheffects.withStroke(linewidth=1.8, foreground="white"),
        )
        x, y = widest[int(share * len(widest))]
        axes.text(
            x,
            y,
            rounded(level, 9),
            size=7,
            ha="center",
            va="center",
            path_effects=[halo],
            clip_on=True,
        )


def _draw_samples(axes: Axes, outcome: Outcome, picture: Picture) -> dict[str, Any]:
    """In a volume, mark those within a cell of the slice."""
    prepared, grid, keys = outcome.prepared, picture.grid, {}
    places = turn_east_of(prepared.places, grid.west) if outcome.is_degrees else prepared.places
    is_shown, is_measured = grid.covers(places), np.isfinite(prepared.observed)
    if picture.position is not None:
        is_shown &= (
            np.abs(places[:, picture.normal] - picture.position) <= grid.cell_size[picture.normal]
        )
    near = " near this slice" * grid.is_volume
    dot: dict[str, Any] = {"color": "white", "edgecolors": "black", "linewidths": 0.4}
    cross: dict[str, Any] = {"color": "#8a8a8a", "marker": "x", "linewidths": 0.9}
    for name, own, style in (
        (f"sample{near}", is_measured, dot),
        ("sample with only a bound", ~is_measured, cross),
    ):
        marked = np.unique(places[is_shown & own][:, picture.columns], axis=0)
        if 0 < len(marked) <= MOST_MARKED:
            size = float(np.clip(1500 / len(marked), 2.5, 9)) * (1 + ("marker" in style))
            keys[name] = axes.scatter(marked[:, 0], marked[:, 1], size, zorder=3, **style)
    return keys


def _draw_traces(axes: Axes, pictures: list[Picture]) -> dict[str, Any]:
    keys = {}
    for each in pictures:
        if each.normal < 2 and each.position is not None:
            draw = axes.axhline if each.normal else axes.axvline
            draw(each.position, color="white", linewidth=1.4)
            keys["vertical sections"] = draw(
                each.position, color="black", linewidth=0.7, linestyle="--"
            )
    return keys


def as_map(axes: Axes, outcome: Outcome, title: str, adjustable: Adjustable) -> None:
    """Label a plan whose content is drawn, and give it a scale bar."""
    label(axes, title, _axis_name(outcome, 0), _axis_name(outcome, 1))
    axes.set_aspect(_aspect(outcome), adjustable=adjustable)
    _plain_ticks(axes)
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    if outcome.is_degrees and top - bottom > 30:  # no one scale holds
        return
    unit, each = outcome.length_unit or "map units", _unit_lengths(outcome)[0]
    length = _round_length(0.3 * (right - left) * each)
    text = amount(length / 1000, "km") if unit == "m" and length >= 1000 else amount(length, unit)
    places = turn_east_of(outcome.places, left) if outcome.is_degrees else outcome.places
    across, up = (places[:, 0] - left) / (right - left), (places[:, 1] - bottom) / (top - bottom)
    corners = {
        f"{level} {side}": np.count_nonzero(is_level & is_side)
        for level, is_level in (("lower", up < 0.2), ("upper", up > 0.8))
        for side, is_side in (("right", across > 0.6), ("left", across < 0.4))
    }
    bar = AnchoredSizeBar(
        axes.transData,
        length / each,
        text,
        min(corners, key=corners.__getitem__),
        pad=0.3,
        size_vertical=(top - bottom) / 150,
        sep=2,
        fontproperties={"size": 8},
    )
    bar.patch.set(alpha=0.8, linewidth=0)
    axes.add_artist(bar)


def _plain_ticks(axes: Axes) -> None:
    axes.locator_params(axis="x", nbins=3)
    axes.locator_params(axis="y", nbins=4)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.tick_params(labelsize=8)


def _axis_name(outcome: Outcome, column: int) -> str:
    if outcome.is_degrees and column < 2:
        return ("longitude [°]", "latitude [°]")[column]
    names = ("easting", "northing", "height") if outcome.length_unit else "xyz"
    return with_unit(names[column], outcome.length_unit)


def _round_length(most: float) -> float:
    power = 10.0 ** math.floor(math.log10(most))
    return max(each * power for each in (1, 2, 5) if each * power <= most * (1 + 1e-9))


def _unit_lengths(outcome: Outcome) -> Floats:
    """Return the length of a step of 1 in x and in y, amid the samples."""
    if frame := outcome.prepared.space.frame:
        latitude = np.clip(outcome.places[:, 1].mean(keepdims=True), -78, 78)
        return np.asarray(frame.ellipsoid.degree_lengths(latitude)[0])
    return np.ones(2)


def _aspect(outcome: Outcome) -> float:
    east, north = _unit_lengths(outcome)
    return float(north / east)
