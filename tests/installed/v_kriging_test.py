"""Checks of the installed v.kriging."""

import grass.script as gs
import pytest


def test_the_centre_is_the_mean_of_the_corners(corners):
    model = "spherical(psill=1, range=20)"
    gs.run_command("v.kriging", input=corners, icolumn="value", model=model, output="map")
    centre = gs.read_command("r.what", map="map", coordinates=(5, 5)).split("|")[-1]
    assert float(centre) == pytest.approx(3)
