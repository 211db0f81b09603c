# ruff: noqa: E402
import gc
import os

from grass_geostat.runtime.blas_settings import configure_blas

configure_blas()  # as the modules do, before NumPy loads

import numpy as np
import pytest

from grass_geostat.runtime.computing import numba_works
from grass_project import Mapset, create_project

# These files have the longest tests, which must not be left to one process at the end.
# The first two need none of the kernels that another process is compiling meanwhile.
EARLY = ("test_packages", "test_dialogs", "test_space_time", "test_manuals", "test_cluster")


@pytest.hookimpl(tryfirst=True)  # before xdist reads the groups
def pytest_collection_modifyitems(config, items):
    """Let one process fill Numba's cache first, so that no other compiles the same."""

    def compiles(item):
        return "compiled" in item.fixturenames or item.path.stem == "test_search"

    def turn(item):
        if compiles(item):
            return -1
        return EARLY.index(item.path.stem) if item.path.stem in EARLY else len(EARLY)

    if hasattr(config, "workerinput"):
        items.sort(key=turn)
        for item in filter(compiles, items):
            item.add_marker(pytest.mark.xdist_group("kernels"))


def pytest_collection_finish():
    gc.freeze()  # the imports have made many objects, and hardly any garbage


@pytest.fixture(scope="session", autouse=True)
def one_thread_by_default(request):
    """Beside other test processes, more would only contend. The modules still use all cores."""
    with pytest.MonkeyPatch.context() as patch:
        if hasattr(request.config, "workerinput"):
            patch.setattr(os, "sched_getaffinity", lambda _process: {0}, raising=False)
        yield


@pytest.fixture
def generator():
    return np.random.default_rng(20140101)


@pytest.fixture(params=[False, True], ids=["numpy", "numba"])
def compiled(request):
    if request.param and not numba_works():
        pytest.skip("no Numba")
    return request.param


@pytest.fixture(scope="session")
def projects(tmp_path_factory):
    # Every test thus runs with a space in the path of its database.
    folder, made = tmp_path_factory.mktemp("grass data"), {}

    def project(crs):
        if crs not in made:
            made[crs] = create_project(folder / crs.replace(":", ""), crs)
        return made[crs]

    return project


@pytest.fixture
def grass(projects, tmp_path):
    """A new mapset of a plane project, with a region of 10 x 8 cells on 100 x 100."""
    mapset = Mapset(*projects("XY"), tmp_path)
    mapset.make("WIND", "g.region", w=0, e=100, s=0, n=100, cols=10, rows=8)
    return mapset


@pytest.fixture
def globe(projects, tmp_path):
    """A new mapset of a latitude-longitude project."""
    return Mapset(*projects("EPSG:4326"), tmp_path)
