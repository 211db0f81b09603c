"""A paragraph of methods for a paper, with the sources of just what this job used."""

from collections.abc import Iterator

from grass_geostat import __version__
from grass_geostat.kriging.solvers.global_solver import GlobalSolver
from grass_geostat.report import model_sections
from grass_geostat.report.formats import Summary, amount, listed, miss, rounded
from grass_geostat.report.model_terms import ranges_of
from grass_geostat.report.outcome import FinalPhase, Outcome
from grass_geostat.report.references import REFERENCES
from grass_geostat.report.sections import Section, is_probability
from grass_geostat.runtime.wording import counted
from grass_geostat.selection.conditioning import EXACT_LIMIT

FAMILIES = {"matern": "Matérn", "gaussian": "Gaussian", "rst": "regularized spline with tension"}


def methods(outcome: Outcome, summary: Summary) -> tuple[Section, list[str]]:
    """Return the paragraph, and the references that it cites."""
    assert outcome.kriged is not None
    steps = _kriging, _values, _variogram, _products, _validation
    text = " ".join(each for step in steps for each in step(outcome, outcome.kriged, summary))
    return Section("Methods", [text]), [full for short, full in REFERENCES.items() if short in text]


def _kriging(outcome: Outcome, kriged: FinalPhase, summary: Summary) -> Iterator[str]:
    prepared, space = outcome.prepared, outcome.prepared.space
    leads = [zone.lead for zone in kriged.fitted.zones]
    drifts = list(dict.fromkeys(name for each in leads for name in each.prepared.drift.sources))
    method = "ordinary kriging" if kriged.mean is None else "simple kriging"
    if any(len(each.problem.trend) for each in leads):
        method = "universal kriging"
    if drifts and any(each.prepared.drift.names for each in leads):
        method = "kriging with external drift"
    if prepared.secondaries:
        method = "cokriging"
    if summary["classes"] or summary["transform"]["name"] == "indicator":
        method += " of indicators"
    where = "in three dimensions" if space.dimensions == 3 else "in two dimensions"
    name = outcome.name + f" ({outcome.unit})" * bool(outcome.unit)
    yield (
        f"{name} was interpolated {where}{' and time' * bool(space.calendar)} from "
        f"{counted(outcome.count, 'sample')} by {method} (Matheron, 1963), with v.kriging "
        f"{__version__} for GRASS GIS."
    )
    if grid := outcome.order.grid:
        unit = "degrees" if outcome.is_degrees else outcome.length_unit or "map units"
        sides = [rounded(side, 4) for side in grid.cell_size]
        size = f"{' by '.join(sides[:2])} {unit}"
        size += (
            f", and {amount(grid.cell_size[2], outcome.length_unit, 4)} high"
            if grid.is_volume
            else ""
        )
        yield f"The cells were {size}."
    if outcome.order.are_means:
        yield "Estimates are means over blocks or areas."
    is_exact = all(isinstance(each.kriging.solver, GlobalSolver) for each in leads)
    nearly = ", through a close approximation" * (kriged.is_global and not is_exact)
    yield (
        "Each estimate used "
        f"{model_sections.neighbours(summary)}{' of its zone' * bool(outcome.zones)}{nearly}."
    )
    if outcome.zones:
        yield f"Each of {counted(len(outcome.zones), 'zone')} had its own mean and variogram."
    elif len(trend := outcome.exploration.trend):
        yield f"The trend had the terms {listed(list(trend.term_names))}."
    if drifts:
        offered = listed(drifts) if len(drifts) < 8 else f"{len(drifts)} in number"
        yield f"The covariates {'offered ' * bool(kriged.covariates)}were {offered}."
    if any((mean := each.prepared.drift.learned) and mean.has_forest for each in leads):
        yield "They also entered through extremely randomized trees (Geurts et al., 2006)."
    if others := prepared.variables[1:]:
        yield f"The secondary variables were {listed(others)}."
    if space.detours:
        yield "Distances were measured round the given barriers or shores."
    if space.along:
        yield "Coordinates ran along and across the lines of continuity."
    if space.horizons:
        yield "Heights were measured relative to the given horizons."


def _values(outcome: Outcome, kriged: FinalPhase, summary: Summary) -> Iterator[str]:
    transform, unit = summary["transform"], outcome.unit
    if summary["of_areas"]:
        yield "The samples were means over areas, and were kriged as such (Kyriakidis, 2004)."
    if means := summary["means"]:
        yield f"The samples were local means of {means['points']} points."
    if summary["kind"] == "rate":
        yield "The values were counts, and their underlying rate was estimated."
    if summary["kind"] in ("direction", "axis"):
        yield "The angles were kriged as the two components of a unit vector."
    if cut := summary["topcut"]:
        yield (
            f"{counted(cut['count'], 'value was', 'values were')} cut to "
            f"{amount(cut['value'], unit, 9)}."
        )
    if count := summary["soft"]:
        how = "by expectation propagation (Minka, 2001)"
        how = "as expected indicators" if transform["name"] == "indicator" else how
        yield f"Censored samples ({count}) entered with their bounds, {how}."
    if outcome.zones:
        return
    names = {
        "log": "logarithms",
        "boxcox": (
            f"Box-Cox transforms with exponent {transform.get('exponent', 0):g} (Box and Cox, 1964)"
        ),
        "normal_score": "normal scores",
    }
    if name := names.get(transform["name"]):
        yield (
            f"The values were kriged as {name}, and transformed back as the mean of the "
            "predictive distribution."
        )
    if limits := summary["limits"]:
        sides = zip(("at least", "at most"), limits.values(), strict=True)
        bounds = [
            f"{word} {amount(side, unit, 9)}" for word, side in sides if abs(side) < float("inf")
        ]
        yield f"Values were constrained to be {listed(bounds)}."


def _variogram(outcome: Outcome, kriged: FinalPhase, summary: Summary) -> Iterator[str]:
    fit, has_parts = kriged.fit, bool(outcome.zones or summary["classes"])
    many = ", in the approximation of Vecchia (1988)" * (
        len(kriged.fitted.lead.prepared.samples) > EXACT_LIMIT
    )
    how = {
        None: "set by the user",
        "least_squares": "fitted by weighted least squares (Cressie, 1985)",
        "likelihood": (
            f"fitted by restricted maximum likelihood (Patterson and Thompson, 1971){many}"
        ),
        "cross_validation": "tuned by cross-validation",
    }[fit.method]
    yield f"The variogram{'s were' if has_parts else ' was'} {how}."
    if fit.choice and len(fit.choice.candidates) > 1:
        yield (
            "The form of the model was chosen automatically by a penalized likelihood (after "
            "Hannan and Quinn, 1979; Hurvich and Tsai, 1989)."
        )
    if outcome.exploration.variography.lags.estimator == "cressie":
        yield "Experimental variograms used the robust estimator of Cressie and Hawkins (1980)."
    if summary["deformed"]:
        yield "Local anisotropy was modelled by deforming space (Sampson and Guttorp, 1992)."
    if summary["classes"]:
        yield (
            "The kriged indicators were turned into class probabilities, and the likeliest class "
            "was mapped."
        )
    if has_parts:
        return
    parts = [f"a nugget of {rounded(fit.model.nugget)}" if fit.model.nugget else "no nugget"]
    for term in fit.model.structures:
        name = FAMILIES.get(term.family.name, term.family.name.replace("_", " "))
        details = [f"partial sill {rounded(term.psill)}"] * term.family.bounded
        details += [f"practical range {ranges_of(term, outcome)}"] * term.family.bounded
        details += [f"smoothness {rounded(term.shape, 2)}"] * (term.family.name == "matern")
        details += ["Mitášová and Mitáš, 1993"] * term.family.is_spline
        if term.family.name == "periodic":
            details[1] = f"period {rounded(term.time_range, 5)}"
        if term.factor:
            details.append(f"multiplied by a {term.factor.family.name} term in time")
        article = "an" if name[0] == "e" else "a"
        parts.append(f"{article} {name} term" + f" ({'; '.join(details)})" * bool(details))
    scale = "" if outcome.prepared.transform.is_linear else ", on the transformed scale"
    yield f"The model had {listed(parts)}{scale}."
    if abs(fit.interval_factor - 1) > model_sections.NOTICEABLE:
        yield (
            f"These sills include a factor of {fit.interval_factor:.3g}, calibrated on held-out "
            "samples."
        )
    if kriged.settings.scale:
        yield "The error variance was scaled by the local variability of the samples."
    if kriged.settings.errors and kriged.settings.errors.shape:
        yield "Errors followed a g-and-h distribution (Hoaglin, 1985)."


def _products(outcome: Outcome, kriged: FinalPhase, summary: Summary) -> Iterator[str]:
    if (threshold := outcome.threshold) is not None:
        source = "the realizations" if kriged.ensemble else "the predictive distribution"
        source = "the kriged indicator" if summary["transform"]["name"] == "indicator" else source
        yield (
            f"The probability of exceeding {amount(threshold, outcome.unit, 9)} was taken from "
            f"{source}."
        )
    if kriged.ensemble:
        count = counted(
            kriged.ensemble.count, "conditional realization was", "conditional realizations were"
        )
        yield f"{count} drawn (Journel, 1974)."
    if drawn := summary["totals_simulation"]:
        yield (
            f"Totals and their 90% intervals rest on {drawn['realizations']} conditional "
            "realizations (Journel, 1974)."
        )
    if kriged.design:
        yield "The spacing for a new survey follows McBratney and Webster (1981)."


def _validation(outcome: Outcome, kriged: FinalPhase, summary: Summary) -> Iterator[str]:
    def result(scores: Summary) -> str:
        if summary["classes"]:
            return f"{scores['share_right']:.0%} correct classes"
        if is_probability(summary):
            return f"a Brier score of {rounded(scores['brier'], 2)}"
        return f"a root mean square error of {miss(scores['rmse'], outcome.unit)}"

    if summary["crossvalidation"]["n"]:
        yield f"Leave-one-out cross-validation gave {result(summary['crossvalidation'])}."
    if of_map := summary["map_validation"]:
        has_intervals = of_map["coverage_90"] >= 0 and not is_probability(summary)
        yield (
            "Cross-validation matched to the distances between the prediction sites and the "
            f"samples (after Milà et al., 2022) gave {result(of_map)} for the map"
            + (
                f", and 90% prediction intervals covered {of_map['coverage_90']:.0%} of the "
                "held-out samples."
                if has_intervals
                else "."
            )
        )
