"""In words: at what scale and where a pattern departs from chance, and what its marks say."""

from grass_geostat.report.formats import Summary, number
from grass_geostat.report.sections import Section

MOST_DEPARTURES, MOST_ROWS = 3, 20
MARKS = {
    "alike": "Neighbours have more alike marks than chance has it",
    "unlike": "Neighbours have less alike marks than chance has it",
    "unrelated": "Neighbours' marks show no significant relation",
}


def findings(summary: Summary) -> list[Section]:
    return [*_scale(summary), *_place(summary), *_marks(summary)]


def _scale(summary: Summary) -> list[Section]:
    if not (curves := summary.get("curves")):
        return []
    spans = [
        f"{'more' if each['pattern'] == 'clustered' else 'fewer'} between "
        f"{number(each['low'], 3)} and {number(each['high'], 3)}"
        for each in curves["departures"][:MOST_DEPARTURES]
    ]
    text = (
        f"Tested at all distances up to {number(curves['max_distance'], 3)} at once, the pattern "
    )
    text += (
        f"{'departs' if spans else 'does not depart'} from chance (p = {curves['p_value']:.2g})."
    )
    if spans:
        text += f" Of pairs of points that far apart, it has {', and '.join(spans)}."
    if clusters := summary.get("clusters"):
        text += (
            f" It is like {clusters['count']:,.0f} clusters of "
            f"{number(clusters['points_each'], 3)} points each, which "
            "scatter about their centres with a standard deviation of "
            f"{number(clusters['scale'], 3)}."
        )
    return [Section("Scale", [text])]


def _place(summary: Summary) -> list[Section]:
    texts, table = [], []
    if heat := summary.get("heatmap"):
        size = "area" if summary["dimensions"] == 2 else "volume"
        what = "the risk relative to the density" if heat["is_risk"] else f"points per unit {size}"
        texts.append(
            f"The heat map is of {what}, smoothed with a standard deviation of "
            f"{number(heat['smoothing'], 3)}."
        )
    if (spots := summary.get("hotspots")) is not None:
        text = "Allowing for the search, no place holds significantly more points than chance."
        texts.append(
            f"Hot spots, with p-values that allow for the search: {len(spots)}." if spots else text
        )
        table = [
            [
                rank,
                *(number(axis, 7) for axis in each["centre"]),
                number(each["radius"], 3),
                each["observed"],
                number(each["expected"], 3),
                each["p_value"],
            ]
            for rank, each in enumerate(spots[:MOST_ROWS], 1)
        ]
    head = [
        "category",
        *"xyz"[: summary["dimensions"]],
        "radius",
        "observed",
        "expected",
        "p-value",
    ]
    return [Section("Place", texts, table=[head, *table] if table else [])] if texts else []


def _marks(summary: Summary) -> list[Section]:
    if not (marks := summary.get("marks")):
        return []
    text = (
        f"{MARKS[marks['pattern']]} (correlation {marks['correlation']:.2f}, p = "
        f"{marks['p_value']:.2g})."
    )
    return [Section("Marks", [text])]
