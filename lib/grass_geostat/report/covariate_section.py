"""What the covariates gained, and which of them matter."""

from grass_geostat.report.formats import Summary, number
from grass_geostat.report.sections import Section

MOST_LISTED = 10
SHAPES = {
    "line": "a straight line",
    "curve": "a curve",
    "classes": "classes",
    "learner": "through the learned mean",
}


def covariates(summary: Summary) -> list[Section]:
    if not (found := summary["covariates"]):
        return []
    effects, dropped = found["effects"], found["dropped"]
    if not effects:
        return [
            Section(
                "Covariates",
                [
                    "None of them predicts the values better than their neighbours do, so the "
                    "map uses none. learner=linear keeps them all."
                ],
            )
        ]
    before, after = found["rmse_without"], found["rmse_with"]
    text = (
        f"In a test with a simple variogram, they change the RMSE from {number(before, 3)} to "
        f"{number(after, 3)}"
    )
    text += f", by {after / before - 1:+.0%}." if before else "."
    if kinds := dict.fromkeys(name.removesuffix(" 2") for name in found["learners"]):
        text += f" The mean includes a {' and a '.join(kinds)} of all of them."
    if dropped:
        more = f" and {len(dropped) - MOST_LISTED} more" * (len(dropped) > MOST_LISTED)
        text += f" Left out, as they add nothing: {', '.join(dropped[:MOST_LISTED])}{more}."
    text += (
        " Importance is a covariate's share of all that they explain; similar ones divide theirs."
    )
    rows = [
        [each["name"], f"{each['importance']:.0%}", SHAPES[each["shape"]]]
        for each in effects[:MOST_LISTED]
    ]
    return [Section("Covariates", [text], table=[["covariate", "importance", "enters as"], *rows])]
