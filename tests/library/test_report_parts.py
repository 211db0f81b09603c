"""The colour scale, the figures of skill, and the report's references."""

import re

import numpy as np
import pytest

import grass_geostat
from grass_geostat.geometry.grid import Grid
from grass_geostat.report.colours import ColourScale
from grass_geostat.report.formats import rounded
from grass_geostat.report.pictures import pictures_of
from grass_geostat.report.references import REFERENCES
from grass_geostat.validation.skill import Reliability, gain_over_mean, probability_scores
from grass_project import CHECKOUT


def test_the_colour_scale_spreads_any_distribution(generator):
    normal = generator.normal(size=5000)
    for name, values in (
        ("linear", 1000 + normal),
        ("linear", np.append(normal, 500)),
        ("logarithmic", np.exp(3 * normal)),
        ("square root", normal**2 - 0.1),
    ):
        scale = ColourScale.suiting(values)
        stops = scale.values_at(np.linspace(0, 1, 50))
        assert scale.name == name and np.all(np.diff(stops) > 0)
        assert (stops[0], stops[-1]) == (values.min(), values.max())
        assert np.ptp(scale.place_of(np.quantile(values, [0.1, 0.9]))) > 0.25
    assert ColourScale.suiting(np.full(9, 3.0)).values_at(np.array([0, 0.5, 1])).tolist() == [3] * 3


def test_the_scores_of_right_probabilities(generator):
    stated = generator.random(40_000)
    happened = (generator.random(len(stated)) < stated).astype(float)
    expected = {"share_right": 3 / 4, "constant_share_right": 1 / 2}
    expected |= {"brier": 1 / 6, "constant_brier": 1 / 4}
    assert probability_scores(happened, stated) == pytest.approx(expected, abs=0.01)
    assert gain_over_mean(happened, stated - happened) == pytest.approx(
        1 - (2 / 3) ** 0.5, abs=0.01
    )
    found = Reliability.of(happened, stated)
    assert found.happened == pytest.approx(found.stated, abs=0.02)


def test_figures_for_sentences_have_no_exponents():
    written = [rounded(each) for each in (53912.0, 999.7, 0.000123456, -0.0, 2.5, np.nan)]
    assert written == ["53,900", "1,000", "0.000123", "0", "2.5", "-"]


def test_every_reference_is_the_one_in_the_citation_file():
    entries = (CHECKOUT / "CITATION.cff").read_text().split("- type:")[1:]
    for text in REFERENCES.values():
        (entry,) = (e for e in entries if re.search(r' title: "(.*)"', e)[1] + "." in text)
        numbers = re.findall(r"(?:year|volume|start|end): (\d+)", entry)
        names = re.findall(r"family-names: ([^,]+),", entry)
        assert all(each in text for each in numbers + names), text


def test_the_pictures_of_a_volume_have_the_cells_of_their_places():
    grid = Grid(0, 40, 0, 30, 3, 4, 0, 50, 5, True)

    def read(tile):
        return grid.centres(tile) @ [1, 100, 10_000]

    places = [(25, 5, 5), (25, 6, 25), (26, 5, 45), (5, 25, 25)]
    fitted = grass_geostat.fit(places, [1, 2, 3, 4], "exponential(psill=1, range=9)")._fitted
    pictures = pictures_of(grid, read, read, fitted, None, True)
    assert [(each.normal, each.position) for each in pictures][-2:] == [(1, 5), (0, 25)]
    for each in pictures:
        left, _, _, top = each.extent
        corner = np.full(3, each.position)
        corner[each.columns] = left + 5, top - 5
        assert each.estimate[0, 0] == corner @ [1, 100, 10_000]
