"""The module against PyKrige. This needs no reference data, and so runs in every clone."""

import json
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose

from grass_project import CHECKOUT, NEWEST

RECORDED = json.loads((CHECKOUT / "tests" / "data" / "pykrige.json").read_text())
SPHERICAL = "spherical(psill=1.5, range=45)"
JOBS = {
    "spherical": (SPHERICAL, {}),
    "exponential": ("exponential(psill=1.5, range=45)", {}),
    "power": ("power(slope=0.02, exponent=1.4)", {}),
    "anisotropic": ("spherical(psill=1.5, range=45, minor_range=15, azimuth=30)", {}),
    "nearest": (SPHERICAL, {"npmax": 8}),
    "trend": (SPHERICAL, {"trend": "linear"}),
    "drift": (SPHERICAL, {"drift_columns": "height"}),
    "3D": ("exponential(psill=1.5, range=45, vert_range=5)", {"zcolumn": "height"}),
}


@pytest.mark.parametrize("name", JOBS)
def test_estimates_and_variances_are_pykriges(grass, name):
    model, options = JOBS[name]
    places, targets = np.array(RECORDED["places"]), np.array(RECORDED["targets"])
    grass.points(places[:, :2], v=RECORDED["values"], height=places[:, 2])
    grass.points(targets[:, :2], "t", height=targets[:, 2])
    found = grass.estimates(model=f"nugget(0.1) + {model}", **options)
    assert_allclose(found, RECORDED[name], atol=1e-9)


@pytest.mark.skipif(
    not any(NEWEST.glob("lib/*/site-packages/pykrige")),
    reason="no PyKrige, so only its recorded results are compared; make test installs it",
)
def test_the_recorded_results_are_those_of_pykrige_today():
    script = CHECKOUT / "tests" / "peer_results.py"
    found = json.loads(subprocess.check_output([NEWEST / "bin" / "python", script]))
    assert found.keys() == RECORDED.keys()
    for name, numbers in found.items():
        assert_allclose(numbers, RECORDED[name], atol=1e-9)
