"""v.nnstat as a user runs it."""

import re
import shlex

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

# Two squares of side 40 that share an edge, one with a hole of side 20, and one apart.
AREAS = [
    [(40, 0), (0, 0), (0, 40), (40, 40)],
    [(40, 0), (40, 40)],
    [(40, 0), (80, 0), (80, 40), (40, 40)],
    [(10, 10), (30, 10), (30, 30), (10, 30), (10, 10)],
    [(0, 60), (40, 60), (40, 100), (0, 100), (0, 60)],
]


def neighbours(points):
    distances = cdist(points, points) + np.diag(np.full(len(points), np.inf))
    return distances.min(axis=1), distances.argmin(axis=1)


def in_areas(points):
    x, y = points[:, :2].T
    return ((x < 80) & (y < 40) | (x < 40) & (y > 60)) & ((abs(x - 20) > 10) | (abs(y - 20) > 10))


def area_of(grass, name):
    lines = grass.run("v.to.db", "-p", "--q", map=name, option="area").split()
    return sum(float(line.split("|")[1]) for line in lines if line[0].isdigit())


def test_the_plain_labels_and_the_shell_keys(grass, generator):
    points = generator.random((200, 2)) * 500
    grass.points(points)
    found, plain = grass.nnstat(area=250_000), grass.run("v.nnstat", input="p", area=250_000)
    labels = {
        "Number of points": 200,
        "Area": 250_000,
        "Density of points": 0.0008,
        "Average distance between the nearest neighbours": neighbours(points)[0].mean(),
        "Average expected distance between the nearest neighbours": 0.5 / np.sqrt(0.0008),
        "Ratio rA/rE": found["ratio"],
    }
    for label, value in labels.items():
        assert_allclose(
            float(re.search(rf"^{label} \.+ (\S+)$", plain, re.MULTILINE)[1]), value, atol=1e-6
        )
    assert f"Standard variate of the normal curve> c = {found['z']:.6f}" in plain
    assert "Monte Carlo" in plain and "assumed to be a rectangle" in " ".join(plain.split())
    words = shlex.split(grass.run("v.nnstat", input="p", area=250_000, format="shell", nprocs=1))
    found |= {f"curves_{key}": found["curves"][key] for key in ("max_distance", "p_value")}
    assert dict(word.split("=", 1) for word in words) == {
        key: str(value) for key, value in found.items() if key not in ("warnings", "curves")
    }


def test_heights_from_the_map_or_a_column_and_the_flag_2(grass, generator):
    points = generator.random((80, 3)) * 500
    grass.points(points)
    grass.points(points[:, :2], "flat", h=points[:, 2])
    volume = grass.nnstat()
    assert volume == grass.nnstat(input="flat", zcolumn="h") and volume["dimensions"] == 3
    assert_allclose(volume["mean_distance"], neighbours(points)[0].mean())
    assert "Volume ..." in grass.run("v.nnstat", input="p")
    assert grass.nnstat("-2")["size"] == grass.nnstat("-2", input="flat", zcolumn="h")["size"]
    assert "-2 wins over zcolumn" in grass.messages
    assert grass.nnstat(input="flat", where="h > 250", cats="1-40")["n"] == np.sum(
        points[:40, 2] > 250
    )


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_boundary_with_a_hole_and_parts(grass, generator, dimensions):
    text = "".join(f"B {len(line)}\n" + "".join(f" {x} {y}\n" for x, y in line) for line in AREAS)
    text += "".join(f"C 1 1\n {x} {y}\n 1 {y}\n" for x, y in ((5, 5), (60, 20), (20, 80)))
    grass.run("v.in.ascii", "-n", input="-", format="standard", output="areas", stdin=text)
    points = generator.random((700, dimensions)) * 100
    inside = in_areas(points)
    grass.points(points)
    found = grass.nnstat(boundary="areas", output="kept", window_output="window", plot="p.svg")
    assert f"Left out {np.sum(~inside)} points" in grass.messages
    assert_allclose(found["size"], 4400 * np.ptp(points[inside, 2:], axis=0).prod())
    others = generator.random((200, 1200, dimensions)) * 100
    usual = np.mean([neighbours(each[in_areas(each)][: inside.sum()])[0] for each in others])
    assert_allclose(found["ratio_corrected"], found["mean_distance"] / usual, rtol=0.01)
    assert (grass.folder / "p.svg").read_text().count('id="axes_') == 4
    table, (distance, nearest) = grass.table("kept"), neighbours(points[inside])
    assert_allclose(table["nn_distance"], distance)
    assert_array_equal(table["nn_cat"], np.flatnonzero(inside)[nearest] + 1)
    assert (
        area_of(grass, "window") == 4400
        if dimensions == 2
        else "faces=0" not in grass.run("v.info", "-t", map="window")
    )
    in_a_mere_box = grass.nnstat(input="kept", simulations=99)
    assert in_a_mere_box["pattern"] == "clustered"


@pytest.mark.parametrize("window", ["box", "hull", "region"])
def test_the_window_as_a_map(grass, generator, window):
    grass.points(generator.random((60, 3)) * [120, 90, 8] + [0, 0, 1])
    assert_allclose(
        grass.nnstat("-2", window=window, window_output="w")["size"], area_of(grass, "w")
    )
    if window == "region":
        assert "g.region b=1 t=9 tbres=0.5" in grass.fails("v.nnstat", input="p", window=window)
        grass.run("g.region", b=0, t=10)
    grass.nnstat(window=window, window_output="w3")
    faces = int(re.search(r"faces=(\d+)", grass.run("v.info", "-t", map="w3"))[1])
    assert faces > 6 if window == "hull" else faces == 6


def test_degrees_are_measured_in_metres(globe):
    globe.points([[179.5, 60], [-179.5, 60], [179.5, 61], [-179.5, 61]])
    globe.run("g.region", w=179, e=181, s=59.5, n=61.5)
    found = globe.nnstat(window="region", window_output="w", plot="p.png")
    assert_allclose(found["mean_distance"], (55_799.5 + 54_107) / 2, rtol=1e-4)
    assert_allclose(found["size"], area_of(globe, "w"), rtol=1e-5)
    assert_allclose(globe.nnstat(window="hull")["size"], 54_955 * 111_420, rtol=1e-3)


def test_coincident_and_repeated_categories(grass):
    grass.points([[0, 0], [0, 0], [3, 4], [9, 4]], categories=[7, 7, 7, 2])
    assert grass.nnstat(output="o")["mean_distance"] == 11 / 4
    assert "2 points coincide" in grass.messages
    table = grass.table("o")
    assert list(table["source_cat"]) == [7, 7, 7, 2] and list(table["nn_cat"][[0, 1, 3]]) == [
        2,
        1,
        3,
    ]


def test_points_that_span_nothing(grass):
    grass.points([[0, 0, 5], [1, 0, 5], [0, 1, 5], [4, 4, 5]])
    assert re.search("on a plane.*-2.*area=", grass.fails("v.nnstat", input="p", output="o"))
    assert "cube" in grass.nnstat(area=100, window="hull")["window"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"area": 0}, "above 0"),
        ({"simulations": 10**6}, "100000 or fewer"),
        ({"boundary": "p"}, "has no areas"),
        ({"boundary": "p", "window": "hull"}, "itself the window"),
        ({"plot": "p.doc"}, ".png"),
        ({"plot": "nowhere/p.png"}, "folder that exists"),
        ({"zcolumn": "h"}, "no attribute table"),
        ({"output": "2nd"}, "not a valid map name"),
    ],
)
def test_refusals(grass, generator, options, message):
    grass.points(generator.random((9, 2)))
    assert message in grass.fails("v.nnstat", input="p", **options)
