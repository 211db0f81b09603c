"""The results of v.kriging as plain data. Users' scripts rely on these keys."""

import math
from collections import Counter
from dataclasses import asdict

import numpy as np

from grass_geostat.decisions import ranking
from grass_geostat.decisions.ranking import Entry
from grass_geostat.geometry.axes import PLANE, Axes, compass_bearing
from grass_geostat.model.text import expression
from grass_geostat.pipeline.kinds import Angles, Classes
from grass_geostat.report.formats import Summary
from grass_geostat.report.outcome import FinalPhase, Outcome
from grass_geostat.selection.automatic.moves import label_of
from grass_geostat.selection.automatic.search import Choice
from grass_geostat.selection.phases import Combination
from grass_geostat.validation.scores import Validation, root_mean_square
from grass_geostat.validation.skill import errors_by_level, gain_over_mean, probability_scores
from grass_geostat.variogram.experimental import LagTable

HEAVY_TAILS = 1.5  # the overdispersion that counts as such
OF_SIMULATION = ("realizations", "models", "sampling_error")
OF_NEXT_SITES = ("criterion", "before", "heights", "sites")
OF_EACH_ZONE: Summary = {
    **{
        key: [] for key in ("trend_tests", "variograms", "candidates", "anisotropy", "coefficients")
    },
    **dict.fromkeys(("trend", "fitting", "errors", "scale", "coefficient_samples")),
    "interval_factor": 1.0,
    "heavy_tails": False,
}


def summarize(outcome: Outcome, with_variograms: bool) -> Summary:
    prepared, exploration = outcome.prepared, outcome.exploration
    transform, weights, space = prepared.transform, prepared.weights, prepared.space
    numbers = {key: own for key, own in transform.parameters().items() if np.ndim(own) == 0}
    if (threshold := prepared.scaling.threshold) is not None:
        numbers["threshold"] = threshold
    mean = None if weights is None else np.average(prepared.measured.typical(), weights=weights)
    zones = outcome.zones.items()
    summary = {
        "n": outcome.count,
        "means": {"points": prepared.point_count, "noise": prepared.noise}
        if prepared.point_count
        else None,
        "has_errors": prepared.has_errors and not prepared.scaling.is_rate,
        "of_areas": bool(prepared.samples.supports),
        "places": len(np.unique(prepared.places[:, 0] + 1j * prepared.places[:, 1])),
        "dimensions": space.dimensions,
        "input": prepared.names.source,
        "column": outcome.column,
        "quantity": {"name": outcome.name, "unit": outcome.unit},
        "length_unit": outcome.length_unit,
        "outputs": [asdict(each) for each in outcome.order.outputs],
        "threshold": outcome.threshold,
        "phase": outcome.phase,
        "is_degrees": outcome.is_degrees,
        "along": space.along and ("boundary" if space.follows_banks else "lines"),
        "horizons": space.horizons.count if space.horizons else 0,
        "deformed": space.deformation is not None,
        "time": _period(outcome),
        "kind": "rate" if prepared.scaling.is_rate else outcome.kind.name,
        "overdispersion": counts.overdispersion if (counts := prepared.measured.counts) else None,
        "data": _data(outcome),
        "classes": _classes(outcome),
        "borrowed": None in outcome.borrowed,
        "zones": [{"zone": code} | summarize(own, with_variograms) for code, own in zones],
        "soft": len(prepared.measured.bounds.rows),
        "declustered_mean": mean,
        "limits": asdict(prepared.limits) if prepared.limits else None,
        "transform_chosen": prepared.is_transform_chosen,
        "transform": {"name": transform.name, **numbers},
        "model": None,
        "trend": exploration.trend.name,
        "trend_tests": [asdict(test) for test in exploration.trend_tests],
        "crossvalidation": None,
        "map_validation": None,
        "variograms": list(map(_variogram, exploration.variograms)) if with_variograms else [],
        "directions": exploration.combination and _directions(exploration.combination),
        "warnings": outcome.warnings,
    }
    if outcome.kriged:
        summary |= _kriged(outcome.kriged, space.axes) | _validations(outcome, outcome.kriged)
    return summary | (OF_EACH_ZONE if outcome.zones else {})


def _period(outcome: Outcome) -> Summary | None:
    if not (calendar := outcome.prepared.space.calendar):
        return None
    known = outcome.prepared.places[:, -1]
    first, last, *times = map(calendar.write, (known.min(), known.max(), *outcome.times))
    return {"has_dates": calendar.has_dates, "first": first, "last": last, "times": times}


def _data(outcome: Outcome) -> Summary:
    values, kind = outcome.values, outcome.kind
    figures = {
        "minimum": float(values.min()),
        "median": float(np.median(values)),
        "mean": float(values.mean()),
        "maximum": float(values.max()),
        "standard_deviation": float(values.std(ddof=1)) if len(values) > 1 else math.nan,
    }
    if kind.name != "number":
        figures = dict.fromkeys(figures, math.nan)
    if isinstance(kind, Angles):
        figures["mean"] = kind.circle.mean(values)
        figures["standard_deviation"] = root_mean_square(kind.circle.turns(values, figures["mean"]))
    return figures


def _classes(outcome: Outcome) -> list[Summary]:
    labels = outcome.kind.labels if isinstance(outcome.kind, Classes) else {}
    counts, lent = Counter(outcome.values.tolist() if labels else ()), outcome.borrowed
    return [
        {"code": code, "label": label, "n": counts[code], "borrowed": code in lent}
        for code, label in labels.items()
    ]


def _variogram(table: LagTable) -> Summary:
    columns = {"distance": table.distance, "gamma": table.gamma, "pairs": table.pairs}
    if table.name == "bivariate":
        columns["vertical_distance"] = table.vectors[:, 2]
    lags = [{key: own[row].item() for key, own in columns.items()} for row in range(len(table))]
    return {"name": table.name, "azimuth": table.azimuth, "sampled": table.sampled, "lags": lags}


def _directions(combination: Combination) -> Summary:
    return {
        "horizontal": expression.write(combination.horizontal.model, PLANE),
        "vertical": expression.write(combination.vertical.model, PLANE),
        "horizontal_sill": combination.horizontal.sill,
        "vertical_sill": combination.vertical.sill,
        "sill_difference": combination.sill_difference,
        "ratio": combination.ratio,
        "kind": "bivariate" if combination.is_bivariate else "univariate",
    }


def _kriged(kriged: FinalPhase, axes: Axes) -> Summary:
    fit, choice = kriged.fit, kriged.fit.choice
    search, ellipse = kriged.neighbourhood, ("range", "minor_range", "azimuth")
    totals = kriged.totals
    coefficients, used = kriged.coefficients or ([], None)
    return {
        "model": kriged.expression,
        "comodel": kriged.comodel,
        "mean": kriged.mean,
        "fitting": fit.method,
        "interval_factor": fit.interval_factor,
        "errors": kriged.settings.errors and asdict(kriged.settings.errors),
        "scale": kriged.settings.scale and asdict(kriged.settings.scale),
        "heavy_tails": bool(choice and choice.winner.overdispersion > HEAVY_TAILS),
        "candidates": _candidates(choice, axes) if choice else [],
        "anisotropy": [
            {"family": term.family.name, **{name: getattr(term, name) for name in ellipse}}
            | {"bearing": compass_bearing(term.azimuth)}
            for term in fit.model.structures
            if term.range != term.minor_range
        ],
        "ellipses": [each._asdict() for each in kriged.ellipses],
        "coefficients": [asdict(each) for each in coefficients],
        "coefficient_samples": used,
        "neighbourhood": {"npmax": 0 if kriged.is_global else search.npmax}
        | {name: getattr(search, name) for name in ("npmin", "radius", "vert_radius", "sectors")},
        "command": kriged.command,
        "simulation": kriged.ensemble and asdict(kriged.ensemble),
        "comparison": [asdict(row) | {"module": _module(row, axes)} for row in kriged.comparison],
        "design": kriged.design and kriged.design.summary(),
        "covariates": kriged.covariates,
        **({"kind": "parts"} if kriged.total_of_parts else {}),
        "total_of_parts": kriged.total_of_parts,
        "topcut": kriged.top_cut and asdict(kriged.top_cut),
        "has_volumes": kriged.has_volumes,
        "swaths": kriged.swaths,
        "totals": totals.rows if totals else [],
        "totals_curve": totals.curve if totals else [],
        "totals_simulation": totals and {name: getattr(totals, name) for name in OF_SIMULATION},
        "next_sites": kriged.next_sites
        and {name: getattr(kriged.next_sites, name) for name in OF_NEXT_SITES},
    }


def _validations(outcome: Outcome, kriged: FinalPhase) -> Summary:
    found, is_probability = kriged.validations, outcome.prepared.scaling.threshold is not None
    is_number = outcome.kind.name == "number"

    def scores(own: Validation | None) -> Summary | None:
        if own is None or not is_probability:
            return own.summary() if own else None
        return own.summary() | probability_scores(own.observed, own.estimate)

    of_map = None
    if error := found.map_error:
        tests, of_map = error.validation, error.summary()
        of_map["tested_samples"] = len(np.unique(tests.rows))
        of_map["gain"] = gain_over_mean(tests.observed, error.misses) if is_number else None
        if is_probability:
            of_map |= probability_scores(tests.observed, tests.observed + error.misses)
    alone = scores(found.validation)
    assert alone is not None
    alone["by_level"] = (
        errors_by_level(found.validation) if is_number and not is_probability else []
    )
    return {
        "crossvalidation": alone,
        "map_validation": of_map,
        "string_validation": scores(found.groups),
        "composite_validation": scores(found.composites),
        "control": scores(kriged.control),
    }


def _candidates(choice: Choice, axes: Axes) -> list[Summary]:
    return [
        {
            "name": label_of(each.spec),
            "model": expression.write(choice.scaling.in_map_units(each.model), axes, each.settings),
            "parameters": each.parameter_count,
            "criterion": each.score - choice.winner.score,
            "rmse": root_mean_square(each.errors),
            "chosen": each is choice.winner,
        }
        for each in choice.candidates
    ]


def _module(entry: Entry, axes: Axes) -> str | None:
    """Return the GRASS module that makes this method's map."""
    own = "v.kriging" if entry.model else None
    return own if "t" in axes else ranking.MODULES[2 + ("z" in axes)].get(entry.method, own)
