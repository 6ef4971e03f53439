"""The forecasters that have no compartments. Their work is in `epifit.forecasting`."""

from epifit.models.declaration import Entry

AUTO = Entry(
    name="auto",
    summary="Our best forecast: a damped renewal model and a growth regression, weighted by their past errors",
    example={"region": "Lazio"},
)

BASELINE = Entry(
    name="baseline",
    summary="No change, with quantiles from past changes: the forecast to beat",
    example={"region": "Lazio"},
)
