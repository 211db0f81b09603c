"""The report, the first lines of the output, and the maps' units and colours."""

import html
import re

import numpy as np
import pytest


def metadata(grass, name, module="r.info", flags="-e"):
    pairs = (line.partition("=") for line in grass.run(module, flags, map=name).splitlines())
    return {key: value.strip('"') for key, _, value in pairs}


def test_quantity_names_the_maps_of_each_column_and_gives_their_units(grass, generator):
    places = generator.uniform(0, 100, (25, 3))
    grass.points(places, v=places[:, 0] + generator.normal(size=25), w=places[:, 1])
    job = {"icolumn": "v,w", "model": "spherical(psill=900, range=80)", "output": "e"}
    grass.kriging("-2", **job, variance="s", quantity="1,2-DCA [µg/L],Depth [m]")
    assert metadata(grass, "e_v")["title"] == "Kriging estimate of 1,2-DCA"
    assert metadata(grass, "e_v")["units"] == "µg/L" and metadata(grass, "s_w")["units"] == "m²"
    grass.kriging("-2", "--o", **job, quantity="[ft]")
    assert metadata(grass, "e_v")["units"] == "ft"
    grass.run("g.region", b=0, t=100, tbres=50, res3=50)
    grass.kriging(**job, quantity="[%]")
    assert metadata(grass, "e_w", "r3.info", "-gh")["units"] == "%"
    assert np.isfinite(grass.raster("e_w", volume=True)).all()
    assert "3 entries for 2 columns" in grass.refusal(icolumn="v,w", quantity="a,b,c")


def words_of(path):
    return html.unescape(re.sub(r'src="[^"]*"', "", path.read_text()))


def test_a_skewed_map_is_reported_in_a_reviewers_order(grass, generator):
    places = generator.uniform(0, 100, (45, 2))
    grass.points(places, v=np.exp(places[:, 0] / 12 + generator.normal(0, 0.2, 45)))
    model = "nugget(0.04) + gaussian(psill=9, range=200) + transform(log)"
    job = {"input": "p", "icolumn": "v", "model": model, "quantity": "Zinc [mg/kg]"}
    made, error, check, *_ = grass.run("v.kriging", **job, output="e", report="r.html").splitlines()
    found = grass.kriging(**job)
    assert made == "Made:  A kriged map of Zinc in mg/kg, from 45 samples: <e>."
    stated = float(re.search(r"off by ([\d,.]+) mg/kg", error)[1].replace(",", ""))
    assert stated == pytest.approx(found["map_validation"]["rmse"], rel=0.01)
    assert check.startswith("Check: ") and "r.html" in check
    page = words_of(grass.folder / "r.html")
    order = ["Maps", "Data", "Model", "Validation", "Warnings", "Methods", "Appendix"]
    assert re.findall("<h2>(.*?)</h2>", page) == order
    assert int(re.search(r"samples tested</td><td>(\d+)", page)[1]) <= 45
    assert "Matheron, G. (1963)" in page and "Patterson" not in page
    # The middle colour of the raster is near the median, far below half of the maximum.
    stops = [
        float(line.split()[0]) for line in grass.run("r.colors.out", map="e").splitlines()[:-2]
    ]
    assert 0.5 < np.median(stops) / np.median(grass.raster("e")) < 2

    grass.kriging("--o", **job | {"model": f"{model} + threshold(60)"}, output="e", report="r.html")
    page = words_of(grass.folder / "r.html")
    assert 'alt="Reliability"' in page and "Brier" in page
    assert "90%" not in page and "z-score" not in page
