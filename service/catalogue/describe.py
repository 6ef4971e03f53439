"""A model's declaration, as the API and the docs show it."""

from typing import Any

from pydantic import BaseModel, Field

from epifit.data.kinds import BUILT_IN
from epifit.forecasters.protocol import HISTORY_DAYS, Forecaster
from epifit.forecasters.registry import BUILT_IN_FORECASTERS
from epifit.mechanistic.engine.flows import Birth, Death, Flow, Infection
from epifit.mechanistic.models.declaration import Parameter
from epifit.mechanistic.models.document import FlowDocument, Likelihoods, ModelDocument
from epifit.mechanistic.models.exporting import document_of
from epifit.mechanistic.models.priors import Prior


class ParameterInfo(BaseModel):
    name: str
    meaning: str
    min: float
    max: float
    value: float = Field(description="Its value if it is fixed, and otherwise where a fit starts")
    fixed: bool
    per_interval: bool
    prior: Prior | None = None


class OptionInfo(BaseModel):
    name: str
    description: str
    default: Any
    choices: list[str] = Field(description="Its values, where they are few")
    takes_list: bool = Field(description="A list makes one candidate for each value")


class ModelInfo(BaseModel):
    name: str
    summary: str
    source: str | None
    can_fit: bool = True
    can_simulate: bool = False
    compartments: list[str] = []
    flows: list[str] = []
    series: list[str] = Field(description="The built-in series that it forecasts. auto and baseline take any other too")
    fits: list[str] = Field([], description="The series in its objective")
    needs: list[str] = Field(
        [], description="The series that it uses if the data have them all. Otherwise it fits those that they have"
    )
    inputs: list[str] = Field([], description="The data's series that its formulas read")
    default_days: int = Field(description="Fitted when neither start nor window_days is given")
    optimizer: str | None = None
    options: list[OptionInfo]
    parameters: list[ParameterInfo] = []
    example: dict[str, Any] = Field(description="A calibration, or a simulation if it cannot be fitted")
    built_in: bool = True
    likelihood: Likelihoods | None = Field(None, description="Its default")
    draws: int = Field(0, description="Its default")
    document: ModelDocument | None = Field(None, description="As PUT takes it, where that form can express it")


def describe(forecaster: Forecaster) -> ModelInfo:
    entry, schemas = forecaster.model, forecaster.options.model_json_schema()["properties"]
    shared: dict[str, Any] = {
        "name": forecaster.name,
        "summary": forecaster.summary,
        "source": entry and entry.source,
        "options": [_option(name, schema) for name, schema in schemas.items()],
        "example": {"model": forecaster.name, **forecaster.example},
        "built_in": forecaster.name in BUILT_IN_FORECASTERS,
    }
    if entry is None:
        return ModelInfo(**shared, series=list(BUILT_IN), default_days=HISTORY_DAYS)
    return ModelInfo(
        **shared,
        can_fit=bool(entry.fits),
        can_simulate=True,
        compartments=list(entry.compartments),
        flows=[*map(_flow, entry.flows), *map(_written, entry.document.flows if entry.document else ())],
        likelihood=entry.likelihood,
        draws=entry.draws,
        document=document_of(entry),
        series=list(entry.series),
        fits=list(entry.fits),
        inputs=list(entry.inputs),
        needs=sorted(entry.starts_from | set(entry.fits)) if entry.fits else [],
        default_days=entry.default_days,
        optimizer=entry.optimizer if entry.fits else None,
        parameters=[_parameter(parameter) for parameter in entry.parameters],
    )


def _option(name: str, schema: dict[str, Any]) -> OptionInfo:
    forms = schema.get("anyOf", [schema])
    return OptionInfo(
        name=name,
        description=schema["description"],
        default=schema.get("default"),
        choices=[choice for form in forms for choice in form.get("enum", [])],
        takes_list=any(form.get("type") == "array" for form in forms),
    )


def _parameter(parameter: Parameter) -> ParameterInfo:
    return ParameterInfo(
        name=parameter.name,
        meaning=parameter.meaning,
        min=parameter.bounds[0],
        max=parameter.bounds[1],
        value=float(parameter.guess),
        fixed=parameter.fixed and not parameter.from_phase_one,
        per_interval=parameter.per_interval or bool(parameter.interval_days),
        prior=parameter.prior,
    )


def _flow(flow: Flow) -> str:
    rate = f"({flow.rate})" if " + " in flow.rate else flow.rate
    if isinstance(flow, Birth):
        return f"→ {flow.target}: {rate}{' * N' if flow.per_capita else ''}"
    if isinstance(flow, Death):
        return f"{flow.source} →: {rate} * {flow.source}"
    contact = f" * {flow.infectious} / N" if isinstance(flow, Infection) else ""
    return f"{flow.source} → {flow.target}: {rate} * {flow.source}{contact}"


def _written(flow: FlowDocument) -> str:
    rate = f"({flow.rate})" if flow.source and ("+" in flow.rate or "-" in flow.rate) else flow.rate
    return f"{flow.source or ''} → {flow.to or ''}".strip() + f": {rate}" + (f" * {flow.source}" if flow.source else "")
