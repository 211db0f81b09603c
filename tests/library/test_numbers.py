"""Numbers in text columns."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from grass_geostat.reading.numbers import to_numbers
from grass_geostat.runtime.errors import DataError


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.234", " 2 ", "-.5", "1e3", "+4."], [1.234, 2, -0.5, 1000, 4]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1,234", "1,234.5"], [1234, 1234.5]),
        (["1.234", "1.234,5"], [1234, 1234.5]),
        (["0,123", "1234,567", "1,5e-3"], [0.123, 1234.567, 0.0015]),
        (["1 234,5", "1'000", "1,234,567.5", 3.5], [1234.5, 1000, 1234567.5, 3.5]),
        (["", None, "NaN", "-inf", "1"], [np.nan] * 4 + [1]),
    ],
)
def test_readings(cells, expected):
    assert_array_equal(to_numbers(cells, "c", np.arange(len(cells))), expected)


@pytest.mark.parametrize(
    "cells",
    [
        ["7", "1,234"],
        ["0.5", "1,234"],
        ["0,5", "1.234"],
        ["91", "13.750"],
        ["1", "1e999"],
        ["1", "dry"],
        ["1", "1_0"],
        ["1", "1 2"],
        ["1", "1.2.3"],
        ["1", b"1"],
    ],
)
def test_refusals(cells):
    with pytest.raises(DataError, match=r"<c> holds .* at category 8"):
        to_numbers(cells, "c", np.array([5, 8]))
