"""Seeded fuzzing of our own parsers: the right value or a named error, and nothing else.

FUZZ=50 in the environment runs fifty times as many cases.
"""

import contextlib
import copy
import json
import os
import random
import struct
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import grass_geostat as geostat
import textbook
from grass_geostat.gis.vector import coor
from grass_geostat.model.text.expression import parse, write
from grass_geostat.model.text.saved import model_text, parse_model
from grass_geostat.model.text.sections import Sections
from grass_geostat.reading.classes import to_classes
from grass_geostat.reading.numbers import to_numbers, to_readings
from grass_geostat.reading.times import Calendar
from grass_geostat.runtime.errors import DataError, GeostatError, ModelError

EFFORT = int(os.environ.get("FUZZ", 1))
DATA = Path(__file__).parent.parent / "data"
AXES = "x", "y", "z", "t"
EXPRESSIONS = [
    "nugget(5e-2) + matern(psill=1, nu=1.5, range=500, vert_range=4, time_range=2) + "
    "linear(2, range=inf, vert_range=9, time_range=inf)",
    "exponential(1, 30, azimuth=20, minor_range=9) * gaussian(time_range=3) + periodic(1, 365)",
    "nugget(1) + transform(boxcox, exponent=0.5, unit=3) + limits(0, inf) + scale(power=0.6) + "
    "errors(skew=0.2) + threshold(5) + trend(x,z) + learner(forest, exponent=1)",
    "zone(1) + class(2) + nugget(1) + zone(-2) + nugget(2) + chances(power=1.5, floor=0.1)",
]
ODD = [*" \n\t\0é٣²\u00a0\u2212_", "", "inf", "nan", "1e999", "1e-999", "9" * 400]
WRONG = [
    None,
    True,
    -1,
    0,
    0.5,
    7,
    30,
    1e308,
    1e400,
    10**400,
    "",
    "1",
    "\ud800",
    [],
    [1],
    [[1]],
    {},
]


@pytest.fixture
def chooser():
    return random.Random(1)


def mutated(text, chooser, pieces):
    for _ in range(chooser.randint(1, 3)):
        start = chooser.randrange(len(text) + 1)
        text = text[:start] + chooser.choice(pieces) + text[start + chooser.randint(0, 4) :]
    return text


def test_an_accepted_expression_gives_a_variogram_and_can_be_written_again(chooser):
    pieces, accepted = [*ODD, *"()+*=,.-e09;", "fit", "dip=", "+trend(x)", "zone(1)", "e99"], 0
    for _ in range(4000 * EFFORT):
        text = mutated(chooser.choice(EXPRESSIONS), chooser, pieces)
        try:
            sections = Sections.parse(text)
            found = [parse(each).suited_to(AXES) for each in sections.models.values()]
        except GeostatError:
            continue
        assert Sections.parse(str(sections)) == sections, text
        for each in (each for each in found if each.free_count(AXES) == 0):
            gamma = each.build().gamma(np.ones(4), AXES)
            again = parse(write(each.build(), AXES, each.settings))
            assert 0 <= gamma < np.inf and again.settings == each.settings, text
            assert again.build().gamma(np.ones(4), AXES) == pytest.approx(gamma), text
            accepted += 1
    assert accepted > 50


def places_in(stored):
    """Yield every object or list of a JSON value, with each of its keys or its first indexes."""
    for key in stored if isinstance(stored, dict) else range(min(len(stored), 2)):
        yield stored, key
        if isinstance(stored[key], dict | list):
            yield from places_in(stored[key])


def test_an_accepted_model_file_says_what_it_said_before(chooser):
    files, accepted = [path.read_bytes() for path in sorted(DATA.glob("*/*/model.json"))], 0
    for _ in range(1000 * EFFORT):
        stored = json.loads(original := chooser.choice(files))
        holder, key = chooser.choice(list(places_in(stored)))
        holder[key] = chooser.choice(WRONG)
        with contextlib.suppress(ModelError):
            parse_model(mutated(original, chooser, [b"", b'"', b"\xff", b"[", b"9", b"\0"]), "m")
        try:
            saved = parse_model(json.dumps(stored).encode(), "m")
        except ModelError:
            continue
        again, accepted = json.loads(model_text(saved)), accepted + 1
        for name in stored.keys() & again.keys() - {"version"}:
            assert again[name] == stored[name] or holder[key] == 0, stored  # a shift of 0 is none
        assert holder[key] is not True
    assert accepted > 30


def test_an_accepted_model_file_gives_finite_estimates(chooser, generator, tmp_path):
    places, field = textbook.scatter(generator, 60)
    drift = {"a": generator.normal(size=60), "b": np.array(["clay", "sand"] * 30)}
    values, jobs, accepted = np.exp(field / 3 + drift["a"] ** 2 / 2), [], 0
    for model, options in (
        ("transform(boxcox, exponent=0.5, linear_above=9)", {"mean": 0.0, "topcut": 9.0}),
        ("transform(normal_score)", {}),
        ("transform(log, shift=1)", {"trend": "x"}),
        ("learner(shrunk, exponent=0)", {"drift": drift}),
    ):
        fitted = geostat.fit(places, values, f"{textbook.MODEL} + {model}", **options)
        fitted.save_model(path := tmp_path / f"{len(jobs)}.json")
        jobs.append((json.loads(path.read_text()), {"drift": options.get("drift")}))
    assert "learned" in jobs[-1][0]
    for _ in range(300 * EFFORT):
        stored, options = copy.deepcopy(chooser.choice(jobs))
        holder, key = chooser.choice(list(places_in(stored)))
        holder[key] = chooser.choice(WRONG)
        path.write_text(json.dumps(stored))
        try:
            fitted = geostat.fit(places, values, load_model=path, **options)
            found = fitted.predict(places + 1, **options)
        except GeostatError:
            continue
        assert np.isfinite([found.estimate, found.variance]).all(), (key, holder[key])
        accepted += 1
    assert accepted > 20


def shows_its_thousands(cells):
    """Nothing tells 1.022 and 1.141 from decimals, and only their sizes do beside 91."""
    points = [cell.count(".") for cell in cells]
    has_whole = any("." not in cell and cell.strip("-0") for cell in cells)
    is_padded = any("." in cell and cell.endswith("0") for cell in cells)
    return "," in "".join(cells) or max(points) != 1 or (has_whole and is_padded)


def test_numbers_in_any_custom_are_read_rightly_or_refused(chooser):
    accepted, rounds = 0, 1000 * EFFORT
    for _ in range(rounds):
        point, group = chooser.choice([".,", ",.", ", ", ".'", ",\u202f", (".", ""), (",", "")])
        digits, centre = chooser.choice([0, 0, 1, 2, 3, 4]), chooser.uniform(-1, 6)
        sizes = [10 ** chooser.gauss(centre, 0.5) for _ in range(chooser.randint(5, 30))]
        numbers = [round(size * chooser.choice([1, 1, -1]), digits) for size in sizes]
        cells = [f"{number:,.{digits}f}" for number in numbers]
        if digits and chooser.random() < 0.5:  # as a spreadsheet's general format does
            cells = [cell.rstrip("0").rstrip(".") for cell in cells]
        cells = [cell.translate({ord(","): group, ord("."): point}) for cell in cells]
        if group == "." and not shows_its_thousands(cells):
            continue
        with contextlib.suppress(DataError):
            assert to_numbers(cells, "c", np.arange(len(cells))).tolist() == numbers, cells
            accepted += 1
    assert accepted > 0.85 * rounds


def test_damaged_numbers_give_a_finite_number_or_a_named_error(chooser):
    pieces, accepted = [*ODD, *".,'-+e<>=0", "NA"], 0
    for _ in range(2000 * EFFORT):
        cell = mutated(chooser.choice(["1,234.5", "<0.5", "-2e-3", "17"]), chooser, pieces)
        with contextlib.suppress(DataError):
            assert np.isfinite(to_classes([cell, "1"], "c")[0][1])
        try:
            readings = to_readings([cell, "1.5"], "c", np.arange(2))
        except DataError as error:
            assert "at category 0" in str(error)
            continue
        assert not np.isinf(readings).any() and readings.values[1] == 1.5, cell
        assert np.isnan(readings).sum() >= 4
        accepted += 1
    assert accepted > 100


DAYS = "%Y-%m-%d|%d.%m.%Y|%m/%d/%Y|%-d/%-m/%Y|%Y%m%d|%d %b %Y|%B %-d, %Y|%a %d-%b-%Y|%Y/%-m/%-d"
CLOCKS = "| %H:%M|T%H:%M:%S| %-I:%M %p| %H:%M:%S.000Z| %H:%M +0000"


def written_times(chooser):
    """Return moments to the minute or the day, and their texts in one format."""
    day, clock = (chooser.choice(each.split("|")) for each in (DAYS, CLOCKS))
    steps = (chooser.randrange(200 * 365 * 1440) for _ in range(3))
    moments = [datetime(1880, 1, 1) + timedelta(minutes=step) for step in steps]
    moments = [each if clock else each.replace(hour=0, minute=0) for each in moments]
    return moments, [each.strftime(day + clock) for each in moments]


def read_times(cells):
    calendar = Calendar.of(cells, "c")
    times = calendar.read_column(cells, "c", np.arange(len(cells)))
    return [None if np.isnan(time) else calendar.write(time) for time in times]


def test_dates_in_any_format_are_read_rightly_or_are_ambiguous(chooser):
    for _ in range(400 * EFFORT):
        moments, cells = written_times(chooser)
        try:
            assert list(map(datetime.fromisoformat, read_times(cells))) == moments, cells
        except DataError as error:
            assert "ambiguous" in str(error) and all(each.day <= 12 for each in moments), cells


def test_damaged_dates_give_a_time_or_a_named_error(chooser):
    pieces, accepted = [*ODD, *"-+/.:,TZ019", "pm", "may", "0001", "9999", "+24", "h", "utc"], 0
    for _ in range(1500 * EFFORT):
        cells = written_times(chooser)[1]
        cell = mutated(cells[0], chooser, pieces)
        with contextlib.suppress(DataError):
            Calendar(chooser.random() < 0.8).read_list(cell)
        with contextlib.suppress(DataError):
            found = read_times(["2012-04-30", cell])[1]
            # What is not in the text must not be made up.
            assert found is None or any(
                f"{int(found[:4]) + step:04}" in cell for step in (-1, 0, 1)
            )
            accepted += 1
    assert accepted > 50


def coor_file(chooser):
    dimensions, layers = chooser.choice([2, 3]), chooser.choice([[], [1], [2, 1], [1, 1], [2]])
    records = b""
    for _ in range(chooser.randint(1, 4)):
        labels = [len(layers), *layers, *(chooser.randint(0, 9) for _ in layers)] if layers else []
        place = (chooser.random() for _ in range(dimensions))
        records += struct.pack(
            f"<B{len(labels)}i{dimensions}d", 7 if layers else 5, *labels, *place
        )
    size = 18 + len(records)
    return struct.pack("<5BiBii", 5, 1, 5, 1, 0, 18, dimensions - 2, size, size) + records


def points_one_by_one(content):
    """Return each record's bytes of coordinates and its categories in layer 1."""
    position, length, points = int.from_bytes(content[5:9], "little"), 24 if content[9] else 16, []
    while position < len(content):
        kind, position, labels, count = content[position], position + 1, (), 0
        assert kind & 1 and kind >> 2 == 1, "not a live point"
        if kind & 2:
            (count,) = struct.unpack_from("<i", content, position)
            labels = struct.unpack_from(f"<{2 * count}i", content, position + 4)
            position += 4 + 8 * count
        own = [labels[count + slot] for slot in range(count) if labels[slot] == 1]
        points.append((content[position : position + length], own))
        position += length
    assert position == len(content)
    return points


def test_the_sweep_over_a_coor_file_agrees_with_reading_it_record_by_record(chooser, tmp_path):
    pieces, accepted = [b"", *(bytes([each]) for each in (0, 1, 5, 6, 7, 14, 255)), b"\xff" * 4], 0
    broken = 0
    for _ in range(1000 * EFFORT):
        content = coor_file(chooser)
        (path := tmp_path / "coor").write_bytes(content[: chooser.randrange(len(content))])
        assert coor.is_cut_short(path)
        path.write_bytes(content)
        assert not coor.is_cut_short(path) and not coor.has_broken_records(path)
        path.write_bytes(content := mutated(content, chooser, pieces))
        broken += coor.is_cut_short(path) or coor.has_broken_records(path)
        if found := coor.read_uniform_points(path, 1):
            places, categories = zip(*points_one_by_one(content), strict=True)
            assert found[0].tobytes() == b"".join(places) and max(map(len, categories)) <= 1
            assert not coor.has_broken_records(path)
            assert_array_equal(found[1], [own[0] if own else -1 for own in categories])
            accepted += 1
    assert accepted > 20 and broken > 500
