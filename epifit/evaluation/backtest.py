"""A backtest scores models from rolling origins, with each forecast made from its own past alone."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from epifit.data.kinds import Step, adds_up
from epifit.data.named import NamedData
from epifit.data.periods import SHORTEST_DAYS, forecast_step, steps_from
from epifit.evaluation.hindsight import Round, first_published, kind_warnings, learnt_warnings, revision_warnings
from epifit.evaluation.ledger import Ledger, origin_rows, peak_rows, score_rows, total_rows
from epifit.evaluation.schemas import BacktestRequest, BacktestResult
from epifit.evaluation.scoring import outcomes
from epifit.forecasters.baseline import BASELINE
from epifit.forecasters.runner import Runner
from epifit.forecasters.windows import SAID_BY_RESULTS
from epifit.forecasts.forecast import Forecast
from epifit.support.errors import InputError
from epifit.support.notices import Notice
from epifit.support.progress import Progress

_ROUNDS_AT_ONCE = 64  # of one origin, between which a backtest can step aside


@dataclass(frozen=True)
class Backtest:
    request: BacktestRequest  # with every default filled in
    runners: Mapping[str, Runner]  # by label
    rounds: list[Round]  # by origin, and then by region
    source: NamedData

    def play_all(self, progress: Progress) -> BacktestResult:
        ledger = Ledger()
        while ledger.played < len(self.rounds):
            self.play(ledger, progress)
        return self.result(ledger)

    def play(self, ledger: Ledger, progress: Progress) -> None:
        """Score the next rounds that share an origin, or only the next one if any model fits regions one by one."""
        most = _ROUNDS_AT_ONCE if all(each.forecaster.is_global for each in self.runners.values()) else 1
        waiting = self.rounds[ledger.played : ledger.played + most]
        origin = waiting[0][1]
        regions = [region for region, day in waiting if day == origin]
        progress = progress.part(ledger.played / len(self.rounds), (ledger.played + len(regions)) / len(self.rounds))
        fields = {region: self._fields(region, origin) for region in regions}
        by_label = {
            label: dict(runner.outcomes(regions, progress.share(number, len(self.runners)), fields.__getitem__))
            for number, (label, runner) in enumerate(self.runners.items())
        }
        for region in regions:
            forecasts = {}
            for label, outcome in ((label, own[region]) for label, own in by_label.items()):
                if isinstance(outcome, InputError):
                    ledger.refuse(label, region, origin, outcome.cause)
                elif outcome.forecast.origin != origin:
                    ledger.refuse(label, region, origin, f"Its reports had stopped on {outcome.forecast.origin}.")
                else:
                    forecasts[label] = outcome.forecast
            if BASELINE.name in forecasts:
                self._score(ledger, region, forecasts)
        ledger.played += len(regions)

    def _periods(self, region: str) -> tuple[Step, int]:
        """Give the period in which a region is scored, and how many of them."""
        step = forecast_step(self.source.data.regions[region].step)
        return step, max(self.request.horizon_days // SHORTEST_DAYS[step], 1)

    def _fields(self, region: str, origin: date) -> dict[str, Any]:
        step, periods = self._periods(region)
        horizon = int(steps_from(origin.toordinal(), step, np.array(periods))) - origin.toordinal()
        return {"end": origin, "as_of": first_published(self.source.data, region, origin), "horizon_days": horizon}

    def _score(self, ledger: Ledger, region: str, forecasts: Mapping[str, Forecast]) -> None:
        final, reference = self.source.data.regions[region], forecasts[BASELINE.name]
        step, periods = self._periods(region)
        for name in (name for name in self.request.series if name in reference.paths):
            truth = outcomes(final, name, reference.days(step, np.arange(periods + 1)))
            to_beat = reference.by(step)[name][:periods]
            for label, forecast in ((label, each) for label, each in forecasts.items() if name in each.paths):
                ledger.add(label, region, name, reference.origin, forecast.by(step)[name][:periods], to_beat, truth)
                if periods > 1 and np.isfinite(truth).all() and final.reports[name].kind != "total":
                    own, its_reference = (each.paths[name].by(step)[:periods] for each in (forecast, reference))
                    ledger.add_span(label, region, name, own, its_reference, truth, adds_up(final.reports[name].kind))

    def result(self, ledger: Ledger) -> BacktestResult:
        return BacktestResult(
            scores=score_rows(ledger),
            totals=total_rows(ledger),
            peaks=peak_rows(ledger),
            origins=origin_rows(ledger),
            refusals=sorted(ledger.refusals.values(), key=lambda each: each.region),
            warnings=list(dict.fromkeys(self._warnings())),
        )

    def _warnings(self) -> Iterator[Notice]:
        """Give the dataset's notes on these regions, and a word on all that the forecasts knew from later."""
        dataset, regions = self.source.data, {region for region, _ in self.rounds}
        start, end = self.request.start or date.min, self.request.end or date.max
        yield from self.source.warnings
        for note in dataset.notes:
            if note.code not in SAID_BY_RESULTS and any(note.touches(region, start, end) for region in regions):
                yield note
        yield from revision_warnings(dataset, self.rounds)
        yield from kind_warnings(dataset, self.rounds)
        if any(each.forecaster.uses_network for each in self.runners.values()):
            yield from learnt_warnings(dataset, self.rounds)
