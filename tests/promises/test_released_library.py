"""A script written for a release's library runs with every later one."""

import functools
import json

import pytest

import grass_geostat
from promises import public_library
from promises.releases import RELEASES, assert_same

# Now None, which still means this wherever a model is given.
LEFT_TO_THE_JOB = {"transform='none'"}

pytestmark = pytest.mark.parametrize("release", RELEASES, ids=str)


def test_names_parameters_and_fields_stay(release):
    now = public_library.describe(grass_geostat)
    for name, old in release.read("library")["names"].items():
        assert name in now and old.keys() == now[name].keys(), name
        new = now[name]
        for ordered in old.keys() & {"positional", "fields"}:
            assert new[ordered][: len(old[ordered])] == old[ordered], name
        for unordered in old.keys() & {"keywords", "bases"}:
            assert not {*old[unordered]} - {*new[unordered]} - LEFT_TO_THE_JOB, name
        if "keywords" in old:
            added = {*new["positional"], *new["keywords"]} - {*old["positional"], *old["keywords"]}
            assert all("=" in each for each in added), f"{name} needs a new argument"


@functools.cache
def results_of(samples):
    return public_library.results(grass_geostat, json.loads(samples))


@pytest.mark.xdist_group("releases")
def test_given_models_give_the_same_numbers(release):
    found = results_of((release.folder / "samples.json").read_text())
    assert_same(found, release.read("library")["results"])
