"""The files beside the data: regressors, references, holidays, judgements and scenarios.

They are read with the flags that say how cells are spelled, and with no others.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from mvhp.cli import inputs
from mvhp.cli.options import Input
from mvhp.cli.terminal import tell
from mvhp.dates import lookup
from mvhp.errors import DataError
from mvhp.files import writer
from mvhp.reader import pipeline, records
from mvhp.reader.options import Log
from mvhp.reader.records import Records

_KINDS = ("cycle", "trend", "growth", "trend_growth")
_LAYOUT = "Give the columns date and series, any of cycle, trend and trend_growth, and perhaps se."


class Entry(NamedTuple):
    place: str
    of: str
    date: str
    series: str
    value: float
    se: float


def regressors(paths: Sequence[str] | None, flags: Input) -> pd.DataFrame | None:
    """Return any regressors, at the frequency to which the data is brought."""
    return series(paths, flags, flags.to) if paths else None


def series(paths: Sequence[str], flags: Input, to: str | None = None) -> pd.DataFrame:
    source = inputs.Source.open(paths, replace(_spelling(flags), to=to), dummies=True)
    reading = source.read()
    for skipped in reading.log.skipped:
        if "labels, codes or flags" in skipped:
            tell(f"Note: In {', '.join(paths)}, passed over the {skipped}.")
    return inputs.frame(reading)


def holidays(given: str, flags: Input) -> str | pd.DataFrame:
    """The table in a file; or a country's code, as it is."""
    if not (writer.resolved(given).is_file() or "." in given or "/" in given):
        return given
    with _opened(given, flags) as table:
        titles = [title for title in table.columns if title != "date"]
        name = next((t for t in titles if t in ("name", "holiday")), next(iter(titles), "name"))
        table.note_unused(("date", name))
        dates = table.dates()
        for date, row in zip(dates, table.rows, strict=True):
            days = lookup.days_of(date)
            if days is None or days[0] != days[1]:
                place = table.grid.place(row, table.columns["date"])
                raise DataError(f"{date!r} ({place}) is no single day. Write it like 2024-12-25.")
        return pd.DataFrame(
            {"date": dates, "name": [text or "holiday" for text in table.texts(name)]}
        )


def judgements(path: str, flags: Input) -> list[Entry]:
    with _opened(path, flags) as table:
        numbers = table.numbers("se", *_KINDS)
        rows = zip(table.rows, table.dates(), table.texts("series"), numbers["se"], strict=True)
        entries = [
            Entry(
                f"{path}, line {row + 1}",
                of,
                date,
                name,
                numbers[of][k],
                0.0 if math.isnan(se) else se,
            )
            for k, (row, date, name, se) in enumerate(rows)
            for of in _KINDS
            if not math.isnan(numbers[of][k])
        ]
        if not entries:
            raise DataError(f"Found no judgement. {_LAYOUT}")
        table.note_unused(("date", "series", "se", *_KINDS))
    return entries


def scenario(path: str, flags: Input) -> list[Entry]:
    """Return a file's future values: a column for each series, or columns series and value."""
    with _opened(path, flags) as table:
        is_long = "series" in table.columns
        titles = ["value"] if is_long else [title for title in table.columns if title != "date"]
        numbers = table.numbers(*titles)
        rows = zip(table.rows, table.dates(), table.texts("series"), strict=True)
        entries = [
            Entry(
                f"{path}, line {row + 1}",
                "value",
                date,
                name or table.title(title),
                numbers[title][k],
                0.0,
            )
            for k, (row, date, name) in enumerate(rows)
            for title in titles
            if not math.isnan(numbers[title][k])
        ]
        if not entries:
            raise DataError(
                "Found no scenario. Give a column of dates and one for each series, or the columns "
                "date, series and value."
            )
        table.note_unused(("date", "series", *titles))
    return entries


def _spelling(flags: Input) -> Input:
    return replace(
        Input(),
        **{name: getattr(flags, name) for name in ("decimal", "dayfirst", "encoding", "missing")},
    )


@contextmanager
def _opened(path: str, flags: Input) -> Iterator[Records]:
    with pipeline.naming(path):
        log = Log()
        yield records.read(path, inputs.options(_spelling(flags)), log)
    for notice in log.notices:
        tell(f"Note: {path}: {notice}")
