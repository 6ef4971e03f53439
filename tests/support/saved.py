"""One small table, in the ways in which people save it."""

import json
from datetime import date, timedelta

from tests.support.files import workbook

ROWS = [(date(2024, 1, 5) + timedelta(days=day), "Forlì", 900 + 150 * day, 10.5 + day) for day in range(12)]


def written(header="date,region,cases,active", sep=",", when="{:%Y-%m-%d}", number=str, rows=ROWS):
    lines = [sep.join([when.format(day), region, number(cases), number(active)]) for day, region, cases, active in rows]
    return "\n".join([header.replace(",", sep), *lines, ""])


CLEAN = written()


TABLE = [("date", "region", "cases", "active"), *ROWS]


RECORDS = [dict(zip(TABLE[0], (str(row[0]), *row[1:]), strict=True)) for row in ROWS]


SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": written(sep="\t"),
    "decimal commas": written(sep=";", number=lambda n: f"{n:,}".translate(str.maketrans(",.", ".,"))),
    "quoted thousands": written(number=lambda n: f'"{n:,}"'),
    "thin spaces": written(number=lambda n: f"{n:,}".replace(",", "\u202f")),
    "exponents": written(number=lambda n: f"{n:.3E}"),
    "headers": written(" DATA , Denominazione Regione,Totale-Casi ,totale_attualmente_positivi"),
    "titles and a footnote": f"sep=,\nWeekly report, 2024\n\n{CLEAN}\nSource: the ministry\n",
    "a total": f"{CLEAN}Total,,1,1\n",
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "spare delimiters": CLEAN.replace("\n", ",\n"),
    "unsorted": written(rows=ROWS[::-1]),
    "repeats": CLEAN + CLEAN,
    "day first": written(when="{:%d/%m/%Y}"),
    "month first": written(when="{:%m/%d/%y}"),
    "dots": written(when="{:%d.%m.%Y}"),
    "month names": written(when='"{:%A, %B %d, %Y}"'),
    "Italian months": written(when="{:%d} gennaio 2024"),
    "compact": written(when="{:%Y%m%d}"),
    "timestamps": written(when="{:%Y-%m-%d}T23:30:00-05:00"),
    "JSON": json.dumps(RECORDS),
    "JSON rows": json.dumps({"rows": RECORDS}),
    "JSON columns": json.dumps({name: [record[name] for record in RECORDS] for name in TABLE[0]}),
    "JSON lines": "\n".join(map(json.dumps, RECORDS)),
    "xlsx": workbook([("Read me",)], [("Report",), (), *TABLE]),
}
