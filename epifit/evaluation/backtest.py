"""Scoring models from rolling origins, each forecast made from its own past alone."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from epifit.data.kinds import adds_up
from epifit.data.named import NamedData
from epifit.data.periods import SHORTEST_DAYS, forecast_step, steps_from
from epifit.evaluation.hindsight import Round, first_published, kind_warnings, learnt_warnings, revision_warnings
from epifit.evaluation.ledger import Ledger, origin_rows, peak_rows, score_rows, total_rows
from epifit.evaluation.schemas import BacktestRequest, BacktestResult
from epifit.evaluation.scoring import outcomes
from epifit.forecasters.auto.options import BASELINE
from epifit.forecasters.planner import plan
from epifit.forecasters.requests import CalibrationRequest, Template
from epifit.forecasters.runner import run
from epifit.forecasters.windows import SAID_BY_RESULTS
from epifit.forecasts.forecast import Forecast
from epifit.support.errors import InputError
from epifit.support.limits import Limits
from epifit.support.notices import Notice
from epifit.support.progress import Progress


@dataclass(frozen=True)
class Backtest:
    request: BacktestRequest  # with every default filled in
    contestants: Mapping[str, Template]  # by label
    rounds: list[Round]
    limits: Limits
    source: NamedData

    def play_all(self, progress: Progress) -> BacktestResult:
        ledger = Ledger()
        for _ in self.rounds:
            self.play(ledger, progress)
        return self.result(ledger)

    def play(self, ledger: Ledger, progress: Progress) -> None:
        """Score the next round."""
        region, origin = self.rounds[ledger.done]
        final = self.source.data.regions[region]
        step = forecast_step(final.step)
        periods = max(self.request.horizon_days // SHORTEST_DAYS[step], 1)
        horizon = int(steps_from(origin.toordinal(), step, np.array(periods))) - origin.toordinal()
        own_share = progress.share(ledger.done, len(self.rounds))
        forecasts = dict(self._forecasts(region, origin, horizon, ledger, own_share))
        reference = forecasts.get(BASELINE.name)
        for name in self.request.series:
            if reference is None or name not in reference.by(step):
                continue
            truth = outcomes(final, name, reference.days(step, np.arange(periods + 1)))
            to_beat = reference.by(step)[name][:periods]
            for label, forecast in forecasts.items():
                if name not in forecast.paths:
                    continue
                ledger.add(label, region, name, origin, forecast.by(step)[name][:periods], to_beat, truth)
                if periods > 1 and np.isfinite(truth).all() and final.reports[name].kind != "total":
                    own, its_reference = (each.paths[name].by(step)[:periods] for each in (forecast, reference))
                    ledger.add_span(label, region, name, own, its_reference, truth, adds_up(final.reports[name].kind))
        ledger.done += 1

    def result(self, ledger: Ledger) -> BacktestResult:
        return BacktestResult(
            scores=score_rows(ledger),
            totals=total_rows(ledger),
            peaks=peak_rows(ledger),
            origins=origin_rows(ledger),
            refusals=list(ledger.refusals.values()),
            warnings=list(dict.fromkeys(self._warnings())),
        )

    def _forecasts(
        self, region: str, origin: date, horizon: int, ledger: Ledger, progress: Progress
    ) -> Iterator[tuple[str, Forecast]]:
        """By label. A model that makes none is entered among the ledger's refusals."""
        dataset = self.source.data
        as_of = first_published(dataset, region, origin)
        for number, (label, template) in enumerate(self.contestants.items()):
            fields = template.model_dump(exclude={"label"}) | {"horizon_days": horizon}
            request = CalibrationRequest(
                **fields, region=region, end=origin, as_of=as_of, population=self.request.population
            )
            try:
                outcome = run(plan(request, dataset, self.limits), progress.share(number, len(self.contestants)))
            except InputError as error:
                ledger.refuse(label, region, origin, error.cause)
                continue
            if outcome.forecast.origin == origin:
                yield label, outcome.forecast
            else:
                ledger.refuse(label, region, origin, f"Its reports had stopped on {outcome.forecast.origin}.")

    def _warnings(self) -> Iterator[Notice]:
        """The dataset's notes on these regions, and a word on all that the forecasts knew from later."""
        dataset, regions = self.source.data, {region for region, _ in self.rounds}
        start, end = self.request.start or date.min, self.request.end or date.max
        yield from self.source.warnings
        for note in dataset.notes:
            if note.code not in SAID_BY_RESULTS and any(note.touches(region, start, end) for region in regions):
                yield note
        yield from revision_warnings(dataset, self.rounds)
        yield from kind_warnings(dataset, self.rounds)
        if any(each.model != BASELINE.name for each in self.contestants.values()):
            yield from learnt_warnings(dataset, self.rounds)
