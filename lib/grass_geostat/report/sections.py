"""The words and tables of a kriging report, which text and HTML then lay out."""

import math
from dataclasses import dataclass, field
from statistics import median
from typing import Any

from grass_geostat.geometry.axes import compass_bearing
from grass_geostat.model.circle import PERIODS
from grass_geostat.report.formats import Summary, number

FITTING = {
    None: "As given.",
    "least_squares": "Fitted by weighted least squares, with Cressie's weights.",
    "likelihood": "Fitted by restricted maximum likelihood.",
    "cross_validation": "Tuned for the least cross-validation error.",
}
VALIDATIONS = {
    "map_validation": "the map",
    "crossvalidation": "leave one out",
    "string_validation": "leave group out",
    "composite_validation": "composites",
    "control": "control points",
}
FOLLOWED = {
    "roughness": "the local roughness",
    "level": "the level of the values",
    "distance": "the distance to the samples",
}
ALONG = {
    "lines": " In variograms, model and trend, x runs along the given lines and y across them.",
    "boundary": " In variograms, model and trend, x runs along the channel and y across it.",
}
HORIZONS = {
    1: " In variograms, model and trend, z is the height above the horizon.",
    2: " In variograms, model and trend, z is 0 at the base and 1 at the top.",
}
CLEARLY_LOWER, NOTICEABLE, FEWEST_FOR_THIRDS = 0.8, 0.02, 60
SCORES = {
    "n": "samples",
    "me": "mean error",
    "mae": "mean absolute error",
    "rmse": "root mean square error",
    "msdr": "mean squared z-score (ideal: 1)",
    "coverage_90": "within 90% interval (ideal: 0.9)",
    "bias_p_value": "p-value of no bias",
    "normality_p_value": "p-value of normal errors",
}
CLASS_SCORES = {
    "n": "samples",
    "share_right": "share right",
    "stated_right": "as the probabilities state it",
    "nearest_share_right": "by the nearest sample",
    "brier": "Brier score (ideal: 0)",
    "nearest_brier": "of the nearest sample",
}


@dataclass(frozen=True)
class Section:
    title: str
    paragraphs: list[str] = field(default_factory=list)
    code: list[str] = field(default_factory=list)  # to be copied, so never wrapped
    table: list[list[Any]] = field(default_factory=list)  # the first row is the head


def data(summary: Summary) -> Section:
    transform = summary["transform"]
    text = (
        f"{summary['n']} samples of <{summary['column']}> in <{summary['input']}>, "
        f"{summary['dimensions']}D."
    )
    if means := summary["means"]:
        text += (
            f" They are the means of {means['points']} points, which scatter about them by "
            f"{number(means['noise'] ** 0.5, 3)}."
        )
    if summary["of_areas"]:
        text += (
            " They are means over areas. The model is that of points, so it lies above the "
            "variogram of the areas, and the validation is of whole areas."
        )
    if period := summary["time"]:
        text += f" Times run from {period['first']} to {period['last']}"
        text += "; their lags and ranges are days." if period["has_dates"] else "."
    if transform["name"] == "indicator":
        text += f" Kriged: whether the value exceeds {number(transform['threshold'], 9)}."
    elif transform["name"] != "none":
        exponent = f" with exponent {transform['exponent']:g}" if "exponent" in transform else ""
        text += f" Variograms and model are of the {transform['name']} transform{exponent}."
    if "threshold" in transform and transform["name"] != "indicator":
        text += f" The map is the probability of a value above {number(transform['threshold'], 9)}."
    if summary["soft"]:
        text += f" {summary['soft']} are censored, with only bounds, and are not in this table."
    text += ALONG.get(summary["along"], "") + HORIZONS.get(summary["horizons"], "")
    if limits := summary["limits"]:
        sides = zip(("below", "above"), limits.values(), strict=True)
        beyond = (f"{word} {number(side, 9)}" for word, side in sides if math.isfinite(side))
        text += f" No result lies {' or '.join(beyond)}."
    if cut := summary.get("topcut"):
        text += (
            f" The top cut of {number(cut['value'], 9)} lowered {cut['count']} of them, and "
            f"removed {cut['share_removed']:.1%} of their total."
        )
    if (mean := summary["declustered_mean"]) is not None:
        text += f" The samples are crowded; weighted by area, their mean is {number(mean, 4)}."
    if classes := summary["classes"]:
        rows = [[each["label"], each["code"], each["n"]] for each in classes]
        return Section("Data", [text], table=[["class", "code", "samples"], *rows])
    figures = summary["data"]
    if summary["kind"] == "rate":
        text += (
            " They are counts; the table and the map are of their rate for one unit of exposure."
        )
        if spread := summary["overdispersion"]:
            text += (
                f" They are overdispersed, each by a factor of about {math.exp(spread**0.5):.2g}."
            )
    if total := summary.get("total_of_parts"):
        text += f" The maps of all parts add up to {number(total)}; each is validated by itself."
    if summary["kind"] in PERIODS:
        text += " They are angles in degrees, modelled by their sines about the mean direction."
        figures = {name: figures[name] for name in ("mean", "standard_deviation")}
    digits = 5 if not figures["standard_deviation"] < 1e-3 * abs(figures["mean"]) else 10
    row = {name: number(value, digits) for name, value in figures.items()}
    return Section("Data", [text], table=_table([row]))


def _table(rows: list[Summary]) -> list[list[Any]]:
    """Head the rows with their keys."""
    head = [[name.replace("_", " ") for name in row] for row in rows[:1]]
    return [*head, *(list(row.values()) for row in rows)]


def variograms(summary: Summary) -> list[Section]:
    sections = []
    for variogram in summary["variograms"]:
        lags, notes = variogram["lags"], []
        if variogram["azimuth"] is not None:
            bearing = compass_bearing(variogram["azimuth"])
            notes.append(f"Along azimuth {variogram['azimuth']:g} (compass bearing {bearing:g}).")
        if summary["trend"] != "none" or summary.get("coefficients"):
            notes.append("Of the residuals from the trend and drift.")
        if variogram["sampled"]:
            notes.append("From a fixed sample of the pairs, denser at short lags.")
        if not lags:
            notes.append("No pair of samples falls into its lags.")
        title = f"{variogram['name'].capitalize()} variogram"
        sections.append(Section(title, [" ".join(notes)] if notes else [], table=_table(lags)))
    return sections


def directions(summary: Summary) -> list[Section]:
    if not (found := summary["directions"]):
        return []
    text = (
        f"The sills, {number(found['horizontal_sill'])} and {number(found['vertical_sill'])}, "
        f"differ by {found['sill_difference']:.1%} of the larger. The ratio of the ranges is "
        f"{number(found['ratio'])}. The model is {found['kind']}."
    )
    code = [f"{name}: {found[name]}" for name in ("horizontal", "vertical")]
    return [Section("Models by direction", [text], code)]


def trend_tests(summary: Summary) -> list[Section]:
    if not summary["trend_tests"]:
        return []
    names = [name for name in summary["trend_tests"][0] if name != "terms"]
    head = ["surface", "r2", "F", "p", "against", "F added", "p", "F corr.", "p corr."]
    rows = [[number(test[name], 3) for name in names] for test in summary["trend_tests"]]
    text = (
        f"Chosen trend: {summary['trend']}. The plain F tests take the samples for independent, "
        "and so find trends too readily. The last two columns allow for their correlation."
    )
    return [Section("Trend surfaces", [text], table=[head, *rows])]


def model(summary: Summary) -> Section:
    sentences = [FITTING[summary["fitting"]]]
    if summary["zones"]:
        sentences = ["Each zone has its own mean and model."]
    elif summary["borrowed"]:
        sentences = ["Borrowed from all zones, and scaled to this one."]
    elif summary["classes"]:
        sentences.append("Each class is kriged as an indicator.")
        if lent := sum(each["borrowed"] for each in summary["classes"]):
            sentences.append(f"Rare classes, here {lent}, borrow the model of a commoner one.")
    if abs(summary["interval_factor"] - 1) > NOTICEABLE and not summary["classes"]:
        sentences.append(
            f"The sills were then multiplied by {summary['interval_factor']:.3g}, "
            "so that 90% intervals hold about 90% of new samples."
        )
    sentences += [
        f"The {each['family']} term has range {number(each['range'])} along azimuth "
        f"{each['azimuth']:.4g} "
        f"(compass bearing {each['bearing']:.4g}), and {number(each['minor_range'])} across it."
        for each in summary["anisotropy"]
        if not (summary["classes"] or summary["ellipses"])
    ]
    if summary["deformed"]:
        sentences.append(
            "Range and anisotropy vary over the map. The variograms and the model are those of a "
            "smoothly deformed map, on which they do not."
        )
    if ellipses := summary["ellipses"]:
        longer, shorter = (median(own[key] for own in ellipses) for key in ("range", "minor_range"))
        sentences.append(
            f"The range is typically {number(longer, 3)} in the local direction of continuity, "
            f"and {number(shorter, 3)} across it."
        )
    errors = summary["errors"] or {}
    if summary["scale"]:
        sentences.append("The sill varies over the map, with the local roughness of the values.")
    if followed := [words for name, words in FOLLOWED.items() if errors.get(name)]:
        sentences.append(f"The size of the errors follows {' and '.join(followed)}.")
    if errors.get("skew") or errors.get("tail"):
        sentences.append("The errors are skewed or heavy-tailed, so use percentiles for intervals.")
    if summary["mean"] is not None:
        sentences.append(f"The mean is taken to be {number(summary['mean'], 9)}.")
    search = summary["neighbourhood"]
    nearest = f"{search['npmax']} nearby" if search["npmax"] else "all"
    within = f" within {search['radius']:g}" if math.isfinite(search["radius"]) else ""
    sentences.append(f"Each estimate uses {nearest} samples{within}.")
    if drawn := summary["simulation"]:
        sentences.append(f"{drawn['count']} realizations were drawn with seed {drawn['seed']}.")
    code = [summary["model"], *([f"comodel: {summary['comodel']}"] if summary["comodel"] else [])]
    return Section("Model", [" ".join(sentences)], code)


def candidates(summary: Summary) -> list[Section]:
    if len(summary["candidates"]) < 2 or summary["classes"]:
        return []
    rows = [["model", "parameters", "criterion", "RMSE"]]
    for each in summary["candidates"]:
        name = each["name"] + " (chosen)" * each["chosen"]
        rows.append([name, each["parameters"], f"{each['criterion']:.1f}", each["rmse"]])
    text = (
        "The lowest criterion wins: -2 log likelihood, plus penalties for complexity. The RMSE is "
        "that of held-out samples, which a winner may not clearly raise. Spikes take no part."
    )
    return [Section("Candidate models", [text], table=rows)]


def coefficients(summary: Summary) -> list[Section]:
    if not summary["coefficients"]:
        return []
    # The terms of a curved surface nearly cancel, so they need all their digits.
    digits = 7 if summary["trend"] in ("none", "linear", "z") else 15
    rows = [
        [each["term"], number(each["value"], digits), number(each["standard_error"], 3)]
        for each in summary["coefficients"]
    ]
    head, count = ["term", "value", "standard error"], summary["coefficient_samples"]
    text = f"By generalized least squares on {count} samples, in map units."
    if summary["is_degrees"]:
        text += " Here x and y are metres east and north of the middle of the samples."
    return [Section("Trend and drift coefficients", [text], table=[head, *rows])]


def headline(summary: Summary) -> str:
    """Return the error to expect on the map, and why leave-one-out is lower if it is."""
    expected, one_by_one = summary["map_validation"], summary["crossvalidation"]
    if expected and summary["classes"]:
        return (
            f"The map has the right class at about {expected['share_right']:.0%} of its places; "
            f"the nearest sample would at {expected['nearest_share_right']:.0%}."
        )
    if not expected or not math.isfinite(expected["rmse"]):
        return ""
    unit = " degrees" * (summary["kind"] in PERIODS)
    about = f"is about {number(expected['rmse'], 3)}{unit}."
    if expected["of_means"]:
        return f"The typical error (RMSE) of the mean over a block or area {about}"
    text = f"The map's typical error (RMSE) {about}"
    if expected["rmse_without_nugget"] < CLEARLY_LOWER * expected["rmse"] and not unit:
        text += (
            " That is against a new measurement; if the nugget is only measurement noise, the "
            f"error of the true value is about {number(expected['rmse_without_nugget'], 3)}."
        )
    if one_by_one["rmse"] < CLEARLY_LOWER * expected["rmse"]:
        text += (
            f" Leave-one-out gives only {number(one_by_one['rmse'], 3)}, because a sample has "
            "others nearer to it than the places on the map have."
        )
    return text


def validation(summary: Summary) -> Section:
    done = [name for name in VALIDATIONS if summary[name]]
    scores = CLASS_SCORES if summary["classes"] else SCORES
    rows = [
        [label, *(number(summary[name][key], 4) for name in done)] for key, label in scores.items()
    ]
    text = headline(summary)
    if of_map := summary["map_validation"]:
        text += " For the map, held-out samples were kriged from as far away as its cells are."
        if of_map["of_means"]:
            text += " They are points, so their errors were rescaled to the variance of the means."
        low, high, calm, rough = (
            of_map[f"coverage_90_{each}"] for each in ("low", "high", "calm", "rough")
        )
        if low >= 0:
            text += f" The true coverage of its 90% intervals is likely {low:.0%} to {high:.0%}."
        if summary["crossvalidation"]["n"] >= FEWEST_FOR_THIRDS and calm >= 0 and rough >= 0:
            text += f" It is {calm:.0%} where the values vary least, and {rough:.0%} where most."
    if summary["deformed"]:
        text += " Leave-one-out is too low here, as the deformation was fitted to those samples."
    if summary["string_validation"]:
        text += " A group is a whole line, hole or station."
    if summary["composite_validation"]:
        text += " A composite is the mean of its samples in one block, kriged without the group."
    if not summary["classes"]:
        text = f"{text} An error is the estimate minus the observation.".strip()
    return Section("Validation", [text], table=[["", *(VALIDATIONS[name] for name in done)], *rows])


def confusion(summary: Summary) -> list[Section]:
    if not (classes := summary["classes"]):
        return []
    counts = summary["crossvalidation"]["confusion"]
    rows = [[each["label"], *row] for each, row in zip(classes, counts, strict=True)]
    text = "Each row is a true class, and counts the codes that its samples get when left out."
    head = ["", *(each["code"] for each in classes)]
    return [Section("Confusion", [text], table=[head, *rows])]


def zones(summary: Summary) -> list[Section]:
    if not summary["zones"]:
        return []
    rows = [
        [each["zone"], *_in_brief(each), "borrowed" if each["borrowed"] else "own"]
        for each in summary["zones"]
    ]
    return [Section("Zones", table=[["zone", *_brief_head(summary), "model"], *rows])]


def columns(summaries: dict[str, Summary]) -> Section:
    head = ["column", *_brief_head(next(iter(summaries.values()))), "transform"]
    rows = [[name, *_in_brief(each), each["transform"]["name"]] for name, each in summaries.items()]
    return Section("Columns", table=[head, *rows])


def _brief_head(summary: Summary) -> list[str]:
    if summary["classes"]:
        return ["samples", "right on the map", "right when left out"]
    return ["samples", "mean", "deviation", "map RMSE", "leave-one-out", "90% coverage"]


def _in_brief(summary: Summary) -> list[Any]:
    of_map, alone = summary["map_validation"] or {}, summary["crossvalidation"]
    figures = [of_map.get("share_right"), alone.get("share_right")]
    if not summary["classes"]:
        figures = [summary["data"]["mean"], summary["data"]["standard_deviation"]]
        figures += [of_map.get("rmse"), alone["rmse"], of_map.get("coverage_90")]
    return [summary["n"], *(number(each, 4) for each in figures)]


def comparison(summary: Summary) -> list[Section]:
    if not (entries := summary["comparison"]):
        return []
    text = (
        "The methods are ranked by the RMSE to expect on the map, at the places that all of them "
        "reach; triangulation cannot on the edge. The other columns leave out one sample. "
        "Fitted methods have seen all samples, which flatters them a little."
    )
    if len({each["transform"] for each in entries}) > 1:
        text += " Only the kriging rows use the transform."
    keys = ("map_rmse_common", "n", "me", "mae", "rmse")
    rows = [
        [each["method"], *(number(each[key], 4) for key in keys), each["module"]]
        for each in entries
    ]
    head = ["method", "map", "samples", "mean error", "MAE", "RMSE", "module"]
    return [Section("Comparison of methods", [text], table=[head, *rows])]


def design(summary: Summary) -> list[Section]:
    if not (found := summary["design"]):
        return []
    target = f"a standard error of {number(found['target_error'])}"
    if not found["reachable"]:
        text = (
            f"The target, {target}, is unreachable: the nugget or the measurement error "
            f"leaves {number(found['least_error'], 4)} at any spacing."
        )
    elif found["any_spacing"]:
        text = f"The target, {target}, is met at any spacing that fits into the region."
    else:
        text = (
            f"A square grid with a spacing of {number(found['spacing'])} or less meets the "
            f"target, {target}. Such a grid has {found['points']} points in the unmasked region."
        )
    if (more := found["more_points"]) is not None:
        text += (
            f" The present survey needs about {more} more, in its gaps."
            if more
            else " The present survey needs no more."
        )
    text += " The error is that of ordinary kriging, at the worst point between the samples."
    if summary["dimensions"] == 3 or summary["time"]:
        text += " The grid is of one level and time; repeat it at each one to be mapped."
    if (name := summary["transform"]["name"]) != "none" and not summary["transform_chosen"]:
        text += f" All errors are of the {name} transform, and not in the units of the data."
    elif name != "none":
        text += " It is an average over all levels: errors are larger where values are higher."
    rows = [[row["spacing"], number(row["error"], 4), row["points"]] for row in found["table"]]
    head = ["spacing", "largest error", "points"]
    return [Section("Sampling design", [text], table=[head, *rows])]
