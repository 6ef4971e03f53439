"""Writing small files, and reading them as an upload is read."""

import io
from datetime import date, timedelta

import openpyxl

from epifit.data.appending import joined, news
from epifit.data.io.options import read_options
from epifit.data.io.reader import read_dataset


def read(rows, like=None, **options):
    content = rows if isinstance(rows, bytes) else rows.encode() if isinstance(rows, str) else as_csv(rows)
    return read_dataset(content, read_options(options), like=like)


def as_csv(rows):
    return "\n".join(",".join(f'"{cell}"' if "," in str(cell) else str(cell) for cell in row) for row in rows).encode()


def reported(dataset, name="new_cases"):
    return {
        (region, date.fromordinal(day)): value
        for region, series in dataset.regions.items()
        if name in series.reports
        for day, value in zip(series.reports[name].days.tolist(), series.reports[name].values.tolist(), strict=True)
    }


def mmwr(saturday):
    wednesday = saturday - timedelta(days=3)
    return wednesday.year, (wednesday.timetuple().tm_yday - 1) // 7 + 1


def sundays(first, count):
    return [first + timedelta(weeks=week) for week in range(count)]


def month_ends(count, year=2023):
    return [date(year + (month + 1) // 12, (month + 1) % 12 + 1, 1) - timedelta(days=1) for month in range(count)]


def notes(dataset):
    return {note.code: note.message for note in dataset.notes}


def appended(held, rows, **options):
    return joined([held, news(held, read(rows, like=held, **options), date(2025, 6, 1))])


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(out := io.BytesIO())
    return out.getvalue()
