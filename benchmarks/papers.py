"""Each published figure beside ours: the tables of docs/papers.md."""

from datetime import date
from typing import Any

from benchmarks.report import table
from epifit.data.named import NamedData
from epifit.forecasters.mechanistic.plausibility import WITHHELD
from epifit.forecasters.requests import CalibrationRequest
from epifit.forecasters.results import Result
from epifit.forecasters.runner import plan_on, run
from epifit.reproduction.indicators import Peak
from epifit.scenarios.simulation import SimulationRequest, simulate
from epifit.support.limits import DEFAULT_LIMITS
from training.real_data import dpc

# At the end of 2019, as the papers have them.
POPULATIONS = {
    "Italia": 60_359_546, "Lombardia": 10_060_574, "Veneto": 4_905_854, "Emilia-Romagna": 4_459_477,
    "Campania": 5_861_529, "Marche": 1_525_271,
}  # fmt: skip
MOSTLY_ACTIVE = {"recovered": 0.01, "deaths": 0.01}
HEADER = ["Figure", "Published", "Ours"]


def fit(model: str, region: str, end: str, **fields: Any) -> Result:
    request = CalibrationRequest(
        model=model, region=region, population=POPULATIONS[region], start=date(2020, 2, 24), end=end, **fields
    )
    return run(plan_on(NamedData.of(dpc()), request, DEFAULT_LIMITS)).result


def shown(*values: Any) -> str:
    def one(value: Any) -> str:
        if isinstance(value, str):
            return value
        if isinstance(value, Peak):
            return f"{value.value:,.0f} on {value.date:%m-%d}"
        if isinstance(value, date):
            return f"{value:%m-%d}"
        return "not reached" if value is None else f"{value:,.0f}" if value >= 100 else f"{value:.3g}"

    return "; ".join(map(one, values))


def pick(values: Any, *names: str) -> str:
    return shown(*(values[name] for name in names))


def peak_of(result: Result) -> Peak | str:
    is_withheld = any(warning.code == WITHHELD for warning in result.warnings)
    return result.indicators.peak or ("withheld" if is_withheld else "not reached")


def seird() -> None:
    rates, rows = ("beta", "alpha", "gamma_r", "gamma_d"), []
    for end, published, peak in (
        ("2020-03-04", (0.74, 0.28, 0.0632, 0.0205), 4_674_665),
        ("2020-03-12", (0.29, 3.28, 0.0473, 0.0272), 3_931_157),
        ("2020-03-17", (0.29, 3.22, 0.0560, 0.0354), 3_108_534),
    ):
        given = dict(zip(rates, published, strict=True))
        ours = fit("seird", "Lombardia", end)
        theirs = fit("seird", "Lombardia", end, parameters={name: {"value": value} for name, value in given.items()})
        request = SimulationRequest(
            model="seird", population=POPULATIONS["Lombardia"], days=120, initial={"E": 166, "I": 166}, parameters=given
        )
        rows += [
            [f"Lombardia to {end[5:]}: β; α; γ_R; γ_D", shown(*published), pick(ours.parameters, *rates)],
            ["… SSE of those parameters", f"{theirs.fit.sse:.2g}", f"{ours.fit.sse:.2g}"],
            [
                "… peak of the published parameters",
                shown(peak),
                shown(simulate(request, DEFAULT_LIMITS).indicators.peak.value),
            ],
        ]
    for region, published, peak in (
        ("Lombardia", (0.41, 0.040, 0.025), 1_615_368),
        ("Veneto", (2.5, 0.0069, 0.0030), 2_833_884),
        ("Emilia-Romagna", (1.35, 0.011, 0.025), 1_465_451),
    ):
        ours = fit("seird_rm", region, "2020-03-20", horizon_days=300)
        rows += [
            [f"`seird_rm`, {region}: α; γ_R; γ_D", shown(*published), pick(ours.parameters, *rates[1:])],
            ["… peak", shown(peak), shown(peak_of(ours))],
        ]
    table("seird and seird_rm", HEADER, rows)


def fseird() -> None:
    rows = []
    for region, days, opening, errors, peaks in (
        (
            "Lombardia",
            14,
            (0.0409, 0.27, 1.665),
            ((2782, 8281, 8417), (3250, 8001, 8163)),
            ("88,763 on 05-03", "30,576 on 04-13"),
        ),
        (
            "Emilia-Romagna",
            7,
            (0.258, 0.567, 0.457),
            ((525.5, 3289, 3463), (520, 3291, 3464)),
            ("24,613 on 04-11", "26,297 on 04-10"),
        ),
    ):
        grid = fit("fseird", region, "2020-05-24")
        chosen = next(each.options for each in grid.candidates if each.delta_bic == 0)
        rows += [
            [f"{region}, phase 1: α; f; β", shown(*opening), pick(grid.phase_one, "alpha", "f", "beta")],
            ["… Δ with the lowest BIC", days, chosen["interval_days"]],
        ]
        weighted = {
            each: fit("fseird", region, "2020-05-24", options={"interval_days": each}, weights=MOSTLY_ACTIVE)
            for each in (3, 5, 7, 14, 21, 28)
        }
        rows.append(
            [
                "… Δ with the lowest BIC of I, weights 1, 0.01, 0.01",
                days,
                min(weighted, key=lambda each: weighted[each].fit.series["active"].bic),
            ]
        )
        for forcing, rmse, peak in zip(("rational", "exponential"), errors, peaks, strict=True):
            options = {"forcing": forcing, "interval_days": days}
            for label, weights in (("equal weights", {}), ("weights 1, 0.01, 0.01", MOSTLY_ACTIVE)):
                ours = fit("fseird", region, "2020-05-24", options=options, weights=weights).fit.series
                rows.append(
                    [
                        f"… {forcing}, RMSE of I; R; D, {label}",
                        shown(*rmse),
                        shown(*(each.rmse for each in ours.values())),
                    ]
                )
            early = fit("fseird", region, "2020-03-27", options=options, horizon_days=90)
            rows.append([f"… {forcing}, peak forecast from 03-27", peak, shown(peak_of(early))])
    table("fseird", HEADER, rows)


def gseir() -> None:
    rows = []
    for region, rates, inflection, end, total in (
        ("Italia", (0.04, 1, 0.28), 27, "05-14", 155_914),
        ("Lombardia", (0.0430, 0.906, 0.298), 25.3, "05-06", 57_684),
        ("Veneto", (0.0402, 1, 0.317), 28.0, "05-04", 13_465),
        ("Marche", (0.0731, 1, 0.157), 24.4, "04-30", 5_132),
    ):
        ours = fit("gseir", region, "2020-03-30", holdout_days=3, horizon_days=240)
        found = ours.indicators
        rows += [
            [f"{region}: α; β; δ", shown(*rates), pick(ours.parameters, "alpha", "beta", "delta")],
            [
                "… inflection day; end date; final cases",
                f"{inflection}; {end}; {total:,}",
                shown(found.inflection_day, found.end_date, found.final_cases),
            ],
        ]
        if region != "Italia":
            fixed = {name: {"value": value} for name, value in zip(("alpha", "beta", "delta"), rates, strict=True)}
            theirs = fit("gseir", region, "2020-03-27", parameters=fixed)
            rows.append(
                ["… SSE of those rates, with the best I(0) and E(0)", f"{theirs.fit.sse:.2g}", f"{ours.fit.sse:.2g}"]
            )
        else:
            rows.append(["… mean error on the held-out days, %", 0.7, shown(ours.holdout["cases"].mape)])
    table("gseir", HEADER, rows)


def seir_sd() -> None:
    rows = []
    for region, beta, r0, peak in (
        ("Italia", 2.11, 4.2, "78,322 on 04-03"),
        ("Lombardia", 1.96, 3.9, "25,914 on 04-01"),
        ("Campania", 2.25, 4.5, None),
    ):
        ours = fit("seir_sd", region, "2020-03-29", horizon_days=365)
        rates = pick(ours.parameters, "alpha", "beta", "gamma")
        rows.append([f"{region}: α; β; γ; R0", shown(0.33, beta, 0.5, r0), f"{rates}; {shown(ours.indicators.r0)}"])
        if peak:
            rows.append(["… peak", peak, shown(peak_of(ours))])
    table("seir_sd", HEADER, rows)


def adaptive_seird() -> None:
    rows = []
    for origin, end, days, errors in (
        ("10-23", "2020-11-06", 14, (19.1, 18.4)),
        ("11-13", "2020-11-25", 12, (2.1, 2.7)),
    ):
        for forcing, error in zip(("exponential", "rational"), errors, strict=True):
            ours = fit("adaptive_seird", "Emilia-Romagna", end, holdout_days=days, options={"forcing": forcing})
            rows.append(
                [
                    f"Emilia-Romagna from {origin}, {forcing}: MAPE of active, %",
                    error,
                    shown(ours.holdout["active"].mape),
                ]
            )
    table("adaptive_seird", HEADER, rows)


def main() -> None:
    for paper in (seird, fseird, gseir, seir_sd, adaptive_seird):
        paper()


if __name__ == "__main__":
    main()
