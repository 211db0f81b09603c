"""The words and tables on the variograms, the model and how it was chosen."""

import math
from statistics import median

from grass_geostat.geometry.axes import compass_bearing
from grass_geostat.report.formats import Summary, amount, number, rounded
from grass_geostat.report.sections import Section, is_probability, keyed_table
from grass_geostat.runtime.wording import counted

FITTING = {
    None: "The model was set by the user.",
    "least_squares": "Fitted to the variogram by weighted least squares, with Cressie's weights.",
    "likelihood": "Fitted to the samples by restricted maximum likelihood.",
    "cross_validation": "Tuned for the least cross-validation error.",
}
TRANSFORMS = {"log": "logarithms", "boxcox": "Box-Cox transforms", "normal_score": "normal scores"}
ALONG = {
    "lines": " In variograms, model and trend, x runs along the given lines and y across them.",
    "boundary": " In variograms, model and trend, x runs along the channel and y across it.",
}
HORIZONS = {
    1: " In variograms, model and trend, z is the height above the horizon.",
    2: " In variograms, model and trend, z is 0 at the base and 1 at the top.",
}
ZONAL = {
    "shared": "the same at all places at one time",
    "lasting": "the same at all times at one place",
    "layered": "the same at all places at one height",
    "columnar": "the same at all heights at one place",
}
NOTICEABLE = 0.02


def variograms(summary: Summary) -> list[Section]:
    sections = []
    for variogram in summary["variograms"]:
        lags, notes = variogram["lags"], []
        if variogram["azimuth"] is not None:
            bearing = compass_bearing(variogram["azimuth"])
            notes.append(
                f"Along compass bearing {bearing:g} (azimuth {variogram['azimuth']:g} from east)."
            )
        if summary["trend"] != "none" or summary.get("coefficients"):
            notes.append("Of the residuals from the trend and drift.")
        if variogram["sampled"]:
            notes.append("From a fixed sample of the pairs, denser at short lags.")
        if not lags:
            notes.append("No pair of samples falls into its lags.")
        title = f"{variogram['name'].capitalize()} variogram"
        sections.append(Section(title, [" ".join(notes)] if notes else [], table=keyed_table(lags)))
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
        "and so find trends too readily; the last two columns allow for their correlation. Even "
        "a small p does not decide: a trend must beat the other candidate models, and a curved "
        "one by much, as it runs away beyond the samples."
    )
    return [Section("Trend surfaces", [text], table=[head, *rows])]


def model(summary: Summary, is_brief: bool = False) -> Section:
    """It `is_brief` where a table explains the terms."""
    sentences = [*_origin(summary), *([] if is_brief else _terms(summary))]
    sentences.append(
        (ALONG.get(summary["along"], "") + HORIZONS.get(summary["horizons"], "")).strip()
    )
    if summary["deformed"]:
        sentences.append(
            "Range and anisotropy vary over the map. The variograms and the model are those of a "
            "smoothly deformed map, on which they do not."
        )
    if ellipses := summary["ellipses"]:
        longer, shorter = (
            amount(median(own[key] for own in ellipses), summary["length_unit"])
            for key in ("range", "minor_range")
        )
        sentences.append(
            f"The range is typically {longer} in the local direction of continuity, "
            f"and {shorter} across it."
        )
    if summary["mean"] is not None:
        sentences.append(f"The mean is taken to be {number(summary['mean'], 9)}.")
    sentences.append(f"Each estimate uses {neighbours(summary)}.")
    if drawn := summary["simulation"]:
        count = counted(drawn["count"], "realization was", "realizations were")
        sentences.append(f"{count} drawn with seed {drawn['seed']}.")
    code = [summary["model"], *([f"comodel: {summary['comodel']}"] if summary["comodel"] else [])]
    has_parts = summary["zones"] or summary["classes"]
    return Section(
        "Model", [" ".join(filter(None, sentences))], [] if is_brief and has_parts else code
    )


def neighbours(summary: Summary) -> str:
    search, unit = summary["neighbourhood"], summary["length_unit"]
    nearest = (
        f"up to {counted(search['npmax'], 'nearby sample')}" if search["npmax"] else "all samples"
    )
    has_radius = math.isfinite(search["radius"])
    return nearest + (f" within {amount(search['radius'], unit, 6)}" if has_radius else "")


def _origin(summary: Summary) -> list[str]:
    if summary["zones"]:
        return ["Each zone has its own mean and model."]
    if summary["borrowed"]:
        return ["This zone has few samples, so its model is that of all zones, scaled to it."]
    sentences = [FITTING[summary["fitting"]]]
    if summary["classes"]:
        sentences.append(
            "For each class, the samples are coded as 1 if they have it and 0 if not, and kriged. "
            "That gives its probability, and the map shows the likeliest class."
        )
        if lent := sum(each["borrowed"] for each in summary["classes"]):
            rare = counted(lent, "rarer class borrows", "rarer classes borrow")
            sentences.append(f"{rare} the model of a commoner one.")
    elif abs(summary["interval_factor"] - 1) > NOTICEABLE:
        sentences.append(
            f"The sills were then multiplied by {summary['interval_factor']:.3g}, so that the "
            "model's uncertainty matches the errors of held-out samples. In the test as on the "
            "map, each sample gets a factor that was found without it."
        )
    if summary["transform"]["name"] == "indicator":
        sentences.append("The samples are coded as 1 above the threshold and 0 below, and kriged.")
    elif is_probability(summary):
        sentences.append("The probability follows from this model of the values themselves.")
    return sentences


def _terms(summary: Summary) -> list[str]:
    unit, length, sentences = summary["quantity"]["unit"], summary["length_unit"], []
    if name := TRANSFORMS.get(summary["transform"]["name"]):
        sentences.append(
            f"The variogram is of the values' {name}; no sample is capped, and the results are "
            "transformed back."
        )
    sentences += [
        f"The {each['family']} term has a range of {amount(each['range'], length)} along compass "
        f"bearing {each['bearing']:.0f} (azimuth {each['azimuth']:.0f} from east), and "
        f"{amount(each['minor_range'], length)} across."
        for each in summary["anisotropy"]
        if not (summary["classes"] or summary["ellipses"])
    ]
    errors = summary["errors"] or {}
    if summary["scale"] or errors.get("roughness"):
        sentences.append("The uncertainty is larger where nearby samples differ more.")
    if (errors.get("skew") or errors.get("tail")) and not is_probability(summary):
        sentences.append(
            "errors(...) gives the errors a skew or heavy tails, so take intervals from the option "
            "percentiles, and not from the variance."
        )
    if limits := summary["limits"]:
        sides = zip(("below", "above"), limits.values(), strict=True)
        beyond = (f"{word} {amount(side, unit, 9)}" for word, side in sides if math.isfinite(side))
        sentences.append(f"No value can lie {' or '.join(beyond)}.")
    return sentences


def candidates(summary: Summary) -> list[Section]:
    if len(summary["candidates"]) < 2 or summary["classes"]:
        return []
    rows = [["model", "parameters", "criterion", "RMSE"]]
    for each in sorted(summary["candidates"], key=lambda each: each["criterion"]):
        name = each["name"] + " (chosen)" * each["chosen"]
        rows.append(
            [name, each["parameters"], f"{each['criterion']:.1f}", rounded(each["rmse"], 4)]
        )
    text = (
        "The criterion is -2 log likelihood plus penalties for complexity, less that of the chosen "
        "model. The lowest wins, unless it clearly raises the RMSE of held-out samples. That RMSE "
        "only ranks the candidates; the map's own error is under Validation."
    )
    names = " ".join(each["name"] for each in summary["candidates"])
    text += "".join(
        f' A "{word}" term is {is_so}.' for word, is_so in ZONAL.items() if word in names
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
    if name := TRANSFORMS.get(summary["transform"]["name"]):
        text += f" They are effects on the values' {name}."
    covariates = summary["covariates"] or {"effects": [], "learners": []}
    if any(each["shape"] == "curve" for each in covariates["effects"]):
        text += " A row with \"at\" is a curve's height above that at the covariate's lowest value."
    if covariates["learners"]:
        text += " A forest or ridge regression has the weight of its prediction."
    return [Section("Trend and drift coefficients", [text], table=[head, *rows])]
