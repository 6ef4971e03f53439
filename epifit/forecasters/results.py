"""These say what a calibration reports."""

import datetime as dt

from pydantic import BaseModel, Field

from epifit.data.fields import Keyed, optional
from epifit.data.kinds import Kind, Step
from epifit.forecasts.schemas import Trend
from epifit.mechanistic.schemas import Candidate, FitQuality, HoldoutScore, ParameterInterval
from epifit.reproduction.generation_interval import AssumedInterval
from epifit.reproduction.indicators import Indicators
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
    label: str | None = optional(description="Present where the region's name is a code")


class Interval(BaseModel):
    start: dt.date
    end: dt.date


class Member(BaseModel):
    name: str
    weights: dict[str, float] = Field(description="By series")


class CovariateEffect(BaseModel):
    """It says what one covariate's last values do to one series' forecast."""

    series: str
    covariate: str
    read_to: dt.date = Field(description="The last day of the covariate that was read")
    factors: dict[dt.date, float] = Field(
        description="By the last day of each period that it reaches: the median, over what it would be had the "
        "covariate only followed the series. Empty if it does not lead the series"
    )


class Derived(BaseModel):
    """With draws, it holds the median and a 95% interval. One that varies in time is that of the last fitted day."""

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
    covariate_effects: list[CovariateEffect] = optional([], description="Present if auto was given any covariate")
    holdout: dict[str, HoldoutScore] = {}
    indicators: Indicators
    trend: Trend | None = Field(None, description="Of the leading series' first four periods, as in its outlook")
    generation_interval: AssumedInterval | None = None
    warnings: list[Notice] = []
