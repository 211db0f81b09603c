"""Imports go one way, as docs/code.md says."""

import ast
import functools
import graphlib
import re
from collections import Counter

from grass_project import CHECKOUT

LIBRARY = CHECKOUT / "lib"
ORDER = [
    "runtime",
    "reading",
    "geometry",
    "model",
    "variogram",
    "kriging",
    "estimator",
    "survey",
    "validation",
    "selection",
    "decisions",
    "pipeline",
    "pattern",
    "api",
    "report",
    "window",
    "gis",
    "tools",
]


@functools.cache
def imports():
    """Return what each module imports, inside its functions too."""
    found = {}
    for path in LIBRARY.glob("grass_geostat/**/*.py"):
        names = found.setdefault(".".join(path.relative_to(LIBRARY).with_suffix("").parts), set())
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                names |= {each.name for each in node.names}
            elif isinstance(node, ast.ImportFrom):
                names |= {node.module, *(f"{node.module}.{each.name}" for each in node.names)}
    del found["grass_geostat.__init__"]
    return found


def layer(name):
    part = [*name.split("."), ""][1]
    return ORDER.index(part) if name.startswith("grass_geostat.") and part in ORDER else -1


def test_imports_follow_the_layers_and_form_no_cycle():
    found = imports()
    assert len(found) > 100
    for module, names in found.items():
        assert max(map(layer, names), default=-1) <= layer(module), module
        if any(name.split(".")[0] == "grass" for name in names):
            assert module.startswith("grass_geostat.gis."), module
    graphlib.TopologicalSorter(found).prepare()  # raises on a cycle


def test_every_module_lies_in_a_layer():
    assert {name.split(".")[1] for name in imports()} == set(ORDER)


def test_no_two_classes_share_a_name():
    texts = (path.read_text() for path in LIBRARY.glob("grass_geostat/**/*.py"))
    names = Counter(name for text in texts for name in re.findall(r"^class (\w+)", text, re.M))
    assert len(names) > 100 and [name for name in names if names[name] > 1] == []
