"""What a calibration reports."""

import datetime as dt
from typing import Any

from pydantic import BaseModel, Field

from epifit.data.diseases import DISEASES, USUAL_DISEASE, DiseaseName
from epifit.data.kinds import Kind, Step
from epifit.forecasts.schemas import Trend
from epifit.support.keyed import Keyed
from epifit.support.notices import Notice


class DataUsed(Keyed):
    dataset: str
    version: str
    region: str
    start: dt.date
    end: dt.date
    fitted_until: dt.date = Field(description="The last fitted day, from which the horizon counts")
    days: int = Field(description="The number of fitted days")
    synthetic: bool = False
    period: Step = Field("day", description="The shortest period of the region's reports, in which results are given")
    kinds: dict[str, Kind] = Field({}, description="Of each series")
    label: str | None = Field(
        None, description="Present where the region's name is a code", exclude_if=lambda label: label is None
    )


class Interval(BaseModel):
    start: dt.date
    end: dt.date


class ParameterInterval(BaseModel):
    """A 95% interval: of the draws, or else from the fit's linearisation with autocorrelated residuals."""

    lower: float
    upper: float
    identified: bool = Field(description="False if the data leave the value nearly open")


class SeriesFit(BaseModel):
    rmse: float
    bic: float | None


class FitQuality(BaseModel):
    sse: float = Field(description="Unweighted, as RMSE and BIC are")
    bic: float | None = Field(description="Null for auto and baseline, which do not minimise these residuals")
    log_likelihood: float | None = Field(None, description="Of the best fit. Null for a paper's own least squares")
    parameter_count: int
    evaluations: int = Field(description="Trajectories computed, over all candidates")
    converged: bool
    series: dict[str, SeriesFit]


class Candidate(BaseModel):
    options: dict[str, Any]
    bic: float | None = Field(description="Null for a candidate that could not be fitted")
    delta_bic: float | None
    error: str | None = None


class HoldoutScore(BaseModel):
    mape: float | None = Field(description="In percent, over the days whose observation is not 0")
    rmse: float


class Peak(BaseModel):
    date: dt.date
    value: float


class Indicators(BaseModel):
    """One that does not apply, or that the horizon does not reach, is null."""

    r0: float | None = None
    rt: float | None = Field(None, description="On the last fitted day")
    rt_lower: float | None = Field(None, description="With rt_upper, its 90% interval")
    rt_upper: float | None = None
    probability_growing: float | None = Field(None, description="That Rt is above 1")
    probability_over: float | None = Field(None, description="That nobody is infected any more, in a stochastic fit")
    series: str | None = Field(None, description="The one from which auto reads Rt and growth")
    rt_below_one: dt.date | None = Field(None, description="The day from which Rt stays below 1")
    herd_immunity_threshold: float | None = Field(
        None, description="The share of hosts that must be immune: 1 - 1/R0, unless a vector takes part"
    )
    herd_immunity_note: str | None = Field(None, description="Why there is no threshold, though there is an R0")
    growth_rate: float | None = Field(None, description="Of new cases, per day, on the last fitted day")
    doubling_time: float | None = Field(None, description="In days, while new cases grow")
    halving_time: float | None = Field(None, description="In days, while new cases fall")
    peak: Peak | None = Field(None, description="Of active cases, or else of the model's first series, by day")
    inflection_day: float | None = Field(None, description="Days from the start to the peak of new cases")
    end_date: dt.date | None = Field(None, description="The day from which there is at most one new case a day")
    near_zero_date: dt.date | None = Field(None, description="The day from which less than one case is active")
    final_cases: float | None = Field(None, description="The limit of cases, once the end date is reached")


class Member(BaseModel):
    name: str
    weights: dict[str, float] = Field(description="By series")


class CovariateEffect(BaseModel):
    """What one covariate's last values do to one series' forecast."""

    series: str
    covariate: str
    read_to: dt.date = Field(description="The last day of the covariate that was read")
    factors: dict[dt.date, float] = Field(
        description="By the last day of each period that it reaches: the median, over what it would be had the "
        "covariate only followed the series. Empty if it does not lead the series"
    )


class AssumedInterval(BaseModel):
    """The generation interval behind Rt, in days."""

    mean: float
    sd: float
    default: bool = Field(description="True if it is the default, which suits COVID-19")
    disease: DiseaseName | None = Field(
        None, description="Present if the interval is that of a named disease", exclude_if=lambda name: name is None
    )

    @property
    def in_words(self) -> str:
        days = f"generation interval of {self.mean:.1f} days"
        if self.disease:
            return f"{DISEASES[self.disease].title}'s {days}"
        return f"{USUAL_DISEASE.title}'s {days}, since no disease is named" if self.default else f"a {days}"


class Derived(BaseModel):
    """With draws, the median and a 95% interval. One that varies in time is that of the last fitted day."""

    value: float | None
    lower: float | None = None
    upper: float | None = None


class Sampling(BaseModel):
    ess: float = Field(description="The lowest effective sample size of any parameter")
    r_hat: float = Field(description="The highest rank-normalised R-hat. Near 1, the chains agree")
    chains: int
    draws: int = Field(description="The rows of the table of draws")
    particles: int | None = Field(None, description="Of a stochastic fit's filter")
    log_likelihood_variance: float | None = Field(None, description="Of that filter's estimate. About 1 is best")


class Result(Keyed):
    parameters: dict[str, float | list[float]] = {}
    parameter_intervals: dict[str, ParameterInterval | list[ParameterInterval | None]] = Field(
        {}, description="For the estimated parameters, in the same shape"
    )
    intervals: list[Interval] = Field([], description="The days to which each entry of a parameter's list applies")
    knots: list[dt.date] = Field([], description="The dates of the entries of distancing")
    derived: dict[str, Derived] = {}
    sampling: Sampling | None = None
    phase_one: dict[str, float] | None = None
    fit: FitQuality
    candidates: list[Candidate] = []
    members: list[Member] = []
    covariates: dict[str, list[str]] = Field({}, description="By series: those that lead it, and that auto has used")
    covariate_effects: list[CovariateEffect] = Field(
        [], description="Present if auto was given any covariate", exclude_if=lambda effects: not effects
    )
    holdout: dict[str, HoldoutScore] = {}
    indicators: Indicators
    trend: Trend | None = Field(None, description="Of the leading series' first four periods, as in its outlook")
    generation_interval: AssumedInterval | None = None
    warnings: list[Notice] = []
