"""Settings and habits of the user's machine that must not change a map."""

import numpy as np
import pytest

import grass_geostat as geostat
import textbook
from textbook import MODEL


def test_a_matplotlibrc_is_set_aside(grass, generator):
    places, values = textbook.scatter(generator, 20)
    grass.points(places, v=values)
    grass.is_cold = True
    (grass.folder / "matplotlibrc").write_text("text.usetex: True\n")
    grass.kriging(model=MODEL, output="e", fileformat="png")
    assert (grass.folder / "variogram_final.png").exists()


def test_points_that_group_thousands_are_not_read_as_decimals():
    places = np.arange(8.0).reshape(4, 2) ** 2
    with pytest.raises(geostat.GeostatError, match=r"could mean 1\.022 or 1022"):
        geostat.fit(places, ["1.022", "1.141", "640", "257"], MODEL)
    assert (
        geostat.fit(places, ["1.022", "1.141", "2", "0"], MODEL).predict(places).estimate[0]
        == 1.022
    )
