"""The words and tables of what follows from a map: its totals, its mean, and the next sites."""

from typing import Any

from grass_geostat.report.formats import Summary, number
from grass_geostat.report.sections import Section

MOST_ROWS = 200


def size_name(summary: Summary) -> str:
    return "volume" if summary["has_volumes"] else "area"


def totals(summary: Summary) -> list[Section]:
    if not (rows := summary["totals"]):
        return []
    drawn, size = summary["totals_simulation"], size_name(summary)
    labels = {each["code"]: each["label"] for each in summary["classes"]}
    names = [
        name for name in ("size", "mass", *["mean", "total"] * (not labels)) if name in rows[0]
    ]
    unit = (
        f"m{'³' if size == 'volume' else '²'}"
        if summary["is_degrees"]
        else ("cubic" if size == "volume" else "square") + " map units"
    )
    text = f"The {size} is in {unit}. "
    if not labels:
        text += f"A total is the value times the {'mass' if 'mass' in names else size}. "
    if "mass" in names and size == "area":
        text += "The mass is of a layer one unit thick, so give the density times the thickness. "
    if "threshold" in summary["transform"]:
        text += "The figures are of the values, and not of the mapped probability. "
    text += f"In brackets are 90% intervals, from {drawn['realizations']} realizations"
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
            *(_with_interval(row, name) for name in names),
        ]

    head = [*["parcel"] * has_parcels, "class" if labels else "above", size, *names[1:]]
    return [Section("Totals", [text], table=[head, *map(cells, rows[:MOST_ROWS])])]


def _or_all(value: float | None) -> str:
    return "all" if value is None else number(value, 9)


def _with_interval(row: Summary, name: str) -> str:
    value, low, high = (_rounded(row[name + ending]) for ending in ("", "_p5", "_p95"))
    return value if low == value == high else f"{value} ({low} to {high})"


def _rounded(value: float) -> str:
    value = float(f"{value:.4g}")
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e12 else number(value, 4)


def means(summary: Summary) -> list[Section]:
    found = summary["swaths"]
    if not found or not abs(found["map_mean"] + found["declustered_mean"]) >= 0:
        return []
    of_map, declustered, plain = (
        number(found[f"{name}_mean"], 4) for name in ("map", "declustered", "sample")
    )
    text = (
        f"The map's mean is {of_map}. That of the samples within it is {plain} as they are, and "
        f"{declustered} declustered, so that crowded ones count less."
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
