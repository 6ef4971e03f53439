"""The commands that MLproject gives CHAP."""

import csv
import re
import shlex
from datetime import date

import numpy as np
import pytest
from typer.testing import CliRunner

from epifit.reporting.chap import period_of
from epifit.support.errors import InputError
from service.cli.app import app
from tests.support import ROOT

SIZES = {"Bokeo": 100, "bokeo ": 3000, "007": 10}


def month(number):
    return f"{2010 + number // 12}-{number % 12 + 1:02}"


def season(number):
    return np.exp(np.sin(2 * np.pi * number / 12))


@pytest.fixture
def files(tmp_path):
    rng = np.random.default_rng(0)

    def cases(number, size):
        is_late = (number, size) == (95, 100)
        return "" if is_late else rng.poisson(size * season(number))

    past = [
        f"{month(number)},{place},{cases(number, size)},5000,{rng.random():.2f},-"
        for place, size in SIZES.items()
        for number in range(96)
    ]
    future = [f"{month(number)},{place},5000,0.5" for number in (98, 96, 97) for place in SIZES]
    paths = {name: tmp_path / name for name in ("train_data", "model", "future_data", "out_file")}
    paths["train_data"].write_text("\n".join(["time_period,location,disease_cases,population,rainfall,parent", *past]))
    paths["future_data"].write_text("\n".join(["time_period,location,population,rainfall", *future]))
    return paths | {"historic_data": paths["train_data"]}


def run_project(files):
    for command in re.findall(r'command: "epifit (.*)"', (ROOT / "MLproject").read_text()):
        done = CliRunner().invoke(app, shlex.split(command.format(**files)), catch_exceptions=False)
    return done


def test_each_future_row_gets_whole_samples_of_its_own_location_and_month(files):
    run_project(files)
    header, *rows = csv.reader(files["out_file"].read_text().splitlines())
    assert header[:4] == ["time_period", "location", "sample_0", "sample_1"] and len(header) == 1002
    assert [row[:2] for row in rows] == [[month(number), place] for number in (98, 96, 97) for place in SIZES]
    expected = [size * season(number) for number in (98, 96, 97) for size in SIZES.values()]
    assert [np.median([int(cell) for cell in row[2:]]) for row in rows] == pytest.approx(expected, rel=0.25)


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("future_data", "5000", "5000\n2030-01,Luang", "no disease_cases for 'Luang'"),
        ("future_data", month(96), month(90), "not after the history"),
        ("future_data", month(96), "2018-13", "'2018-13' is no time_period"),
        ("train_data", "disease_cases", "cases", "no column disease_cases"),
    ],
)
def test_a_bad_file_is_named_and_nothing_is_written(files, file, old, new, cause):
    files[file].write_text(files[file].read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        run_project(files)
    assert not files["out_file"].exists()


@pytest.mark.parametrize(
    ("texts", "step", "end"),
    [
        (["2024-02", "202402"], "month", date(2024, 2, 29)),
        (["2024-W10", "2024W10", "2024-03-04/2024-03-10"], "week", date(2024, 3, 10)),
        (["2024-S10", "2024SunW10"], "week", date(2024, 3, 16)),
        (["2024-03-04", "20240304"], "day", date(2024, 3, 4)),
    ],
)
def test_periods_are_read_as_chap_means_them(texts, step, end):
    assert {period_of(text) for text in texts} == {(step, end)}


def test_a_location_that_is_new_or_has_stopped_borrows_the_others_course_with_a_warning(files):
    stopped = [f"{month(number)},Stopped,{round(40 * season(number))},5000,0.5,-" for number in range(30)]
    past = [files["train_data"].read_text(), *stopped, f"{month(95)},Young,{round(400 * season(95))},5000,0.5,-"]
    files["train_data"].write_text("\n".join(past))
    added = {"Stopped": 5000, "Young": 5000, "New": 5000, "Large": 500_000}
    future = [f"{month(number)},{place},{people},0.5" for place, people in added.items() for number in (96, 97, 98)]
    files["future_data"].write_text("\n".join([files["future_data"].read_text(), *future]))
    warnings = run_project(files).stderr
    _, *rows = csv.reader(files["out_file"].read_text().splitlines())
    samples = {row[1]: np.array(row[2:], int) for row in rows if row[0] == month(98)}
    assert all(f"Warning: {place}: " in warnings for place in added)
    assert [np.median(samples[place]) / season(98) for place in ("Stopped", "Young")] == pytest.approx(
        [40, 400], rel=0.3
    )
    lowest, highest = np.quantile(samples["New"], [0.05, 0.95]) / season(98)
    assert lowest < min(SIZES.values()) and max(SIZES.values()) < highest
    assert samples["Large"].mean() == pytest.approx(100 * samples["New"].mean(), rel=0.1)
