import csv
import io
import json
from datetime import date

import numpy as np
import pytest

from epifit.data.derivation import falls
from epifit.data.io.dpc import NATIONAL, REGIONAL, read_dpc
from epifit.data.io.reader import read_dataset
from epifit.data.regions import NATION, REGIONS, territory
from epifit.support.errors import InputError
from tests.support.source import files


def test_every_territory_is_whole_and_has_a_population(dpc):
    assert len(dpc.regions) == 22
    assert {(series.start, series.days) for series in dpc.regions.values()} == {(date(2020, 2, 24), 1781)}
    assert all(np.isfinite(series.columns["cases"]).all() and series.population for series in dpc.regions.values())
    assert sum(len(falls(dpc.regions[place.name].reports["recovered"])) for place in REGIONS) == 256
    campania = dpc.regions["Campania"]
    assert campania.on(campania.day(date(2020, 6, 12)))["new_cases"] == -229


def test_populations_match_the_published_file_except_where_it_is_short(shared):
    totals = dict.fromkeys(REGIONS, 0)
    with (shared / "dpc/dati-statistici-riferimento/popolazione-istat-regione-range.csv").open() as file:
        for row in csv.DictReader(file):
            totals[territory(row["denominazione_regione"])] += int(row["totale_generale"])
    assert [place.name for place, total in totals.items() if total != place.population] == ["Lombardia"]


def test_every_vintage_is_read_correctly_uploaded_or_pulled(shared):
    vintages = sorted((shared / "dpc-vintages").iterdir())
    assert vintages
    for path in vintages:
        content = path.read_bytes()
        text = content.decode("utf-8-sig")
        rows = json.loads(text) if path.suffix == ".json" else list(csv.DictReader(io.StringIO(text)))
        expected = {
            (territory(row.get("denominazione_regione", NATION)).name, date.fromisoformat(row["data"][:10])): row
            for row in rows
            if row["data"] != "data"
        }
        pulled = read_dpc(files(5) | {REGIONAL if "regioni" in path.name else NATIONAL: content})
        uploaded = read_dataset(content)
        assert sum(series.days for series in uploaded.regions.values()) == len(expected), path.name
        for (region, day), row in expected.items():
            active = next(
                row[name]
                for name in row
                if name.endswith(("totale_positivi", "attualmente_positivi")) and "nuovi" not in name
            )
            for series in (uploaded.regions[region], pulled.regions[region]):
                found = series.on(series.day(day))
                assert (found["active"], found["cases"], found["deaths"]) == (
                    int(active),
                    int(row["totale_casi"]),
                    int(row["deceduti"]),
                )
                assert found.get("tests") == (int(row["tamponi"]) if "tamponi" in row else None)


@pytest.mark.parametrize(
    ("vintage", "code", "said"),
    [
        ("2020-03-18", "repeated_header", "485"),
        ("2021-01-26", "conflicting_rows", "later"),
        ("2021-01-26", "repeated_row", "line"),
    ],
)
def test_a_vintages_faults_are_noted(shared, vintage, code, said):
    (path,) = (shared / "dpc-vintages").glob(f"{vintage}*")
    assert [note for note in read_dataset(path.read_bytes()).notes if note.code == code and said in note.message]


@pytest.mark.parametrize(
    "cut", [lambda text: text[:-9], lambda text: text.rsplit(b"\n", 4)[0], lambda _: b"<html>Busy</html>"]
)
def test_a_broken_file_is_refused(cut):
    whole = files(10)
    with pytest.raises(InputError, match=r"regioni\.csv"):
        read_dpc(whole | {REGIONAL: cut(whole[REGIONAL])})
