"""The automatic job with covariates, beside its rivals: see docs/accuracy.md.

The forest is scikit-learn's, with 500 trees as in ranger, and its out-of-bag residuals are kriged.
"""

import argparse
import csv
import functools
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import common
import numpy as np
from scipy import ndimage
from sklearn.ensemble import RandomForestRegressor

import grass_geostat
from grass_geostat.runtime.arrays import Booleans, Floats

FOLDER = common.CHECKOUT.parent / "shared" / "reference"
FOLDS = 4


class Case(NamedTuple):
    places: Floats
    values: Floats
    drift: dict[str, Any]
    tests: list[Booleans]


def read(name: str) -> dict[str, Any]:
    with (FOLDER / f"{name}.csv").open() as file:
        rows = list(csv.DictReader(file))
    table = {}
    for key in rows[0]:
        cells = np.array([row[key] for row in rows])
        try:
            table[key] = np.where(cells == "", "nan", cells).astype(float)
        except ValueError:
            table[key] = cells
    return table


def case_of(
    table: dict[str, Any],
    column: str,
    names: list[str],
    axes: str = "xy",
    tests: Booleans | None = None,
) -> Case:
    """Without `tests`, each quarter of the samples is held out in turn."""
    known = np.isfinite(table[column])
    folds = np.random.default_rng(1).permutation(known.sum()) % FOLDS
    places = np.column_stack([table[axis] for axis in axes])[known]
    own = [folds == each for each in range(FOLDS)] if tests is None else [tests[known]]
    return Case(places, table[column][known], {name: table[name][known] for name in names}, own)


def berne(column: str) -> Case:
    table = read("field/berne_soil")
    names = [name for name in table if name[:3] in ("cl_", "ge_", "sl_", "tr_")]
    return case_of(table, column, names, tests=table["dataset"] == "validation")


def moss() -> Case:
    return case_of(read("field/kola_moss_train"), "Ni", ["Cu", "Pb"])


def hills() -> Case:
    """A made-up soil property on real terrain, which is thin on steep, high ground."""
    from matplotlib import cbook

    heights = np.load(cbook.get_sample_data("jacksboro_fault_dem.npz", asfileobj=False))[
        "elevation"
    ].astype(float)
    generator, layers = np.random.default_rng(1), {"height": heights}
    for size in (1, 3, 8):
        smooth = ndimage.gaussian_filter(heights, size)
        north, east = np.gradient(smooth)
        layers |= {
            f"slope{size}": np.hypot(north, east),
            f"north{size}": north,
            f"relief{size}": heights - smooth,
        }
    scores = {name: (own - own.mean()) / own.std() for name, own in layers.items()}
    field = ndimage.gaussian_filter(generator.normal(size=heights.shape), 12)
    values = (
        np.tanh(scores["slope1"]) * scores["height"]
        + np.abs(scores["north3"])
        + field / field.std() / 2
    )
    rows = generator.choice(heights.size, 2600, replace=False)
    places = np.column_stack(np.unravel_index(rows, heights.shape)).astype(float) * 80
    drift = {name: own.ravel()[rows] for name, own in layers.items()}
    return Case(
        places,
        values.ravel()[rows] + generator.normal(0, 0.2, 2600),
        drift,
        [np.arange(2600) >= 600],
    )


CASES: dict[str, Callable[[], Case]] = {
    **{
        f"berne {own}": functools.partial(berne, own)
        for own in ("ph_0_10", "ph_10_30", "ph_30_50", "ph_50_100")
    },
    "meuse zinc": lambda: case_of(read("data/meuse"), "zinc", ["sqrtdist", "om"]),
    "meuse om": lambda: case_of(read("data/meuse"), "om", ["sqrtdist", "zinc", "lead"]),
    "kola Ni": moss,
    "yelloweye": lambda: case_of(
        read("field/yelloweye_counts"), "catch_count", ["depth", "year", "bait_returned"], "XY"
    ),
    "hills": hills,
}


def numbers_of(drift: dict[str, Any]) -> Iterator[Floats]:
    """Yield the columns that the rivals take: one for each class, and medians for blanks."""
    for own in drift.values():
        if own.dtype.kind == "U":
            yield from (1.0 * (own == level) for level in np.unique(own)[1:])
        else:
            yield np.where(np.isnan(own), np.nanmedian(own), own)


def trial(name: str) -> Floats:
    """Return the RMSE of ours, the forest, linear drift and none, and then our coverage."""
    places, values, drift, tests = CASES[name]()
    design, results = np.column_stack(list(numbers_of(drift))), []
    for test in tests:
        known, wanted, truth = places[~test], places[test], values[test]
        own, at = ({key: each[rows] for key, each in drift.items()} for rows in (~test, test))
        found = grass_geostat.fit(known, values[~test], drift=own, nprocs=1).predict(
            wanted, drift=at, percentiles=(5, 95)
        )
        forest = RandomForestRegressor(
            500, max_features="sqrt", min_samples_split=5, oob_score=True, random_state=1
        )
        residuals = values[~test] - forest.fit(design[~test], values[~test]).oob_prediction_
        linear = grass_geostat.fit(
            known, values[~test], drift=design[~test], learner="linear", nprocs=1
        )
        estimates = [
            found.estimate,
            forest.predict(design[test])
            + grass_geostat.fit(known, residuals, nprocs=1).predict(wanted).estimate,
            linear.predict(wanted, drift=design[test]).estimate,
            grass_geostat.fit(known, values[~test], nprocs=1).predict(wanted).estimate,
        ]
        is_within = (found.percentiles[5] <= truth) & (truth <= found.percentiles[95])
        results.append(
            np.vstack([(np.array(estimates) - truth) ** 2, is_within])[
                :, np.isfinite(found.estimate)
            ]
        )
    means = np.hstack(results).mean(axis=1)
    return np.append(np.sqrt(means[:-1]), means[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    names, ratios = parser.parse_args().cases, []
    common.print_header(
        "data",
        "ours",
        "forest and kriging",
        "linear drift",
        "no covariates",
        "over the best",
        "90% coverage",
    )
    with ProcessPoolExecutor() as pool:
        for name, (*errors, coverage) in zip(names, pool.map(trial, names), strict=True):
            ratios.append(errors[0] / min(errors[1:]))
            common.print_row(
                [name, *(f"{each:.4g}" for each in errors), f"{ratios[-1]:.3f}", f"{coverage:.0%}"]
            )
    print(f"\nThe geometric mean of the ratios is {np.exp(np.mean(np.log(ratios))):.3f}.")


if __name__ == "__main__":
    main()
