"""Times in the spellings that people type."""

import numpy as np
import pytest

from grass_geostat.reading.times import Calendar
from grass_geostat.runtime.errors import DataError

DATES = Calendar(has_dates=True)


def column(*cells):
    calendar = Calendar.of(cells, "when")
    times = calendar.read_column(cells, "when", np.arange(1, len(cells) + 1))
    return [None if np.isnan(time) else calendar.write(time) for time in times]


@pytest.mark.parametrize(
    "text",
    [
        *("2012-04-30", "2012/4/30", "2012.04.30", "20120430", "20120430.0", " 2012-04-30\u00a0"),
        *("30.4.2012", "30. 4. 2012", "30/04/2012", "4/30/2012", "30-04-2012", "30-Apr-2012"),
        *("30 April 2012", "April 30, 2012", "Mon, 30 APR 2012", "30th April 2012", "30apr2012"),
        *("2012-04-30T00:00:00Z", "2012-04-30 02:00+02:00", "4/30/2012 12:00 AM"),
    ],
)
def test_spellings_of_a_day(text):
    assert column(text) == ["2012-04-30"]


@pytest.mark.parametrize(
    "text",
    [
        "2012-04-30 14:05",
        "2012-04-30T14:05:00.0",
        "30.4.2012, 2:05 pm",
        "20120430T140500",
        "201204301405",
        "2012-04-30 16:05 UTC+2",
        "30 Apr 2012 16:05:00 GMT+0200",
    ],
)
def test_spellings_of_a_moment(text):
    assert column(text) == ["2012-04-30 14:05:00"]


def test_one_plain_date_settles_the_order_of_its_column():
    assert column("03/04/2012", "13/04/2012", "") == ["2012-04-03", "2012-04-13", None]
    assert column("03/04/2012", "04/13/2012") == ["2012-03-04", "2012-04-13"]
    assert column("04/04/2012", "2012-05", "June 2012") == [
        "2012-04-04",
        "2012-05-01",
        "2012-06-01",
    ]


@pytest.mark.parametrize("cells", [("03/04/2012", "05/04/2012"), ("13/04/2012", "04/13/2012")])
def test_an_ambiguous_day_and_month_is_refused(cells):
    with pytest.raises(DataError, match=r"day and month are ambiguous.*YYYY-MM-DD"):
        column(*cells)


@pytest.mark.parametrize(
    "text",
    ["2012-13-04", "2013-02-29", "30/4/12", "30 April", "14:05", "17", "May 10 8:15:00.0001"],
)
def test_what_is_no_whole_date_is_refused(text):
    with pytest.raises(DataError, match="category 2, which is not a date"):
        column("2012-04-30", text)


def test_a_missing_date_is_written_as_a_missing_number_is():
    assert column("20120430", "NA", "#N/A", "-") == ["2012-04-30", None, None, None]


def test_a_named_zone_is_refused():
    with pytest.raises(DataError, match="time zone is a name"):
        column("2012-04-30 14:05 EST")


def test_dates_in_digits_alone():
    assert column("201204", "2012043014") == ["2012-04-01", "2012-04-30 14:00:00"]
    with pytest.raises(DataError, match="'-9999' at category 3"):
        column("20120430", "20120501", "-9999")


def test_numbers_stay_numbers():
    assert column("2012", "2013,5", "-4", "20120430") == ["2012", "2013.5", "-4", "20120430"]


def test_lists_are_sorted_and_free_of_repeats():
    times = DATES.read_list("May 2, 2012, 2012-04-30,30.4.2012,")
    assert list(map(DATES.write, times)) == ["2012-04-30", "2012-05-02"]
    assert Calendar(False).read_list("3, -1.5") == [-1.5, 3]
    with pytest.raises(DataError, match="are numbers"):
        Calendar(False).read_list("2012-04-30")
    with pytest.raises(DataError, match="ambiguous"):
        DATES.read_list("2/5/2012")
