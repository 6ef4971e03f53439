import io
import json
import os
import pty
import subprocess

import pandas as pd
import pytest
from typer.testing import CliRunner

import epifit
from service.cli.app import app
from tests.support.deployments import BIN
from tests.support.inprocess import counts_csv
from tests.support.seasons import as_csv, winters
from tests.support.weeks import revised, steady


def output(*arguments):
    result = CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_the_command_the_library_and_the_service_agree(make_service, source, monkeypatch):
    monkeypatch.setenv("EPIFIT_DPC_SOURCE", source.url)
    flags = ["--model", "fseird", "--option", "interval_days=14,21", "--parameter", "alpha=:5", "--weight", "deaths=2"]
    printed = json.loads(output("fit", "lazio", *flags, "--json"))
    service = make_service()
    assert printed["request"]["parameters"]["alpha"]["max"] == 5
    assert printed["result"] == service.finish(**printed["request"])["result"]
    assert (
        epifit.calibrate("demo", model="sird").result.model_dump(mode="json")
        == service.finish(dataset="demo", model="sird")["result"]
    )
    source.faults = [404]
    assert "last good version" in output("fit", "Lazio")


def test_a_file_gives_tables_and_a_chart(tmp_path):
    (file := tmp_path / "mine.csv").write_text(counts_csv(region="[red]Pisa"))
    printed = output("fit", file, "--chart", tmp_path / "out.png")
    assert "auto on [red]Pisa" in printed
    assert "2024-02-16" in printed
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    printed = output("fit", "--dataset", "demo", "--model", "seird_piecewise", "--holdout-days", 7)
    assert all(part in printed for part in ("synthetic", "95% interval", "By interval", "ΔBIC", "MAPE"))


def test_backtest_prints_a_table_csv_or_json(tmp_path):
    (file := tmp_path / "mine.csv").write_text(counts_csv(60))
    assert "Log skill" in output("backtest", file)
    scores = json.loads(output("backtest", file, "--json"))["result"]["scores"]
    assert len(output("backtest", file, "--csv").splitlines()) == 1 + len(scores) == 21


@pytest.mark.slow
def test_a_terminal_gets_a_progress_bar():
    ours, theirs = pty.openpty()
    command = [BIN / "epifit", "fit", "--dataset", "demo", "--model", "sird", "--json"]
    done = subprocess.run(
        command, stderr=theirs, stdout=subprocess.PIPE, env=os.environ | {"TERM": "xterm", "CI": ""}, check=True
    )
    assert b"%" in os.read(ours, 4000)
    assert json.loads(done.stdout)["data"]["synthetic"]


@pytest.mark.parametrize(
    ("command", "env", "said"),
    [
        (["epifit", "fit", "absent.csv"], {}, "cannot be read"),
        (["epifit", "serve", "--host", "0.0.0.0", "--port", "0"], {}, "epifit keys create"),
        (["epifit", "migrate"], {"EPIFIT_DATABASE_URL": "mysql://me:hunter2@127.0.0.1/x"}, "postgresql://"),
        (["epifit", "migrate"], {"EPIFIT_BROKER_URL": "redis://:hunter2@127.0.0.1"}, "EPIFIT_DATABASE_URL"),
        (["epifit", "migrate"], {"EPIFIT_MAX_ROWS": "many"}, "EPIFIT_MAX_ROWS"),
        (["epifit-worker"], {}, "EPIFIT_BROKER_URL"),
    ],
)
@pytest.mark.slow
def test_an_error_is_one_line_with_no_secret(command, env, said):
    done = subprocess.run(
        [BIN / command[0], *command[1:]], env=os.environ | env, capture_output=True, text=True, timeout=60
    )
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert said in done.stderr
    assert "hunter2" not in done.stderr


def test_keys_are_made_listed_and_revoked(make_service):
    key = output("keys", "create", "grafana", "--scope", "read").strip()
    service, headers = make_service(), {"Authorization": f"Bearer {key}"}
    assert service.get("/jobs", headers=headers).status_code == 200
    listed = output("keys", "list")
    assert key not in listed
    output("keys", "revoke", listed.split()[0])
    assert service.get("/jobs", headers=headers).status_code == 401


def test_the_library_takes_a_dataframe(tmp_path):
    frame = pd.DataFrame({"new_cases": [100.125] * 30}, index=pd.date_range("2024-01-01", periods=30))
    calibration = epifit.calibrate(frame, horizon_days=14)
    assert calibration.forecast("week").query("quantile == 0.5 and series == 'new_cases'")[
        "value"
    ].tolist() == pytest.approx([700, 700], rel=0.03)
    assert len(calibration.trajectory()) == 44
    calibration.save_chart(tmp_path / "out.svg")
    assert "<svg" in (tmp_path / "out.svg").read_text()
    with pytest.raises(epifit.InputError) as caught:
        epifit.calibrate(frame, horizon=14)
    assert caught.value.field == "horizon"


def test_a_forecast_of_every_region_is_scored_from_its_file(tmp_path):
    (data := tmp_path / "flu.csv").write_text(as_csv(winters(years=2)))
    (quantiles := tmp_path / "quantiles.csv").write_text(output("forecast", data, "--end", "2025-10-04"))
    forecast = epifit.forecast(data, end="2025-10-04").quantiles()
    assert pd.read_csv(quantiles)["value"].tolist() == forecast["value"].tolist()
    scores = pd.read_csv(io.StringIO(output("score", quantiles, data)))
    assert scores["wis"].tolist() == pytest.approx(epifit.score(forecast, data)["wis"].tolist())


def test_quantiles_that_a_spreadsheet_has_saved_get_the_same_scores(tmp_path):
    (data := tmp_path / "flu.csv").write_text(as_csv(winters(regions=["007", "NA"], years=2)))
    (plain := tmp_path / "plain.csv").write_text(output("forecast", data, "--end", "2025-10-04"))
    header, *rows = plain.read_text().splitlines()
    lines = [f"{line},".replace(",", "; ") for line in (header.upper(), *rows, "," * header.count(","))]
    (saved := tmp_path / "saved.csv").write_text("\r\n".join(lines), encoding="utf-8-sig")
    assert output("score", saved, data) == output("score", plain, data)
    assert {line.split(",")[0] for line in output("score", saved, data).splitlines()} == {"region", "007", "NA"}


def test_rt_and_a_nowcast_are_printed(tmp_path):
    pd.DataFrame(revised({"North": steady(70, 1000)})).to_csv(data := tmp_path / "flu.csv", header=False, index=False)
    rt = pd.read_csv(io.StringIO(output("rt", data, "--disease", "influenza")))
    assert rt["rt"].iloc[-1] == pytest.approx(1, abs=0.05)
    nowcast = pd.read_csv(io.StringIO(output("nowcast", data))).query("horizon == 0 and quantile == 0.5")
    assert (nowcast["reported"] / nowcast["value"]).tolist() == pytest.approx([0.6], abs=0.02)
