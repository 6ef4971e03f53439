"""`backtest` scores models from rolling origins, and `score` scores quantiles that were made elsewhere."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, Unpack

import pandas as pd

from epifit.api.calibrations import own_forecaster
from epifit.api.datasets import Data, opened, whole_dataset
from epifit.api.keywords import BacktestKeywords, ReadKeywords, documented
from epifit.api.results import Table, as_text, checked_period, in_python, with_lists
from epifit.data.frames import as_frame
from epifit.data.kinds import Step
from epifit.evaluation.given import score_table
from epifit.evaluation.planner import backtest_on
from epifit.evaluation.schemas import BacktestRequest, BacktestResult
from epifit.evaluation.scoring import MEASURES
from epifit.forecasters.outside.forecaster import Outside
from epifit.support.limits import limits_in_force
from epifit.support.progress import Listener, Progress

_SHOWN = ["model", "series", "forecasts", "wis", "log_wis", "coverage_90", "skill", "log_skill"]


@documented
def backtest(
    source: Data, /, *, read: ReadKeywords | None = None, progress: Listener | None = None,
    **request: Unpack[BacktestKeywords],
) -> Table:  # fmt: skip
    """Give the scores of POST /backtests. `attrs` holds its `totals`, `peaks`, `origins`, `warnings` and `refusals`."""
    with in_python():
        fields = with_lists(request, "regions", "models", "series")
        own: dict[str, Outside] = {}
        if isinstance(fields.get("models"), list | tuple):
            fields["models"] = [_named(model, own) for model in fields["models"]]
        asked = BacktestRequest(**fields)
        data, region = opened(source, read, asked.dataset, asked.data_version)
        if region:
            asked = asked.model_copy(update={"regions": [region]})
        return scores_table(backtest_on(data, asked, limits_in_force(), own).play_all(Progress(progress)))


def _named(model: Any, own: dict[str, Outside]) -> Any:
    """Give a model as a request names it. A user's forecaster, alone or in a template, is added to `own`."""
    if isinstance(model, str):
        return model
    template, forecaster = own_forecaster(model if isinstance(model, Mapping) else {"model": model})
    if forecaster:
        own[template.get("label") or forecaster.name] = forecaster
    return template


def scores_table(result: BacktestResult) -> Table:
    frame = as_frame(score.model_dump() for score in result.scores)
    all_regions = frame[frame["region"].isna()] if frame["region"].hasnans else frame
    overall = all_regions[all_regions["horizon"].isna()]
    lines = ["Mean scores over all horizons. A skill above 0 beats baseline:", as_text(overall[_SHOWN])]
    refusals = Counter[str]()
    for refusal in result.refusals:
        refusals[refusal.model] += refusal.origins
    lines += [f"{model} made no forecast {count} time(s), and has no score there." for model, count in refusals.items()]
    beside = {name: getattr(result, name) for name in ("totals", "peaks", "origins", "refusals")}
    return Table.of(frame, lines, result.warnings, **beside)


def score(
    quantiles: pd.DataFrame, source: Data, /, *, period: Step | None = None, read: ReadKeywords | None = None
) -> Table:
    """Score quantiles against the data's latest values, with a row for each forecast whose outcome is known.

    `quantiles` has `date`, `quantile` and `value`, with `region` and `series` where the data have several. Its other
    columns, such as `model` or `horizon`, tell forecasts apart. `period` is what each covers, by default the data's.
    """
    with in_python():
        period = checked_period(period or getattr(quantiles, "attrs", {}).get("period"))
        known, warnings = score_table(quantiles, whole_dataset(source, read).data, period)
    means = known.groupby([name for name in ("model", "series") if name in known])[list(MEASURES)].mean()
    return Table.of(known, [f"Mean scores of {len(known):,} forecasts:", as_text(means.reset_index())], warnings)
