"""`epifit fit`: its flags, and the request that they make."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from service.cli.file_flags import FileFlags, reads_a_file
from service.cli.flags import AsJson, AsOf, DatasetName, Disease, Horizon, Population, Stochastic, Target, Version


@reads_a_file
def fit(
    file_flags: FileFlags,
    context: typer.Context,
    target: Target = None,
    region: Annotated[str | None, Option(help="The region of a file that has several, or all.")] = None,
    model: Annotated[str, Option(help="A model's name, or a .json file that holds one.")] = "auto",
    dataset: DatasetName = "dpc",
    data_version: Version = None,
    population: Population = None,
    disease: Disease = None,
    start: Annotated[str | None, Option(metavar="DATE")] = None,
    end: Annotated[str | None, Option(metavar="DATE")] = None,
    as_of: AsOf = None,
    series: Annotated[str | None, Option(help="What the values are, where the columns are dates or regions.")] = None,
    window_days: Annotated[int | None, Option(help="The days up to the end, in place of --start.")] = None,
    holdout_days: Annotated[int, Option(help="The last days, which are scored and not fitted.")] = 0,
    horizon_days: Horizon = 28,
    option: Annotated[list[str] | None, Option(metavar="NAME=VALUE", help="As in interval_days=7,14.")] = None,
    parameter: Annotated[list[str] | None, Option(metavar="NAME=VALUE|MIN:MAX", help="Fix it, or bound it.")] = None,
    weight: Annotated[list[str] | None, Option(metavar="SERIES=WEIGHT")] = None,
    optimizer: Annotated[
        str | None, Option(help="least_squares, differential_evolution or simulated_annealing.")
    ] = None,
    likelihood: Annotated[
        str | None,
        Option(help="normal, poisson, negative_binomial, binomial or lognormal. For each series: SERIES=LAW,..."),
    ] = None,
    trials: Annotated[list[str] | None, Option(metavar="SERIES=NAME", help="The trials of a binomial series.")] = None,
    stochastic: Stochastic = False,
    particles: Annotated[int | None, Option(help="Of a stochastic fit. By default as many as it needs.")] = None,
    draws: Annotated[int | None, Option(help="Effective draws from the posterior.")] = None,
    prior: Annotated[
        list[str] | None, Option(metavar="NAME=LAW,MEAN,SD", help="As in gamma=lognormal,0.3,0.05.")
    ] = None,
    match: Annotated[
        list[str] | None, Option(metavar="SERIES=NAME", help="The data's name for a model's series.")
    ] = None,
    scale: Annotated[list[float] | None, Option(help="Add a scenario with this factor on transmission.")] = None,
    scenarios: Annotated[str | None, Option(metavar="FILE", help="A request for scenarios, as JSON.")] = None,
    seed: int = 0,
    as_json: AsJson = False,
    chart: Annotated[Path | None, Option(help="Write a chart to this .svg or .png file.")] = None,
    levels: Annotated[bool, Option("--levels", help="Draw the levels of past seasons on the chart.")] = False,
    signals: Annotated[bool, Option("--signals", help="Draw the expected band and its alarms on the chart.")] = False,
) -> None:
    """Fit a model to a region or a file, and forecast."""
    from epifit.forecasters.requests import CalibrationRequest
    from epifit.forecasters.runner import Runner, check_template, run
    from epifit.reporting.charts import chart_format
    from epifit.reporting.panels import View
    from epifit.support.errors import InputError
    from service.cli import arguments, local, printing
    from service.cli.fit_region import print_outcome
    from service.settings import load_settings

    settings = load_settings()
    options = arguments.pairs(option, "--option") | ({"disease": disease} if disease else {})
    horizon_source = context.get_parameter_source("horizon_days")
    horizon = None if horizon_source and horizon_source.name == "DEFAULT" else horizon_days
    fields = {
        **arguments.model_fields(model, settings), "population": population, "start": start, "end": end, "as_of": as_of,
        "window_days": window_days, "holdout_days": holdout_days, "horizon_days": horizon, "seed": seed,
        "options": options, "weights": arguments.pairs(weight, "--weight"),
        "parameters": arguments.parameter_choices(parameter, prior), "optimizer": optimizer and {"method": optimizer},
        "likelihood": arguments.distributions(likelihood), "draws": draws, "series": arguments.pairs(match, "--match"),
        "trials": arguments.pairs(trials, "--trials"), "stochastic": stochastic, "particles": particles,
    }  # fmt: skip
    request = arguments.validated(CalibrationRequest, fields)
    check_template(request, settings)
    if chart:
        chart_format(chart)
    elif levels or signals:
        raise InputError("--chart", "Levels and signals are drawn on a chart.", "Name a file for it.")
    every = region == "all"
    read = file_flags | {"region": None if every else region, "series": series}
    changes = arguments.scenario_request(scenarios, scale)
    with printing.progress_bar() as progress:
        source, named = local.open_target(target, dataset, data_version, read, settings, progress)
    every = (every or named == "all") and len(source.data.regions) > 1
    if every and chart:
        raise InputError("--chart", "A chart shows one region.", "Name one.")
    runner, view = Runner(source, request, settings), View(levels=levels, signals=signals)
    if not every:
        plan = runner.plan(region=named or (None if region == "all" else region))
        with printing.progress_bar() as progress:
            outcome = run(plan, progress)
        return print_outcome(outcome, changes, as_json, chart, view)
    for place, found in runner.outcomes(source.data.regions):
        try:
            if isinstance(found, InputError):
                raise found
            print_outcome(found, changes, as_json, chart, view)
        except InputError as error:
            typer.echo(f"Warning: {place} was not fitted. {error.cause}", err=True)
    return None
