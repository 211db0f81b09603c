"""The command lines of the C addon."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import textbook
from grass_geostat.model.text.expression import parse

DATA = Path(__file__).parent.parent / "data"
MIDDLE = "phase=middle in=p ic=v hz_fun=exponential vert_fun=gaussian hz_range=60. vert_range=6"


@pytest.fixture
def holes(grass, generator):
    places, values = textbook.drill_holes(generator)
    grass.points(places, v=values, w=values[::-1])
    grass.run("g.region", res3=10, b=0, t=10, tbres=1)
    return places, values


def command(grass, line):
    return json.loads(grass.run("v.kriging", *line.split(), format="json"))


def files(grass):
    return {path.name for path in grass.folder.iterdir()}


@pytest.mark.parametrize("flag", ["-u", "-b"])
def test_the_3d_sequence(grass, holes, flag):
    first = command(grass, "phase=initial in=p ic=v report=r.txt file=png")
    assert [each["name"] for each in first["variograms"]] == ["horizontal", "vertical"]
    assert files(grass) == {"r.txt", "variogram_hz.png", "variogram_vertical.png"}
    second = command(grass, f"{MIDDLE} file=png {flag}")
    assert second["variograms"][2]["name"] == ("anisotropic" if flag == "-u" else "bivariate")
    assert second["directions"]["kind"] == ("univariate" if flag == "-u" else "bivariate")
    last = command(
        grass, "in=p phase=final final_fun=exponential icol=v file=png out=e crossval=x.txt"
    )
    assert {"variogram_final.png", "x.txt"} <= files(grass)
    assert ("variogram_bivariate.png" in files(grass)) == (flag == "-b")
    report = (grass.folder / "r.txt").read_text()
    assert (
        report.index("initial phase") < report.index("middle phase") < report.index(last["model"])
    )

    model = parse(last["model"]).build()
    shapes = [(term.family.name, term.range, term.vert_range) for term in model.structures]
    assert shapes[:2] == (
        [("exponential", 60, 6)]
        if flag == "-u"
        else [("exponential", 60, np.inf), ("gaussian", np.inf, 6)]
    )
    centres, estimate = grass.cells("e", volume=True)
    expected = textbook.krige(
        *holes, centres, lambda a, b: model.gamma(a[:, None] - b, ("x", "y", "z"))
    )[0]
    assert_allclose(estimate, expected, atol=1e-8)
    assert textbook.rmse(estimate - textbook.krige(*holes, centres)[0]) < 0.25


def test_the_2d_sequence(grass, generator):
    places, values = textbook.scatter(generator, 80, 3)
    grass.points(places, v=values)
    first = command(
        grass, "phase=initial in=p icol=v azimuth=45. td=45. lpieces=7 report=r.txt file=tex -2"
    )
    assert "SVG" in grass.messages
    assert "middle phase fits nothing" in command(grass, "phase=middle in=p ic=v -2")["warnings"][0]
    last = command(
        grass, "in=p phase=final final_function=linear icol=v file=pdf out=e crossval=x.txt -2"
    )
    assert last["variograms"] == first["variograms"] and len(first["variograms"][0]["lags"]) == 7
    assert "linear(slope=" in last["model"] and np.isfinite(grass.raster("e")).all()
    assert {"variogram_hz.svg", "variogram_final.pdf"} <= files(grass)
    assert np.loadtxt(grass.folder / "x.txt").shape == (80, 8)


def test_the_plane_is_added_and_with_t_first_subtracted(grass, holes):
    places, values = holes
    grass.points(places[::9] + 0.5, "t")
    plane, options = (
        np.array([0.1, -0.2, 3]),
        {"atrend": 0.1, "btrend": -0.2, "ctrend": 3, "dtrend": 7},
    )
    for flags, kriged in (([], values), (["-t"], values - places @ plane - 7)):
        expected = (
            textbook.krige(places, kriged, places[::9] + 0.5)[0] + (places[::9] + 0.5) @ plane + 7
        )
        assert_allclose(grass.estimates(*flags, model=textbook.LAYERED, **options)[0], expected)


def test_state_is_kept_by_column_and_recomputed_when_missing_stale_or_damaged(grass, holes):
    final = "phase=final in=p ic=v"
    fresh = command(grass, final)["model"]
    assert "No earlier phase" in grass.messages
    command(grass, f"{MIDDLE} -u")
    (state,) = (grass.path / "v.kriging").iterdir()
    command(grass, "phase=middle in=p ic=w hz_range=11 -b")
    assert "range=60, vert_range=6" in command(grass, "phase=final in=p ic=V")["model"]
    assert not files(grass)

    stored = state.read_text()
    for text, message in ((stored[:50], "damaged"), (stored.replace("60.0", '"far"'), "damaged")):
        state.write_text(text)
        assert command(grass, final)["model"] == fresh and message in grass.messages
    state.write_text(stored)
    grass.run("db.execute", sql="UPDATE p_1 SET v = 10 * v")
    assert parse(command(grass, final)["model"]).build().sill > 30
    assert "samples have changed" in grass.messages


def test_a_transform_that_only_an_earlier_phase_had_is_announced(grass, generator):
    places, normal = textbook.scatter(generator, 60)
    grass.points(places, v=np.exp(normal))
    grass.kriging(phase="initial", transform="log")
    assert "ran with <transform=log>" in " ".join(grass.kriging(phase="final")["warnings"])


def test_the_released_state_opens(grass):
    places = np.column_stack([*np.divmod(np.arange(60) // 5, 4), np.arange(60) % 5]) * [20, 20, 2]
    grass.points(places, v=(places @ [1, 2, 7]) % 13)
    command(grass, "phase=initial in=p ic=v")
    shutil.copy(DATA / "state_v1.json", *(grass.path / "v.kriging").iterdir())
    summary = command(grass, "phase=final in=p ic=v")
    assert summary["model"] == "nugget(2) + exponential(psill=12, range=60, vert_range=6)"
    assert len(summary["variograms"][0]["lags"]) == 3 and "WARNING: The s" not in grass.messages


def test_a_file_that_no_phase_wrote_needs_overwrite(grass, holes):
    command(grass, "phase=initial in=p ic=v report=r.txt file=png")
    assert "r.txt> exists" in grass.refusal(phase="initial", report="r.txt")
    (grass.folder / "variogram_hz.png").write_text("mine")
    assert "variogram_hz.png> exists" in grass.refusal(phase="middle", fileformat="png")
    command(grass, "phase=middle in=p ic=v report=r.txt file=png --o")
    assert (grass.folder / "r.txt").read_text().count("v.kriging, ") == 2
