"""Kriging in space and time beside each date alone, on the Cook farm's soil water.

Usage: space_time.py TABLE, with the columns x,y,z,date,water.
"""

import sys

import common
import numpy as np

import grass_geostat
from grass_geostat.runtime.arrays import Booleans, Floats


def main() -> None:
    rows = np.loadtxt(sys.argv[1], str, delimiter=",", skiprows=1)
    places, water = rows[:, :3].astype(float), rows[:, 4].astype(float)
    dates = rows[:, 3].astype("datetime64[D]")
    stations = np.unique(places[:, :2], axis=0, return_inverse=True)[1].ravel()
    generator = np.random.default_rng(1)

    def krige(known: Booleans, wanted: Booleans, with_times: bool) -> Floats:
        times = (dates[known], dates[wanted]) if with_times else (None, None)
        fitted = grass_geostat.fit(places[known], water[known], times=times[0])
        found = fitted.predict(places[wanted], times=times[1])
        return np.array([found.estimate - water[wanted], found.variance])

    def scores(errors: Floats, variance: Floats) -> str:
        inside = np.mean(np.abs(errors) <= 1.645 * np.sqrt(variance))
        return f"{np.sqrt(np.mean(errors**2)):.4f} ({inside:.0%})"

    common.print_header("a quarter held out, of the", "4D", "each date alone in 3D")
    for name, split in (
        ("readings", generator.random(len(water)) < 0.25),
        ("stations", generator.permutation(stations.max() + 1)[stations] % 4 == 0),
    ):
        alone = [
            krige(~split & (dates == date), split & (dates == date), False)
            for date in np.unique(dates[split])
        ]
        together = krige(~split, split, True)
        common.print_row([name, scores(*together), scores(*np.hstack(alone))])


if __name__ == "__main__":
    main()
