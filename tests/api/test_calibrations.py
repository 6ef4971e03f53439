"""Python and the command line do what HTTP does."""

import json
import subprocess
from datetime import date

import pandas as pd
import pytest

import epifit
from tests.support.deployments import BIN
from tests.support.following import LAST, weeks
from tests.support.seasons import winters


def command(*arguments, status=0):
    done = subprocess.run([BIN / "epifit", *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "flu.csv").write_bytes(weeks(30))
    return path


def test_a_region_is_found_in_the_store(source, monkeypatch):
    monkeypatch.setenv("EPIFIT_DPC_SOURCE", source.url)
    assert epifit.calibrate("Lazio").data.region == epifit.calibrate("dpc", region="12").data.region == "Lazio"


@pytest.mark.slow
def test_every_region_a_backtest_a_simulation_and_a_picture(file):
    fits = epifit.calibrate_all(file, population=50_000)
    assert list(fits) == ["a", "b"] and "<svg" in fits["a"]._repr_html_()
    titles = [axes.get_title("left") for axes in fits["a"].plot(per_100k=True, rt=True, seasons=True).axes]
    assert titles == ["Admissions per 100,000, by week", "Rt, with its 90% interval"]
    assert set(epifit.backtest(file, regions="all", step_days=56).model) == {"auto", "baseline"}
    document = epifit.catalogue().document["sir"]
    rows = epifit.simulate(document, population=1000, days=9, initial={"I": 1}, parameters={"beta": 0, "gamma": 0.1})
    assert rows.I.iloc[-1] == pytest.approx(0.4066, rel=1e-3)


def test_a_trajectory_is_by_the_period_that_was_asked_for_or_is_refused(file):
    fit = epifit.calibrate(file, region="a")
    days_apart = {period: fit.trajectory(period)["date"].diff().dt.days.max() for period in (None, "week", "day")}
    assert days_apart == {None: 7, "week": 7, "day": 1}
    with pytest.raises(epifit.InputError, match="not given by 'month'"):
        fit.trajectory("month")


def test_a_weekly_period_index_is_dated_by_its_last_days():
    fit = epifit.calibrate(pd.Series(range(100, 120), pd.period_range(end=LAST, periods=20, freq="W-SAT")))
    assert (fit.data.period, fit.data.fitted_until) == ("week", date(2025, 1, 4))


def test_a_remedy_is_in_the_syntax_of_its_place(tmp_path):
    (path := tmp_path / "unclear.csv").write_text("date,new_cases\n01/02/2024,1\n")
    with pytest.raises(epifit.InputError, match=r"read=\{'date_order': '\w+'\}"):
        epifit.calibrate(path)
    assert "`--date-order " in command("fit", path, status=2).stderr


@pytest.mark.slow
def test_commands_fit_every_region_with_scenarios_and_write_a_hubs_file(file, tmp_path):
    documents = [
        json.loads(line)
        for line in command("fit", file, "--region", "all", "--scale", 0.5, "--json").stdout.splitlines()
    ]
    assert [each["data"]["region"] for each in documents] == ["a", "b"]
    assert documents[0]["scenarios"][1]["comparison"]["cases"] < 0
    command("hub", "flusight", "--dataset", file, "--folder", tmp_path, "--round", "2025-01-18")
    rows = pd.read_csv(tmp_path / "2025-01-18-epifit-auto.csv", dtype=str)
    assert len(rows) == 2 * 4 * 23 and rows.iloc[0][["horizon", "target_end_date", "location"]].tolist() == [
        "0",
        "2025-01-18",
        "00",
    ]


def test_a_result_is_read_by_key_as_a_jobs_is():
    fit = epifit.calibrate("demo")
    assert fit.result["indicators"] == fit.result.model_dump(mode="json")["indicators"]
    assert fit.result["indicators"]["rt"] == fit.result.indicators.rt
    with pytest.raises(KeyError):
        fit.result["absent"]


def test_the_limits_are_those_of_the_environment(monkeypatch):
    frame = winters(regions=["Town"], years=1)
    monkeypatch.setenv("EPIFIT_MAX_ROWS", "10")
    with pytest.raises(epifit.InputError, match="EPIFIT_MAX_ROWS"):
        epifit.calibrate(frame)
    monkeypatch.setenv("EPIFIT_MAX_ROWS", "many")
    with pytest.raises(epifit.InputError, match=r"EPIFIT_MAX_ROWS: .*whole number"):
        epifit.calibrate(frame)
    monkeypatch.setenv("EPIFIT_MAX_ROWS", "100")
    monkeypatch.setenv("EPIFIT_MAX_HORIZON_DAYS", "1200")
    assert epifit.calibrate(frame, model="baseline", horizon_days=1200).request.horizon_days == 1200
