"""The tables of docs/forecasts.md, from the scores of each task and forecaster."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from benchmarks.report import table
from benchmarks.trials.forecasting import CHRONOS
from benchmarks.trials.rounds import BANDS
from benchmarks.trials.tasks import ITALYS_SERIES, SEASONAL_SERIES
from training.sets import FORECAST_SETS, PLACE_SETS, SEASON_SETS

LEFT_OUT, LAST_SEASON, EVERY_PART = "auto", "auto, learnt up to July 2024", "Every part"
HUBS = (*FORECAST_SETS, *ITALYS_SERIES)
_SPANS = (*BANDS, "total")
_TARGET, _BOTH_SCALES = ["origin", "target", "weight"], ("log_wis", "wis")
_SIDE_BY_SIDE = (LEFT_OUT, CHRONOS)
_STRETCHES = 8  # of a task's origins, each of which the jackknife leaves out in turn


class Tables:
    def __init__(self, scores: Mapping[str, pd.DataFrame]) -> None:
        """Keep only the targets that `auto` could forecast, so that every forecaster is scored on the same."""
        self._scores = {}
        for task, rows in scores.items():
            by_auto = rows["forecaster"].ne(CHRONOS).groupby([rows["origin"], rows["target"]]).transform("any")
            self._scores[task] = rows[by_auto]

    def _of(self, task: str, forecaster: str) -> pd.DataFrame:
        rows = self._scores[task]
        return rows[rows["forecaster"] == forecaster]

    def _having(self, task: str, forecasters: Iterable[str]) -> list[str]:
        return [name for name in forecasters if len(self._of(task, name))]

    def print_hubs(self) -> None:
        forecasters = self._having(HUBS[0], (LEFT_OUT, CHRONOS, LAST_SEASON))
        rows = [[name, *(_beside_reference(self._of(task, name)) for task in HUBS)] for name in forecasters]
        halves = (f"{self._of(task, LEFT_OUT)['coverage_50'].mean():.0%}" for task in HUBS)
        rows += [["auto's 50% interval holds", *halves]]
        rows += [["auto's standard errors", *(_noise_of_both([self._of(task, LEFT_OUT)]) for task in HUBS)]]
        table("The next four weeks", ["", *HUBS], rows)

    def print_seasons(self) -> None:
        rows = [[name, *_season_cells([self._of(name, LEFT_OUT)])] for name in SEASON_SETS]
        for name in self._having("cycle", _SIDE_BY_SIDE):
            rows.append([f"All six, {name}", *_season_cells([self._of(task, name) for task in SEASON_SETS])])
        own = [self._of(task, LEFT_OUT) for task in SEASON_SETS]
        noise = (_noise(_over_span(own, span), "log_wis") for span in _SPANS)
        rows.append(["auto's standard errors", *noise, "", "", ""])
        table("Whole seasons", ["", *_SPANS, "WIS over the truth", "Coverage", "Of totals"], rows)
        rows = []
        for name in self._having("cycle", _SIDE_BY_SIDE):
            own = self._of("cycle", name)
            rows.append(
                [name, *(f"{own[own['slice'] == band]['log_wis'].mean():.3f}" for band in BANDS), *_moment([own])]
            )
        table("A two-year cycle", ["", *BANDS, *_MOMENT], rows)

    def print_rises(self) -> None:
        rows, forecasters = [], self._having("us_ili_rise", _SIDE_BY_SIDE)
        for label, sets in {**{name: [name] for name in SEASONAL_SERIES}, "All": SEASONAL_SERIES}.items():
            for name in forecasters:
                own = [self._of(f"{each}_rise", name) for each in sets]
                rows.append([label, name, sum(map(len, own)), *_moment(own)])
        table("Steep rises", ["", "", "Targets", *_MOMENT], rows)

    def print_beside_chronos(self) -> None:
        """Give `auto`'s scores over Chronos-2's on the same targets, and whether the gap is more than noise."""
        groups = {
            "Weekly hubs": [task for task in FORECAST_SETS if task != "first_wave"],
            "Whole seasons": list(SEASON_SETS),
            "Steep rises": [f"{name}_rise" for name in SEASONAL_SERIES],
        }
        rows = []
        for label, tasks in groups.items():
            pairs = [self._paired(task, LEFT_OUT, CHRONOS) for task in tasks]
            rows.append([label, *(f"{_overall(pairs, each):.2f} ± {_noise(pairs, each)}" for each in _BOTH_SCALES)])
        table("auto over Chronos-2", ["", "Log WIS", "WIS"], rows)

    def _paired(self, task: str, forecaster: str, rival: str) -> pd.DataFrame:
        """Give the forecaster's rows with the rival's scores as their reference."""
        own, other = (self._of(task, name)[[*_TARGET, *_BOTH_SCALES]] for name in (forecaster, rival))
        return own.merge(other.rename(columns={name: f"reference_{name}" for name in _BOTH_SCALES}), on=_TARGET)

    def print_peaks(self) -> None:
        rows = []
        for name in SEASONAL_SERIES:
            own = self._of(f"{name}_peak", LEFT_OUT)
            rows.append([name, len(own), *_peak_date(own), *_moment([own])])
        table("Peaks", ["", "Targets", "Periods late", "RPS", "Coverage of the date", *_MOMENT], rows)
        rows = []
        for name in self._having("flusight_peaks", (LEFT_OUT, CHRONOS, LAST_SEASON)):
            own = self._of("flusight_peaks", name)
            rows.append([name, *(f"{_ratio(own, each):.2f} ± {_noise([own], each)}" for each in ("rps", "log_wis"))])
        table("FluSight's peaks of 2024/25", ["", "Week", "Size"], rows)

    def print_quiet_districts(self) -> None:
        rows = []
        for task in PLACE_SETS:
            for name in self._having(task, _SIDE_BY_SIDE):
                own = self._of(task, name)
                expected = _mean(own, "chance") / np.average(own["truth"] > 0, weights=own["weight"])
                errors = (f"{_mean(own, measure):.3f}" for measure in ("log_wis", "wis"))
                coverage = f"{_mean(own, 'coverage_90'):.0%}"
                rows.append([task, name, f"{_ratio(own, 'log_loss'):.2f}", f"{expected:.2f}", *errors, coverage])
        table("Quiet districts", ["", "", "Log loss", "Expected over reached", "Log WIS", "WIS", "Coverage"], rows)

    def print_parts(self, tasks: Iterable[str]) -> None:
        """Give each variant's log WIS over that with every part."""
        tasks, rows = list(tasks), []
        for name in pd.concat([self._scores[task] for task in tasks])["forecaster"].unique():
            pairs = (self._paired(task, name, EVERY_PART) for task in tasks)
            rows.append([name, *(f"{_ratio(each, 'log_wis'):.2f}" if len(each) else "" for each in pairs)])
        table("What each part earns", ["", *tasks], rows)


def _mean(rows: pd.DataFrame, measure: str) -> float:
    return float(np.average(rows[measure], weights=rows["weight"]))


def _ratio(rows: pd.DataFrame, measure: str) -> float:
    return _mean(rows, measure) / _mean(rows, f"reference_{measure}")


def _geometric_mean(values: Iterable[float]) -> float:
    return float(np.exp(np.log(list(values)).mean()))


def _over_span(sets: Sequence[pd.DataFrame], span: str) -> list[pd.DataFrame]:
    return [rows[rows["slice"] == span] for rows in sets]


def _overall(sets: Sequence[pd.DataFrame], measure: str) -> float:
    return _geometric_mean(_ratio(rows, measure) for rows in sets)


def standard_error(sets: Sequence[pd.DataFrame], measure: str) -> float:
    """Give that of the sets' overall ratio, by a jackknife over stretches of origins, since near ones err alike."""
    variance = 0.0
    for rows in sets:
        stretches = np.array_split(np.sort(rows["origin"].unique()), min(_STRETCHES, rows["origin"].nunique()))
        logs = np.log([_ratio(rows[~rows["origin"].isin(stretch)], measure) for stretch in stretches])
        variance += (len(logs) - 1) * logs.var()
    return _overall(sets, measure) * float(np.sqrt(variance)) / len(sets)


def _noise(sets: Sequence[pd.DataFrame], measure: str) -> str:
    return f"{standard_error(sets, measure):.2f}"


def _noise_of_both(sets: Sequence[pd.DataFrame]) -> str:
    return ", ".join(_noise(sets, measure) for measure in _BOTH_SCALES)


def _beside_reference(rows: pd.DataFrame) -> str:
    if not len(rows):
        return ""
    return f"{_ratio(rows, 'log_wis'):.2f}, {_ratio(rows, 'wis'):.2f} ({rows['coverage_90'].mean():.0%})"


def _season_cells(sets: list[pd.DataFrame]) -> list[str]:
    """Give geometric means over the sets, and then the coverages. hhh4 is no measure of WIS, since it can explode."""
    periods, totals = ([rows[(rows["slice"] == "total") == is_total] for rows in sets] for is_total in (False, True))
    ratios = [_overall(_over_span(sets, span), "log_wis") for span in _SPANS]
    ratios.append(_geometric_mean(rows["wis"].sum() / rows["truth"].sum() for rows in periods))
    coverages = (np.mean([rows["coverage_90"].mean() for rows in kind]) for kind in (periods, totals))
    return [*(f"{ratio:.2f}" for ratio in ratios), *(f"{coverage:.0%}" for coverage in coverages)]


_MOMENT = "Bias", "Log WIS", "WIS over the truth", "Coverage"


def _moment(sets: list[pd.DataFrame]) -> list[str]:
    bias = _geometric_mean(rows["median"].sum() / rows["truth"].sum() for rows in sets) - 1
    log_wis = _geometric_mean(rows["log_wis"].mean() for rows in sets)
    wis = _geometric_mean(rows["wis"].sum() / rows["truth"].sum() for rows in sets)
    return [
        f"{bias:+.0%}",
        f"{log_wis:.3f}",
        f"{wis:.3f}",
        f"{np.mean([rows['coverage_90'].mean() for rows in sets]):.0%}",
    ]


def _peak_date(rows: pd.DataFrame) -> list[str]:
    return [f"{rows['periods_late'].median():+.0f}", f"{rows['rps'].mean():.2f}", f"{rows['date_covered'].mean():.0%}"]
