"""Times as people write them: plain numbers, or dates, which become days since 1970."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone

import numpy as np

from grass_geostat.reading.numbers import is_absent, plain_text, to_numbers
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.errors import DataError

EPOCH = datetime(1970, 1, 1)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_CLOCK = r"(?:[ t,]+(\d{1,2}(?::\d\d|\d{3}| ?[ap]m).*))?"
_MARK = r"(?:[-/]|\. ?)"
_YEAR_FIRST = re.compile(rf"(\d{{4}}){_MARK}(\d\d?){_MARK}(\d\d?)\.?{_CLOCK}", re.ASCII)
_YEAR_LAST = re.compile(rf"(\d\d?){_MARK}(\d\d?){_MARK}(\d{{4}})\.?{_CLOCK}", re.ASCII)
_YEAR_AND_MONTH = re.compile(r"(?P<y>\d{4})[-/](?P<m>\d\d?)|(?P<n>\d\d?)[-/](?P<z>\d{4})", re.ASCII)
_COMPACT = re.compile(  # YYYYMM[DD[hh[mm[ss]]]]
    r"(1[89]\d\d|2[01]\d\d)(0[1-9]|1[0-2])"
    rf"(?:(0[1-9]|[12]\d|3[01])(?:((?:[01]\d|2[0-3])(?:[0-5]\d){{0,2}})|{_CLOCK}))?(?:\.0)?",
    re.ASCII,
)
_NAMED = re.compile(rf"(?=.*{_MONTH})(?=.*(?<![\d+:])(?<!:\d\d-)\d{{4}}(?!\d)).{{6,60}}", re.ASCII)
_NUMBER = re.compile(r"[-+]?(\d{1,30}\.?\d*|\.\d+)(e[-+]?\d\d?)?", re.ASCII)
_LIKE_A_DATE = re.compile(rf"\d[-/:]\d|\d\. ?\d+\. ?\d|{_MONTH}", re.ASCII)


@dataclass(frozen=True)
class Calendar:
    """How a job's times are written."""

    has_dates: bool
    day_first: bool | None = None  # None until some date has shown it

    @classmethod
    def of(cls, cells: Sequence[str], column: str) -> "Calendar":
        """Numbers that mostly read as YYYYMMDD, or the like, are dates."""
        texts = {plain_text(cell) for cell in set(cells) if not is_absent(cell)}
        compact = sum(1 for text in texts if _COMPACT.fullmatch(text))
        has_dates = any(map(_LIKE_A_DATE.search, texts)) or 2 * compact > len(texts)
        return cls(has_dates, _order_shown(texts, f"Column <{column}>"))

    def read_column(self, cells: Sequence[str], column: str, categories: Integers) -> Floats:
        """Return NaN for an empty cell."""
        if not self.has_dates:
            return to_numbers(cells, column, categories)
        day_first, days = self._order_for(cells, f"Column <{column}>"), {}
        for cell, category in zip(cells, categories.tolist(), strict=True):
            if cell not in days:
                place = f"Column <{column}> holds '{cell[:60]}' at category {category}"
                days[cell] = _days(cell, day_first, place)
        return np.array([days[cell] for cell in cells])

    def read_list(self, text: str) -> list[float]:
        """Read the option `times`, and sort it."""
        # The comma in `April 2, 2012` separates nothing.
        text = re.sub(
            rf"({_MONTH}[a-z]*\.? \d\d?[a-z]{{0,2}}), ?(\d{{4}})", r"\1 \2", plain_text(text)
        )
        cells, times = [part.strip() for part in text.split(",") if part.strip()], set()
        day_first = self._order_for(cells, "times")
        for cell in cells:
            place = f"times holds '{cell[:60]}'"
            if is_absent(cell):
                raise DataError(f"{place}, which is no time. Remove it.")
            if self.has_dates:
                times.add(_days(cell, day_first, place))
            elif _NUMBER.fullmatch(cell):
                times.add(float(cell))
            else:
                raise DataError(f"{place}, but the samples' times are numbers. Give numbers.")
        return sorted({self.write(time): time for time in times}.values())

    def _order_for(self, cells: Sequence[str], origin: str) -> bool | None:
        """Return whether the day comes first; if the cells are ambiguous, follow the samples."""
        shown = _order_shown(set(map(plain_text, set(cells))), origin)
        return self.day_first if shown is None else shown

    def write(self, time: float) -> str:
        """Return an ISO date, with the clock unless it is midnight, or a number."""
        if not self.has_dates:
            return f"{time:.15g}"
        moment = EPOCH + timedelta(seconds=round(time * 86400))
        return moment.isoformat(" ").removesuffix(" 00:00:00")


def _order_shown(texts: set[str], origin: str) -> bool | None:
    found = filter(None, map(_YEAR_LAST.fullmatch, sorted(texts)))
    shown = {int(each[1]) > 12: each[0] for each in found if max(map(int, each.group(1, 2))) > 12}
    if len(shown) > 1:
        raise DataError(
            f"{origin} has the day first in '{shown[True]}' and the month first in "
            f"'{shown[False]}', so day and month are ambiguous. Write the dates as YYYY-MM-DD."
        )
    return next(iter(shown), None)


def _days(cell: str, day_first: bool | None, place: str) -> float:
    text = plain_text(cell)
    if is_absent(text):
        return math.nan
    if found := _YEAR_LAST.fullmatch(text):
        first, second, year, clock = found.groups()
        if day_first is None and int(first) != int(second):
            raise DataError(
                f"{place}, whose day and month are ambiguous. Write the dates as YYYY-MM-DD."
            )
        text = f"{year}-{second}-{first}" if day_first else f"{year}-{first}-{second}"
        text += f" {clock}" if clock else ""
    elif found := _YEAR_AND_MONTH.fullmatch(text):
        text = f"{found['y'] or found['z']}-{found['m'] or found['n']}-1"
    try:
        moment = _moment(text)
    except LookupError:
        raise DataError(
            f"{place}, whose time zone is a name. Leave it out, or write an offset such as +01:00."
        ) from None
    except (ValueError, ArithmeticError):
        raise DataError(
            f"{place}, which is not a date with a four-digit year. "
            "Write it like 2012-04-30 or 2012-04-30 14:05."
        ) from None
    return (moment - EPOCH) / timedelta(days=1)


def _moment(text: str) -> datetime:
    """Return the time in UTC if it has a zone, and else as it stands."""
    from dateutil import parser

    # Left to itself, dateutil would swap a month of 13 with the day.
    if found := _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text):
        year, month, day = (int(part or 1) for part in found.group(1, 2, 3))
        clock = next(filter(None, found.groups()[3:]), "00:00")
        text = f"{datetime(year, month, day).date().isoformat()}T{clock}"
    elif not _NAMED.fullmatch(text):
        raise ValueError
    text = re.sub(r"(utc|gmt) ?(?=[-+]\d)", "", text)  # dateutil reads UTC+2 as two hours west
    moment: datetime = parser.parse(text.upper(), default=EPOCH, tzinfos=_offset)
    if f"{moment.year:04}" not in text:  # it took the four digits for something else
        raise ValueError
    return moment.astimezone(timezone.utc).replace(tzinfo=None) if moment.tzinfo else moment


def _offset(zone: str | None, seconds: int | None) -> int | None:
    if zone and seconds is None:  # a name such as CST stands for several zones
        raise LookupError
    return seconds
