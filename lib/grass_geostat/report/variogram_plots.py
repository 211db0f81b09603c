"""Plots of variograms and their models."""

from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from grass_geostat.geometry.axes import SPACE_TIME, compass_bearing
from grass_geostat.geometry.samples import subsample
from grass_geostat.model.covariance.families import NUGGET
from grass_geostat.model.covariance.terms import Model, Term
from grass_geostat.pipeline.variable.model_variograms import MOST_SAMPLES, ModelVariograms
from grass_geostat.report.figures import (
    ACCENT,
    INK,
    PAGE_WIDTH,
    label,
    legend_below,
    literal,
    new_figure,
)
from grass_geostat.report.formats import rounded
from grass_geostat.report.outcome import Outcome
from grass_geostat.report.quantity import with_unit
from grass_geostat.runtime.arrays import Floats
from grass_geostat.variogram.cloud import Axis, AxisVariogram, Cloud
from grass_geostat.variogram.experimental import EAST, LATER, UP, LagTable, heading

CLOSE_UP, FEWEST_FOR_A_CLOSE_UP = 4, 200  # times the distances that the map uses; samples
ADJUSTED = 0.1  # of the semivariance; a smaller change from the fit gets no curve of its own
FEWEST_CELLS, FLAT = 12, 0.6  # of a variogram map; its least value over its greatest
BAND, LEVEL = "#e1e6eb", ("horizontal", "major", "minor")


@dataclass(frozen=True)
class Drawn:
    """A final model's variograms along its own axes."""

    source: ModelVariograms
    variograms: list[AxisVariogram]
    bands: list[Floats] | None
    model: Model
    used: float  # the horizontal distance within which samples decide most estimates
    has_close_up: bool  # as the first of the variograms

    @classmethod
    def of(cls, outcome: Outcome) -> "Drawn | None":
        """Return None where the model was fitted to the user's own directions, or to areas."""
        exploration, kriged = outcome.exploration, outcome.kriged
        if (
            not kriged
            or exploration.combination
            or exploration.variography.lags.azimuth is not None
        ):
            return None
        lead = kriged.fitted.lead
        if lead.prepared.samples.supports or lead.problem.is_certain:
            return None
        source, used = ModelVariograms(lead), _distance_used(outcome)
        found, near = source.along(), []
        if 0 < CLOSE_UP * used < found[0].longest and outcome.count >= FEWEST_FOR_A_CLOSE_UP:
            near = source.along(lags=replace(lead.request.lags, lmax=1.5 * used, lpieces=12))[:1]
        near = [each for each in near if len(each) > 2]
        if not (found := [*near, *filter(len, found)]):
            return None
        return cls(
            source,
            found,
            source.bands(found, source.as_fitted),
            lead.problem.model,
            used,
            bool(near),
        )

    @property
    def is_adjusted(self) -> bool:
        """Whether the model in use differs visibly from the fitted one."""
        fitted, used = (
            self.variograms[0].curve(each)[1] for each in (self.source.as_fitted, self.model)
        )
        return bool(np.abs(used - fitted).max() > ADJUSTED * fitted.max())


def phase_figures(outcome: Outcome) -> dict[str, Figure]:
    """Return the plots of a phase by the names of their files."""
    combination, final, figures = outcome.exploration.combination, outcome.model, {}
    for variogram in outcome.exploration.variography.principal:
        name = variogram.name.replace("horizontal", "hz")
        figures[name] = figure = new_figure(6.4, 4.4)
        if combination:
            own = combination.horizontal if name == "hz" else combination.vertical
            _draw_classical(figure.subplots(), outcome, variogram, own.model, EAST)
        else:
            _draw_classical(figure.subplots(), outcome, variogram, final)
    if combination and combination.is_bivariate:
        figures["bivariate"] = bivariate_figure(outcome, combination.variogram)
    if combination and not combination.is_bivariate:
        figures["final"] = new_figure(6.4, 4.4)
        _draw_classical(figures["final"].subplots(), outcome, combination.variogram, final)
    elif final:
        drawn = Drawn.of(outcome)
        figures["final"] = model_figure(outcome, drawn) if drawn else classical_figure(outcome)
    return figures


def _panels(count: int, outcome: Outcome) -> tuple[Figure, list[Axes]]:
    rows, columns = (1, count) if count < 4 else (2, -(-count // 2))
    figure = new_figure(PAGE_WIDTH if count > 1 else 6.2, 0.55 + 2.8 * rows)
    has_drift = len(outcome.exploration.trend) or outcome.exploration.prepared.drift.names
    title = f"Variogram of {outcome.kriged_name}" + ", less its trend" * bool(has_drift)
    figure.suptitle(literal(title), fontsize=11)
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def classical_figure(outcome: Outcome) -> Figure:
    """Return the variograms of the first phase, with any final model."""
    variograms = outcome.exploration.variography.principal
    figure, panels = _panels(len(variograms), outcome)
    for axes, variogram in zip(panels, variograms, strict=True):
        _draw_classical(axes, outcome, variogram, outcome.model)
        axes.set_title(variogram.name.capitalize(), fontsize=10.5)
    return figure


def model_figure(outcome: Outcome, drawn: Drawn) -> Figure:
    figure, panels = _panels(len(drawn.variograms), outcome)
    for place, (axes, variogram) in enumerate(zip(panels, drawn.variograms, strict=True)):
        _draw_dots(axes, variogram)
        if drawn.is_adjusted:
            axes.plot(
                *variogram.curve(drawn.source.as_fitted), color=ACCENT, label="model as fitted"
            )
            axes.plot(
                *variogram.curve(drawn.model),
                "--",
                color="#555555",
                linewidth=1,
                label="model in use",
            )
        else:
            axes.plot(*variogram.curve(drawn.model), color=ACCENT, label="model")
        top = axes.get_ylim()[1]
        if drawn.bands:
            low, high = drawn.bands[place]
            axes.fill_between(
                variogram.distance, low, high, color=BAND, zorder=0, label="scatter by chance"
            )
            top = np.clip(high.max(), top, 1.3 * top)
        title = (
            "Short distances"
            if drawn.has_close_up and place == 0
            else _title(outcome, variogram.axis)
        )
        label(
            axes,
            title,
            _lag_name(outcome, variogram.axis.name),
            _gamma_name(outcome) * (place == 0),
        )
        axes.locator_params(axis="x", nbins=5)
        axes.set(xlim=(0, 1.02 * variogram.longest), ylim=(0, 1.03 * top))
        if variogram.axis.name == "horizontal" and 0 < drawn.used < 0.7 * variogram.longest:
            axes.axvline(
                drawn.used,
                color=INK,
                linestyle=":",
                linewidth=1,
                label="usual reach of an estimate",
            )
    alike = panels[drawn.has_close_up :]
    top = max(axes.get_ylim()[1] for axes in alike or panels)
    for axes in alike:
        axes.set_ylim(0, top)
    handles, names = (alike or panels)[0].get_legend_handles_labels()
    legend_below(figure, dict(zip(names, handles, strict=True)))
    return figure


def _title(outcome: Outcome, axis: Axis) -> str:
    space = outcome.prepared.space
    if axis.name not in ("major", "minor"):
        is_tilted = axis.name == "vertical" and axis.direction[2] < 0.999
        return (
            "Across the layers"
            if is_tilted
            else {"temporal": "In time"}.get(axis.name, axis.name.capitalize())
        )
    way = "Along" if axis.name == "major" else "Across"
    if space.along or space.deformation:
        return f"{way} the direction of continuity"
    return f"{way}: compass bearing {compass_bearing(axis.azimuth):.0f}°"


def _lag_name(outcome: Outcome, name: str) -> str:
    space = outcome.prepared.space
    if name == "temporal":
        return with_unit(
            "time apart", "days" if space.calendar and space.calendar.has_dates else ""
        )
    if name == "vertical" and space.horizons and space.horizons.count == 2:
        return "share of the thickness"
    return with_unit(
        "distance" + ", heights stretched" * (name == "anisotropic"), outcome.length_unit
    )


def _gamma_name(outcome: Outcome) -> str:
    is_plain = outcome.kind.name == "number" and outcome.prepared.transform.name == "none"
    return with_unit("semivariance", outcome.order.quantity.squared_unit * is_plain)


def _distance_used(outcome: Outcome) -> float:
    """Return the distance within which lie the samples that decide most estimates."""
    found = outcome.kriged.validations.map_error if outcome.kriged else None
    return max(2 * found.reach, 3 * found.spacing) if found else 0.0


def _draw_dots(axes: Axes, variogram: LagTable | AxisVariogram) -> None:
    sizes = 8 + 55 * np.sqrt(variogram.pairs / variogram.pairs.max(initial=1))
    axes.scatter(
        variogram.distance, variogram.gamma, s=sizes, color=INK, zorder=3, label="pairs of samples"
    )


def _draw_classical(
    axes: Axes,
    outcome: Outcome,
    variogram: LagTable,
    model: Model | None,
    direction: Floats | None = None,
) -> None:
    """Against lags of all directions, a model is drawn as its mean over them."""
    longest = outcome.exploration.variography.longest(variogram.name)
    _draw_dots(axes, variogram)
    if model:
        ways = [
            {"vertical": UP, "temporal": LATER}.get(variogram.name, EAST)
            if direction is None
            else direction
        ]
        if variogram.azimuth is not None and len(variogram) and direction is None:
            ways = [variogram.vectors[0] / variogram.distance[0]]
        elif variogram.name == "horizontal" and any(
            each.range != each.minor_range for each in model.structures
        ):
            ways = [heading(azimuth) for azimuth in range(0, 180, 5)]
        distances = np.linspace(1e-9, 1.02, 300) * longest
        gamma = model.gamma(distances[:, None, None] * np.array(ways), SPACE_TIME).mean(axis=1)
        axes.plot(
            distances,
            gamma,
            color=ACCENT,
            label="model" + ", mean of all directions" * (len(ways) > 1),
        )
    has_drift = len(outcome.exploration.trend) or outcome.exploration.prepared.drift.names
    what = outcome.kriged_name + ", less its trend" * bool(has_drift)
    title = f"{variogram.name.capitalize()} variogram of {what}"
    label(axes, title, _lag_name(outcome, variogram.name), _gamma_name(outcome))
    axes.set(xlim=(0, 1.02 * longest), ylim=(0, 1.05 * axes.get_ylim()[1]))
    axes.legend(frameon=False, fontsize=8)


def bivariate_figure(outcome: Outcome, variogram: LagTable) -> Figure:
    lags = outcome.exploration.variography
    layers = {"experimental": variogram.gamma}
    if outcome.model:
        layers["model"] = outcome.model.gamma(variogram.vectors, SPACE_TIME)
    figure = new_figure(1.2 + 3.7 * len(layers), 3.6)
    panels = figure.subplots(1, len(layers), squeeze=False)[0]
    # Distance 0 has a class of its own, drawn as a narrow strip.
    across = np.append(-0.4, np.arange(lags.lpieces + 1)) * lags.lag
    down = np.append(-0.4, np.arange(lags.vpieces + 1)) * lags.vertical_lag
    top = np.quantile(variogram.gamma, 0.98) if len(variogram) else 1.0
    for axes, (name, gamma) in zip(panels, layers.items(), strict=True):
        cells = np.full((lags.lpieces + 1, lags.vpieces + 1), np.nan)
        cells[tuple(variogram.classes.T)] = gamma
        mesh = axes.pcolormesh(across, down, cells.T, vmin=0, vmax=top or 1.0)
        title = f"Bivariate variogram: {name}"
        label(
            axes,
            title,
            *(
                with_unit(f"{way} distance", outcome.length_unit)
                for way in ("horizontal", "vertical")
            ),
        )
    figure.colorbar(mesh, ax=list(panels), label="semivariance")
    return figure


def plan_figure(outcome: Outcome, drawn: Drawn | None) -> Figure | None:
    """Return the variogram map, beside any model's; None where it would show nothing."""
    whole = outcome.exploration.variography
    if drawn:
        cloud = drawn.source.cloud
        longest = max(
            (each.longest for each in drawn.variograms if each.axis.name in LEVEL),
            default=whole.lmax,
        )
        longest = float(np.clip(3 * drawn.used or longest, longest / 2, longest))
    else:
        cloud, longest = (
            Cloud(whole.samples.take(subsample(len(whole.samples), MOST_SAMPLES))),
            whole.lmax,
        )
    model = drawn.source.as_fitted if drawn else outcome.model
    places = len(np.unique(cloud.samples.coordinates[:, :2], axis=0))
    cells = int(np.clip(np.sqrt(places) / 2.5, 3, 10))
    layers = cloud.in_plan(model or Model((Term(NUGGET, 0.0),)), longest, cells)[: 1 + bool(model)]
    if np.isfinite(layers[0]).sum() < FEWEST_CELLS:
        return None
    if model and np.nanmin(layers[-1]) > FLAT * np.nanmax(layers[-1]):  # the range is within a cell
        return None
    figure = new_figure(1.3 + 2.9 * len(layers), 3.0)
    panels = figure.subplots(1, len(layers), squeeze=False, sharey=True)[0]
    top, space = np.nanquantile(layers, 0.95) or 1.0, outcome.prepared.space
    names = ("along", "across") if space.along else ("east", "north")
    for axes, layer, title in zip(panels, layers, ("Samples", "Model"), strict=False):
        image = axes.imshow(layer, origin="lower", extent=(-longest, longest) * 2, vmin=0, vmax=top)
        across, up = (with_unit(f"distance {each}", outcome.length_unit) for each in names)
        label(axes, title, across, up * (axes is panels[0]))
        axes.locator_params(nbins=4)
    bar = figure.colorbar(
        image, ax=list(panels), extend="max", format=lambda value, _place: rounded(value)
    )
    bar.set_label(literal(_gamma_name(outcome)), fontsize=9.5)
    return figure
