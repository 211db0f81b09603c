"""The words and tables of what follows from a map: its totals, its mean, and the next sites."""

from typing import Any

from grass_geostat.report.formats import Summary, amount, number, rounded
from grass_geostat.report.sections import Section, is_probability

MOST_ROWS, MOST_IN_BRIEF = 200, 3
FAR_APART = 0.25


def size_name(summary: Summary) -> str:
    return "volume" if summary["has_volumes"] else "area"


def size_unit(summary: Summary) -> str:
    power, word = ("³", "cubic") if summary["has_volumes"] else ("²", "square")
    return summary["length_unit"] + power if summary["length_unit"] else f"{word} map units"


def totals(summary: Summary) -> list[Section]:
    if not (rows := summary["totals"]):
        return []
    drawn, size = summary["totals_simulation"], size_name(summary)
    labels = {each["code"]: each["label"] for each in summary["classes"]}
    names = [
        name for name in ("size", "mass", *["mean", "total"] * (not labels)) if name in rows[0]
    ]
    unit, value_unit = size_unit(summary), summary["quantity"]["unit"]
    text = f"The {size} is in {unit}" + f", and the mean in {value_unit}" * bool(
        value_unit and not labels
    )
    text += ". "
    if not labels:
        text += f"A total is the value times the {'mass' if 'mass' in names else size}. "
    if "mass" in names and size == "area":
        text += "The mass is of a layer one unit thick, so give the density times the thickness. "
    if "threshold" in summary["transform"]:
        text += "The figures are of the values, and not of the mapped probability. "
    text += f"In brackets are 90% intervals, from {drawn['realizations']} simulated maps"
    if drawn["models"] > 1:
        text += f" of {drawn['models']} models that the samples allow."
    else:
        text += " of this model."
    if any(row["cutoff"] is not None for row in rows):
        text += (
            f" The {size} above a cutoff is that of the true values. The map is smoother than "
            "they are, so counting its cells would give another figure."
        )
    if len(rows) > MOST_ROWS:
        text += (
            f" These are the first {MOST_ROWS} of {len(rows)} rows; the option totals writes all."
        )
    has_parcels = rows[-1]["parcel"] is not None

    def cells(row: Summary) -> list[Any]:
        level = labels[row["class"]] if labels else _or_all(row["cutoff"])
        return [
            *[_or_all(row["parcel"])] * has_parcels,
            level,
            *(with_interval(row, name) for name in names),
        ]

    head = [*["parcel"] * has_parcels, "class" if labels else "above cutoff", size, *names[1:]]
    return [Section("Totals", [text], table=[head, *map(cells, rows[:MOST_ROWS])])]


def main_totals(summary: Summary) -> list[str]:
    """Return a sentence for each of the first cutoffs, over all parcels."""
    rows = [
        row for row in summary["totals"] if row["parcel"] is None and row.get("cutoff") is not None
    ]
    size, unit = size_name(summary), summary["quantity"]["unit"]
    return [
        f"The {size} above {amount(row['cutoff'], unit, 9)} is about "
        f"{amount(row['size'], size_unit(summary))} (90% interval: {rounded(row['size_p5'])} to "
        f"{rounded(row['size_p95'])})."
        for row in rows[:MOST_IN_BRIEF]
    ]


def _or_all(value: float | None) -> str:
    return "all" if value is None else number(value, 9)


def with_interval(row: Summary, name: str) -> str:
    value, low, high = (rounded(row[name + ending], 4) for ending in ("", "_p5", "_p95"))
    return value if low == value == high else f"{value} ({low} to {high})"


def means(summary: Summary) -> list[Section]:
    found = summary["swaths"]
    if not found or not abs(found["map_mean"] + found["declustered_mean"]) >= 0:
        return []
    unit = "" if is_probability(summary) else summary["quantity"]["unit"]
    of_map, declustered, plain = (
        amount(found[f"{name}_mean"], unit) for name in ("map", "declustered", "sample")
    )
    text = f"The map's mean is {of_map}. That of the samples in the region is {plain}"
    if is_probability(summary):
        text = (
            f"The map's mean probability is {of_map}. The share of the region's samples above the "
            f"threshold is {plain}"
        )
    text += f", or {declustered} with crowded ones counting less (declustered)."
    ours, theirs = found["map_mean"], found["declustered_mean"]
    if abs(ours - theirs) > FAR_APART * max(abs(ours), abs(theirs)) and ours * theirs > 0:
        text += (
            " Such a gap arises where the samples cover only a part of the map, line its edges, or "
            "seek out high values. Check on the map that one of these explains it."
        )
    return [Section("Means", [text])]


def next_sites(summary: Summary) -> list[Section]:
    if not (found := summary["next_sites"]):
        return []
    what = f"the {size_name(summary)} that may be on the wrong side of the cutoffs"
    what = "the map's mean variance" if found["criterion"] == "variance" else what
    text = f"Each site lowers {what} most, given those before it."
    text += f" That is now {number(found['before'], 4)}."
    if sites := found["sites"]:
        text += f" All {len(sites)} would lower it by {sum(each['share'] for each in sites):.1%}."
    if (heights := found["heights"]) and heights[0] != heights[1]:
        low, high = map(number, heights)
        text += f" Each is a vertical hole, sampled from {high} down to {low}."
    rows = [
        [
            each["rank"],
            *(number(each[axis], 9) for axis in "xy"),
            number(each["gain"], 3),
            f"{each['share']:.2%}",
            number(each["remaining"], 4),
        ]
        for each in sites
    ]
    return [
        Section(
            "Next sites", [text], table=[["rank", "x", "y", "gain", "share", "remaining"], *rows]
        )
    ]
