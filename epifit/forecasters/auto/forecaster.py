"""`auto` is the default forecaster. docs/forecasts.md gives its method, and what each step earns."""

from collections.abc import Iterator, Sequence
from datetime import date

from epifit.data.series import RegionData
from epifit.data.snapshot import Snapshot
from epifit.forecasters.auto.global_model import GlobalModel, global_model
from epifit.forecasters.auto.options import AutoOptions
from epifit.forecasters.auto.outcome import AutoOutcome
from epifit.forecasters.auto.prediction import Wanted, predict
from epifit.forecasters.outcome import Outcome
from epifit.forecasters.plan import Plan
from epifit.forecasters.protocol import Forecaster
from epifit.preprocessing.clean import current
from epifit.preprocessing.preprocessor import Preprocessed
from epifit.support.errors import InputError
from epifit.support.pieces import batched
from epifit.support.progress import Progress

_REGIONS_AT_ONCE = 64  # whose features still fit the processor's cache


class Auto(Forecaster):
    name = "auto"
    summary = "Our best forecast of any series, from its trend, its seasons, the other regions and many past epidemics"
    options = AutoOptions
    uses_network = True

    def forecast(self, snapshot: Snapshot, plans: Sequence[Plan], progress: Progress) -> Iterator[Outcome | InputError]:
        model = global_model(snapshot, plans[0].country)
        options = AutoOptions(**plans[0].request.options)
        for number, batch in enumerate(batched(plans, _REGIONS_AT_ONCE)):
            progress(number * _REGIONS_AT_ONCE / len(plans))
            yield from self._together(model, options, batch)

    def _together(
        self, model: GlobalModel, options: AutoOptions, plans: Sequence[Plan]
    ) -> Iterator[Outcome | InputError]:
        """Preprocess each region, and predict all their series that still have recent reports in one pass."""
        regions = [model.preprocessor.apply(plan.fitted) for plan in plans]
        wanted = [
            [Wanted.of(region, name, plan.fitted.end, plan.reach) for name in current(region.cleaned, plan.fitted)]
            for plan, region in zip(plans, regions, strict=True)
        ]
        predictions = iter(predict(model, [each for own in wanted for each in own]))
        for plan, region, own in zip(plans, regions, wanted, strict=True):
            if own:
                yield AutoOutcome(plan, options, region, {each.name: next(predictions) for each in own})
            else:
                yield self.refusal(plan) or _nothing_to_forecast(region, plan.fitted)


AUTO = Auto()


def _nothing_to_forecast(region: Preprocessed, series: RegionData) -> InputError:
    """The plan found reports that are recent enough, but all of those were then set aside."""
    last = max((cleaned.last for cleaned in region.cleaned.values()), default=series.start.toordinal())
    cause = (
        f"The reports after {date.fromordinal(last)} look incomplete or are negative, "
        f"and those before are too old to forecast from {series.end}."
    )
    return InputError("end", cause, f"Set end to {date.fromordinal(last)}, or correct those reports.")
