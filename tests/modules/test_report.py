"""The report, the first lines of the output, and the maps' units and colours."""

import numpy as np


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
