"""The results of v.nnstat."""

import textwrap

from grass_geostat.pattern.clark_evans import LEVEL, Verdict
from grass_geostat.pattern.study import Study
from grass_geostat.report.formats import Summary

METHODS = {
    "monte_carlo": "Monte Carlo test with {simulations} random patterns in the window",
    "approximation": (
        "normal approximation, calibrated on {simulations} random patterns in the window"
    ),
}
MEANINGS = {
    "clustered": "They lie closer together than random points would.",
    "dispersed": "They keep farther apart than random points would.",
    "random": "Their spacing does not differ from that of random points by more than chance.",
}


def summarize(study: Study, verdict: Verdict, seed: int, warnings: list[str]) -> Summary:
    classic = verdict.classic
    return {
        "n": classic.count,
        "dimensions": classic.dimensions,
        "size": classic.size,
        "density": classic.density,
        "mean_distance": classic.mean_distance,
        "expected_distance": classic.expected_distance,
        "ratio": classic.ratio,
        "z": classic.z,
        "ratio_corrected": verdict.ratio_corrected,
        "p_value": verdict.p_value,
        "pattern": verdict.pattern,
        "method": verdict.method,
        "simulations": verdict.simulations,
        "seed": seed,
        "window": study.description,
        "warnings": warnings,
    }


def plain(summary: Summary) -> str:
    def line(label: str, key: str, width: int = 27) -> str:
        value = summary[key]
        is_small = isinstance(value, float) and 0 < abs(value) < 0.01
        text = str(value) if key == "n" else f"{value:.6g}" if is_small else f"{value:.6f}"
        return f"{label} {'.' * (width - len(label))} {text}"

    lines = [
        f"Nearest neighbour analysis in {summary['dimensions']}D",
        *textwrap.wrap(f"Window: {summary['window']}", 79),
        "",
        line("Number of points", "n"),
        line("Area" if summary["dimensions"] == 2 else "Volume", "size"),
        line("Density of points", "density"),
        line("Average distance between the nearest neighbours", "mean_distance", 59),
        line("Average expected distance between the nearest neighbours", "expected_distance", 59),
        line("Ratio rA/rE", "ratio"),
        f"Standard variate of the normal curve> c = {summary['z']:.6f}",
        "",
        "The classic figures above ignore the window's edge. Allowing for it:",
        line("Corrected ratio", "ratio_corrected"),
        line("Two-sided p-value", "p_value"),
        "Method: " + METHODS[summary["method"]].format(**summary),
        "",
        f"The points are {summary['pattern']} (at the {LEVEL:.0%} level).",
        MEANINGS[summary["pattern"]],
    ]
    return "\n".join(lines) + "\n"
