"""The words and tables of the validation."""

import math
from collections.abc import Callable
from typing import Any

from grass_geostat.model.circle import PERIODS
from grass_geostat.report.formats import Summary, miss, rounded
from grass_geostat.report.sections import Section, is_probability, percent

TESTS = {
    "map_validation": "as on the map",
    "crossvalidation": "leave one out",
    "string_validation": "leave group out",
    "composite_validation": "composites",
    "control": "control points",
}
MEANINGS = {
    "crossvalidation": '"Leave one out" hides only the sample itself.',
    "string_validation": '"Leave group out" hides its whole line, hole or station.',
    "composite_validation": "A composite is the mean of a hidden group's samples in one block.",
    "control": "The control points took no part in the map.",
}
CLEARLY_LOWER, FEWEST_FOR_THIRDS, SURE = 0.8, 60, 0.05
Rows = dict[str, tuple[str, Callable[[Any], str]]]
SCORES: Rows = {
    "rmse": ("typical error (RMSE)", rounded),
    "mae": ("mean absolute error", rounded),
    "me": ("mean error (ideal: 0)", rounded),
    "coverage_90": ("within the 90% interval (ideal: 90%)", percent),
    "msdr": ("mean squared z-score (ideal: 1)", rounded),
}
CLASS_SCORES: Rows = {
    "share_right": ("class is right", percent),
    "stated_right": ("  as the probabilities promise", percent),
    "nearest_share_right": ("  by copying the nearest sample", percent),
    "brier": ("Brier score (ideal: 0)", rounded),
    "nearest_brier": ("  by copying the nearest sample", rounded),
}
PROBABILITY_SCORES: Rows = {
    "share_right": ("on the right side of the threshold", percent),
    "constant_share_right": ("  with one answer for all places", percent),
    "brier": ("Brier score (ideal: 0)", rounded),
    "constant_brier": ("  with one probability for all places", rounded),
}


def validation(summary: Summary, is_full: bool = False) -> Section:
    """The screen gets less than a report that `is_full`."""
    done = [name for name in TESTS if summary[name]]
    scores = PROBABILITY_SCORES if is_probability(summary) else SCORES
    scores = CLASS_SCORES if summary["classes"] else scores
    counts = [summary[name].get("tested_samples", summary[name]["n"]) for name in done]
    rows = [
        [label, *(write(summary[name][key]) for name in done)]
        for key, (label, write) in scores.items()
    ]
    paragraphs = [_tests(summary, done)]
    if scores is SCORES:
        paragraphs += [_two_errors(summary), _intervals(summary) if is_full else ""]
    elif is_full:
        paragraphs.append(
            "The Brier score is the mean squared difference between the stated probabilities and "
            "what was found, which counts as 1 or 0."
        )
    table = [["", *(TESTS[name] for name in done)], ["samples tested", *counts], *rows]
    return Section("Validation", list(filter(None, paragraphs)), table=table)


def _tests(summary: Summary, done: list[str]) -> str:
    sentences = ["Samples were hidden in turn, and estimated from the rest."]
    if of_map := summary["map_validation"]:
        sentences.append(
            '"As on the map" is the test to quote: it also hides their neighbours, until '
            "the gap to the data is as wide as it is for a place on the map."
        )
        if of_map["of_means"]:
            sentences.append("The samples are points, so its errors are scaled down to the means'.")
        elif not (summary["classes"] or is_probability(summary)):
            sentences.append(
                "Its misses are measured, and each is then multiplied by the standard error of "
                "that place over the hidden sample's. So it can come out below leave-one-out."
            )
    sentences += [MEANINGS[name] for name in done if name in MEANINGS]
    if summary["soft"] and is_probability(summary):
        sentences.append(
            "A sample with only a bound counts if that tells its side of the threshold."
        )
    elif summary["soft"] and of_map:
        sentences.append(
            "Samples with only a bound count in the first test alone, and as right when the "
            "estimate is within the bound."
        )
    if summary["deformed"]:
        sentences.append(
            "Leave-one-out is too low here, as the deformation has seen those samples."
        )
    if summary["threshold"] is not None and not is_probability(summary):
        sentences.append("The figures are of the values that the realizations are drawn for.")
    return " ".join(sentences)


def _two_errors(summary: Summary) -> str:
    """Say why the map's RMSE and that of leave-one-out differ."""
    of_map, alone, unit = (
        summary["map_validation"],
        summary["crossvalidation"],
        summary["quantity"]["unit"],
    )
    if not of_map or not math.isfinite(of_map["rmse"] + alone["rmse"]) or of_map["of_means"]:
        return ""
    own, other = miss(of_map["rmse"], unit), miss(alone["rmse"], unit)
    text = f"The map's RMSE, {own}, and that of leave-one-out, {other}, "
    if alone["rmse"] < CLEARLY_LOWER * of_map["rmse"]:
        text += "differ because a sample has others nearer to it than a place on the map has."
    elif of_map["rmse"] < CLEARLY_LOWER * alone["rmse"] and (
        summary["has_errors"] or summary["means"]
    ):
        text += "differ because only the second includes the samples' own measurement errors."
    elif of_map["rmse"] < CLEARLY_LOWER * alone["rmse"]:
        text += (
            "differ because the first is an average over the map, and the second over the samples. "
        )
        is_uneven = summary["scale"] or summary["transform"]["name"] != "none" or summary["zones"]
        text += (
            "Errors are largest where the values are high or vary much, and more of the samples "
            "than of the map lie there."
            if is_uneven
            else "A place on the map is nearer to the data than a sample is once it is hidden."
        )
    else:
        text += "are close, as the samples are spread much as the places on the map are."
    true = of_map["rmse_without_nugget"]
    if true < CLEARLY_LOWER * of_map["rmse"] and summary["kind"] not in PERIODS:
        text += (
            " Both are misses of a new measurement. If the nugget is all measurement noise, the "
            f"map misses the true value by only about {miss(true, unit, 2)}."
        )
    return text


def _intervals(summary: Summary) -> str:
    of_map, alone = summary["map_validation"] or {}, summary["crossvalidation"]
    sentences = [
        "An error is the estimate minus the measurement. A z-score is an error in units of the "
        "uncertainty that the model stated for it."
    ]
    if (gain := of_map.get("gain")) is not None and gain > 0:
        sentences.append(
            f"In the test as on the map, the samples were missed by {gain:.0%} less than with one "
            "mean for all of them."
        )
    low, high, least, most = (
        of_map.get(f"coverage_90_{each}", math.nan) for each in ("low", "high", "calm", "rough")
    )
    if low >= 0:
        sentences.append(
            f"The map's 90% intervals likely hold {low:.0%} to {high:.0%} of all true values."
        )
    if alone["n"] >= FEWEST_FOR_THIRDS and least >= 0 and most >= 0:
        sentences.append(
            f"They held {least:.0%} where neighbouring samples are most alike, and {most:.0%} "
            "where they differ most."
        )
    if (bias := alone["bias_p_value"]) >= 0:
        side = "high" if alone["me"] > 0 else "low"
        verdict = f"is a little too {side} on average" if bias < SURE else "shows no bias"
        verdict = (
            verdict.replace("a little ", "") if abs(alone["me"]) > alone["rmse"] / 5 else verdict
        )
        sentences.append(f"Leave-one-out {verdict} ({_p(bias)}).")
    if (normal := alone["normality_p_value"]) >= 0:
        sentences.append(
            f"Its z-scores depart from the shape that the model assumes ({_p(normal)}), so "
            "percentiles far out in the tails are less sure than the 90% interval."
            if normal < SURE
            else f"Its z-scores agree with the shape that the model assumes ({_p(normal)})."
        )
    return " ".join(sentences)


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {rounded(value, 2)}"


def confusion(summary: Summary) -> list[Section]:
    if not (classes := summary["classes"]):
        return []
    counts = summary["crossvalidation"]["confusion"]
    rows = [
        [
            f"{each['code']} {each['label']}"
            if str(each["code"]) != each["label"]
            else each["label"],
            *row,
            percent(row[place] / sum(row) if sum(row) else None),
        ]
        for place, (each, row) in enumerate(zip(classes, counts, strict=True))
    ]
    text = (
        "Each row is a true class. It counts the classes, by their codes, that its samples get "
        "when they are left out one at a time."
    )
    head = ["true class", *(each["code"] for each in classes), "right"]
    return [Section("Confusion", [text], table=[head, *rows])]
