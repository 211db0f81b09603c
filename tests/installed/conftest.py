"""A project for checks of the installed modules, as the GRASS addons repository runs them.

`make submission` puts these files beside each module. They need GRASS's Python library on the path.
"""

import grass.script as gs
import grass.script.setup
import pytest


@pytest.fixture(scope="module")
def corners(tmp_path_factory):
    """A map of four points at the corners of a square of side 10."""
    folder = tmp_path_factory.mktemp("grass")
    create = getattr(gs, "create_project", None) or gs.create_location  # before GRASS 8.4
    create(str(folder), "project")
    with grass.script.setup.init(folder / "project"):
        gs.run_command("g.region", w=0, e=10, s=0, n=10, res=2)
        gs.write_command(
            "v.in.ascii",
            input="-",
            output="corners",
            columns="x double precision, y double precision, value double precision",
            stdin="0|0|1\n10|0|2\n0|10|3\n10|10|6\n",
        )
        yield "corners"
