"""These are the headers that publishers use. Case, accents, spaces and marks do not count.

Where a file has several of a column's names, the earlier one is read.
"""

import re

from epifit.data.io.options import LONGEST_NAME
from epifit.data.kinds import BUILT_IN, CEILINGS, Kind
from epifit.data.regions import fold

ROLES = {
    "date": """
        date data datum fecha report_date date_reported week_ending date_rep target_end_date truth_date
        week_ending_date week_end week_end_date end_date week_start week_start_date week_starting week_beginning
        week_commencing iso_weekstartdate mmwr_weekstartdate meldedatum submission_date time_value jour
        date_de_passage fecha_notificacion specimen_date onset_date date_of_onset date_onset day giorno tag dia
    """,
    "week": """
        iso_week year_week week settimana iso_year_week mmwr_week epiweek epi_week week_number meldewoche
        kalenderwoche woche kw semaine semana anno_settimana
    """,
    "month": "month year_month mese monat meldemonat mois mes",
    "year": "iso_year year anno mmwr_year current_mmwr_year epi_year meldejahr jahr annee ano season stagione saison",
    "region": """
        denominazione_provincia region denominazione_regione regione region_name location_name location country
        combined_key country_region countries_and_territories country_name country_area_territory entity area_name
        geography geographic_aggregation jurisdiction reporting_area state province_state geo_name geo_value county
        province provincia bundesland landkreis land departement pays ccaa comunidad_autonoma pais paese site area
        provincia_iso ccaa_iso dep reg id_landkreis id_bundesland
    """,
    "code": """
        code codice_provincia location_code location fips iso_code iso3 country_code countryterritory_code
        geography_code area_code geo_insee region_id bundesland_id
    """,
    "region_code": "codice_regione",
    "nation": "stato",
    "population": "population popolazione pop_data_2020 pop_data_2019 bevoelkerung bevolkerung einwohner poblacion",
    "as_of": "as_of issue",
}

# Read as the date only where no header above says when a row is.
OTHER_DATES = "reference_date time_period period period_id onset symptom_onset date_symptoms"
# The day on which something was reported, which may be long after the period that it is about.
REPORT_DATES = "report_date date_reported date_rep meldedatum submission_date fecha_notificacion"
# The first and the last day of a row's period.
DATE_PAIRS = tuple(
    (f"{stem}{first}{ending}", f"{stem}{last}{ending}")
    for stem, ending in (("", ""), ("", "_date"), ("date_", ""), ("period_", ""), ("period_", "_date"))
    for first, last in (
        ("start", "end"), ("begin", "end"), ("from", "to"), ("first_day", "last_day"), ("von", "bis"),
        ("inizio", "fine"), ("debut", "fin"), ("inicio", "fin"),
    )
)  # fmt: skip

# A smaller place that needs the larger one beside it to be told apart.
REGION_PAIRS = (("county", "state"), ("province_state", "country_region"), ("county", "geography"))
UNASSIGNED = ("In fase di definizione", "Fuori Regione", "Da assegnare")  # cases that no province has been given yet

SERIES: dict[str, tuple[Kind, str]] = {
    name: (BUILT_IN[name], headers)
    for name, headers in {
        "active": "active totale_positivi totale_attualmente_positivi attualmente_positivi active_cases activos",
        "recovered": "recovered dimessi_guariti total_recovered guariti genesene gueris rad recuperados",
        "deaths": """
            deaths deceduti total_deaths cumulative_deaths total_confirmed_deaths tot_death todesfaelle_gesamt dc
            todesfaelle todesfalle deces fallecidos muertes decessi
        """,
        "cases": """
            cases totale_casi total_cases cumulative_cases confirmed total_confirmed_cases tot_cases faelle_gesamt
            cum_cases_by_specimen_date cum_cases_by_publish_date casos_acumulados cas_confirmes confirmed_cases
            casi faelle falle cas casos
        """,
        "tests": "tests tamponi total_tests",
        "hospitalized": (
            "hospitalized hospitalised totale_ospedalizzati ospedalizzati hosp_patients hospital_cases hosp"
        ),
        "intensive_care": "intensive_care terapia_intensiva icu_patients rea",
        "new_cases": """
            new_cases nuovi_positivi new_confirmed_cases cases_weekly weekly_cases daily_cases new_case anzahl_fall
            fallzahl faelle_neu neue_faelle new_cases_by_specimen_date new_cases_by_publish_date num_casos
            nuevos_casos casos_nuevos nouveaux_cas nuovi_casi numero_casi disease_cases
        """,
        "new_deaths": """
            new_deaths new_confirmed_deaths deaths_weekly weekly_deaths daily_deaths new_death anzahl_todesfall
            todesfaelle_neu num_def incid_dc nouveaux_deces nuovi_decessi
        """,
    }.items()
} | {
    "admissions": (
        "count",
        "admissions new_admissions hospital_admissions weekly_admissions num_hosp incid_hosp ricoveri",
    ),
    "flu_admissions": ("count", "flu_admissions total_influenza_admissions totalconfflunewadm"),
    "covid_admissions": ("count", "covid_admissions total_covid_19_admissions totalconfc19newadm"),
    "rsv_admissions": ("count", "rsv_admissions total_rsv_admissions totalconfrsvnewadm"),
    "ili": ("rate", "ili ili_incidence ili_rate ili_konsultationsinzidenz"),
    "ari": ("rate", "ari ari_incidence are_konsultationsinzidenz"),
    "ili_visits": ("count", "ili_visits ilitotal ili_case num_ili"),
    "ili_percent": ("percent", "ili_percent weighted_ili unweighted_ili wili"),
    "flu_detections": ("count", "flu_detections inf_all"),
    "flu_percent": ("percent", "flu_percent percent_visits_influenza"),
    "covid_percent": ("percent", "covid_percent percent_visits_covid"),
    "rsv_percent": ("percent", "rsv_percent percent_visits_rsv"),
    "incidence": ("rate", "incidence incidenza inzidenz incidencia inc100 taux_incidence"),
    "visits": ("count", "visits consultations"),
    "percent": ("percent", "percent percentage positivity percent_positive"),
}

# Headers that publishers use both for new counts and for running totals.
EITHER = frozenset(
    map(
        fold,
        [
            "cases",
            "deaths",
            "confirmed",
            "confirmed_cases",
            "casi",
            "faelle",
            "falle",
            "cas",
            "casos",
            "todesfaelle",
            "todesfalle",
            "deces",
            "fallecidos",
            "muertes",
            "decessi",
        ],
    )
)

# A column of values that does not say what they are, and the columns that may say it.
VALUES = (
    "value observation metric_value weekly_count oracle_value current_week count valore wert anzahl valeur valor "
    "inc weekly_rate rate"
)
LABELS = "target indicator metric signal"

_DRIVERS = (
    r"(?<![a-z])(rain(fall)?|precip[a-z]*|prcp|temp|t(min|max|mean|avg)|wind(speed)?|pioggia|lluvia|pluie|regen|ndvi)"
    r"(?![a-z])|temperatur|humid|mobility|stringency|niederschlag"
)
_LABELLING = (
    r"(?<![a-z])(year|yr|week|month|day|quarter|season|age|id|code|zip|fips|lat|latitude|lon|lng|long|longitude|"
    r"pop|population|anno|ano|jahr|annee)(?![a-z])"
)
_MEANINGS: tuple[tuple[str, str | None, Kind], ...] = (
    (_DRIVERS, None, "covariate"),
    (r"percent|pct|%", None, "percent"),
    (r"positivity|(?<![a-z])prop(?![a-z])|proportion|share|fraction", None, "proportion"),
    (r"occup|rolling|7t|average|mean|index", None, "stock"),
    (r"(?<![a-z])w?ili", "ili", "rate"),
    (r"\bari|are_", "ari", "rate"),
    (r"rate|per.?100|inc100|inciden[cz]|inzidenz", None, "rate"),
    (r"\bcum|total", None, "total"),
    (r"hosp|admission", "admissions", "count"),
    (r"death", "new_deaths", "count"),
    (r"case", "new_cases", "count"),
)


def key_of(cell: str) -> str:
    """Give what a header or a label is recognised by."""
    return fold(cell[:LONGEST_NAME])


def keys(names: str) -> list[str]:
    return [fold(name) for name in names.split()]


def meaning(label: str) -> tuple[str | None, Kind] | None:
    """Give the series and the kind that words such as "wk inc flu hosp" point to."""
    return next(((name, kind) for words, name, kind in _MEANINGS if re.search(words, label.lower())), None)


def may_hold_cases(header: str) -> bool:
    """Give False for a covariate, a share, and a number that labels its row, such as a year or an age."""
    words = re.sub("(?<=[a-z])(?=[A-Z])", " ", header[:LONGEST_NAME]).lower()
    said = meaning(words)
    if said:
        return said[1] not in ("covariate", *CEILINGS)
    return not re.search(_LABELLING, words)


def says_week(header: str) -> bool:
    return bool(re.search("week|settimana|woche|semaine|semana|^kw$", fold(header)))


def says_event(header: str) -> bool:
    """Say whether its dates are of something that happened to a patient."""
    return bool(re.search("onset|symptom|specimen", fold(header)))


def edge(header: str) -> str | None:
    """Say which day of its period the dates under a header are."""
    if re.search("start|begin|commenc|inizio|debut|inicio|anfang", fold(header)):
        return "start"
    return "end" if re.search("ending|end$|enddate|^endof|truthdate|fine$|ende$|fin$", fold(header)) else None


def numbering(headers: list[str]) -> str | None:
    """Say how the weeks under these headers are numbered."""
    text = " ".join(map(fold, headers))
    if re.search(r"\biso|meldewoche|kalenderwoche", text):
        return "iso"
    return "mmwr" if re.search("mmwr|epiweek", text) else None


# A header that only one publisher uses, and the options that its files need.
HABITS: dict[str, dict[str, object]] = {
    "ilitotal": {"weeks": "mmwr", "missing": ["X"]},  # the CDC's ILINet
    "metricvalue": {"dated_by": "start"},  # UKHSA's dashboard
    "anzahlfall": {"sum": True},  # the RKI's rows of cases
    "locationname": {"dated_by": "end"},  # the forecast hubs
}
