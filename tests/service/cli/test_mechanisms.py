"""Groups, distributions, inputs and chance on the command line."""

import json

from tests.service.cli.test_cli import output
from tests.support.documents import with_rate
from tests.support.outbreaks import WARD


def test_a_file_by_age_is_fitted_with_a_law_for_each_series_and_with_chance(tmp_path):
    model, data = tmp_path / "ward.json", tmp_path / "ward.csv"
    model.write_text(json.dumps(WARD | {"observes": {"new_cases": "onset", "positive": "1 - S / N"}}))
    rows = [f"2025-01-{day:02},{age},{day % 2},{day // 3},20" for day in range(2, 12) for age in ("young", "old")]
    data.write_text("\n".join(["date,age,new_cases,positive,tested", *rows]))
    flags = ["--population", 100, "--split", "age", "--kinds", "positive:stock", "--kinds", "tested:stock"]
    flags += ["--likelihood", "new_cases=poisson,positive=binomial", "--trials", "positive=tested"]
    printed = json.loads(output("fit", data, "--model", model, *flags, "--stochastic", "--particles", 64, "--json"))
    assert printed["request"]["likelihood"] == {"new_cases": "poisson", "positive": "binomial"}
    assert printed["result"]["sampling"]["particles"] == 64
    assert printed["result"]["fit"]["series"].keys() == {"new_cases", "positive"}
    assert "new_cases.young" in printed["data"]["kinds"]


def test_a_simulation_takes_inputs_and_runs(tmp_path):
    model = tmp_path / "ward.json"
    model.write_text(json.dumps(with_rate("beta * open * I / N", document=WARD) | {"inputs": ["open"]}))
    flags = ["--population", 100, "--days", 5, "--parameter", "beta=1", "--input", "open=0,0"]
    printed = json.loads(output("simulate", model, *flags, "--stochastic", "--runs", 3, "--json"))
    assert printed["ends"]["S"] == [98, 98, 98]
    assert [each["code"] for each in printed["warnings"]] == ["input_ends_early"]
