"""Checks of the installed v.nnstat."""

import json

import grass.script as gs
import pytest


def test_the_nearest_neighbour_is_one_side_away(corners):
    summary = json.loads(gs.read_command("v.nnstat", input=corners, format="json"))
    assert summary["mean_distance"] == pytest.approx(10)
    assert summary["size"] == pytest.approx(100)
