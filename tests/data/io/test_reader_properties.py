import contextlib
import csv
import io
from datetime import date, timedelta
from unittest import mock

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from epifit.data.io import delimited
from epifit.data.io.options import ReadOptions
from epifit.data.io.reader import read_dataset
from epifit.support.errors import InputError
from tests.support.saved import SAVED

SAMPLES = [content.encode() if isinstance(content, str) else content for content in SAVED.values()]
NOTES = st.text(st.sampled_from('ab ,;"\n\té'), max_size=12)


def outcome(content):
    """The days read, or None for a refusal. Any other exception fails the test."""
    with contextlib.suppress(InputError):
        return {
            (s.region, s.date(day))
            for s in read_dataset(content).regions.values()
            for day in range(s.days)
            if s.on(day)
        }
    return None


@given(
    rows=st.dictionaries(st.integers(0, 400), st.tuples(st.integers(0, 10**7), NOTES), min_size=1, max_size=20),
    delimiter=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]),
    dates=st.sampled_from(
        [("%Y-%m-%d", None), ("%d/%m/%Y", "dmy"), ("%m-%d-%y", "mdy"), ("%d %b %Y", None), ("%G-W%V-%u", None)]
    ),
    ending=st.sampled_from(["\n", "\r\n"]),
)
def test_whatever_is_written_is_read_back(rows, delimiter, encoding, dates, ending):
    start, out = date(2021, 12, 20), io.StringIO()
    writer = csv.writer(out, delimiter=delimiter, lineterminator=ending)
    writer.writerow(["note", "Date", "Active"])
    writer.writerows([note, f"{start + timedelta(days=day):{dates[0]}}", count] for day, (count, note) in rows.items())
    options = ReadOptions(date_order=dates[1], period="day")  # or a date among weekly ones is moved to their weekday
    (series,) = read_dataset(out.getvalue().encode(encoding), options).regions.values()
    active = series.columns["active"]
    found = {(series.date(day) - start).days: active[day] for day in np.flatnonzero(np.isfinite(active))}
    assert found == {day: count for day, (count, _) in rows.items()}


@settings(max_examples=600)
@given(
    st.sampled_from(SAMPLES), st.lists(st.tuples(st.floats(0, 1), st.integers(0, 3), st.binary(max_size=3)), max_size=3)
)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(content, edits):
    for where, length, inserted in edits:
        at = int(where * len(content))
        content = content[:at] + inserted + content[at + length :]
    assert outcome(content) != set()


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(0, 7), st.integers(0, 3), st.booleans()), min_size=1, max_size=2))
def test_stray_quotes_never_make_rows_vanish(quotes):
    rows = [["Pisa", f"2024-03-{day:02}", str(day), "fine"] for day in range(1, 9)]
    for row, column, before in quotes:
        rows[row][column] = f'"{rows[row][column]}' if before else f'{rows[row][column]}"'
    days = outcome("\n".join(["region,date,cases,note", *map(",".join, rows)]).encode())
    assert days is None or len(days) == 8


@given(
    st.integers(0, 59),
    st.sampled_from(['"open', '"two\nlines"', "a,b", "\r", '"x"y', "fine\n\n"]),
    st.sampled_from(["\n", "\r\n"]),
)
def test_reading_by_blocks_gives_what_reading_by_rows_does(row, note, ending):
    lines = [f"{date(2024, 1, 1) + timedelta(days=day)},{day},{note if day == row else ''}" for day in range(60)]
    found = []
    for block in (50, 10**6):
        with mock.patch.object(delimited, "_BLOCK", block):
            try:
                found.append(read_dataset(ending.join(["date,new_cases,note", *lines]).encode()).version)
            except InputError as error:
                found.append(error.cause)
    assert found[0] == found[1]
