"""The calendar's terms: which a panel can have, and which its data supports."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mvhp.core.arrays import Array
from mvhp.dates import holidays, lookup
from mvhp.dates.holidays import Holidays
from mvhp.errors import DataError, OptionError
from mvhp.estimators import identities, support
from mvhp.estimators.identities import Identity
from mvhp.model.parts import Parts
from mvhp.panel import checks
from mvhp.panel.names import position_of
from mvhp.panel.panel import Panel
from mvhp.reader import frames
from mvhp.specification.terms import CalendarTerm, Observance, Terms

Given = Any  # a country, a mapping from series to country or table, or a table
_NOTHING = 1e-9  # days: what rounding leaves of a regressor that is zero
_SPARE = 8  # values that a series must have beyond its terms


def observances(panel: Panel, given: Given) -> tuple[Observance, ...]:
    if given is None or given is False:
        return ()
    if not panel.calendar.unit or (panel.calendar.months or 0) >= 12:
        if panel.calendar.unit:
            problem = "is annual"
        elif isinstance(panel.container.index, pd.DatetimeIndex | pd.PeriodIndex):
            problem = "is not by whole days. Average it to days, or give holidays as regressors="
        else:
            problem = "has none"
        raise DataError(
            f"Holidays need dates finer than years, and the data {problem}. Drop holidays= "
            "(--holidays)."
        )
    by_series = isinstance(given, Mapping) and not any(
        str(key) not in panel.names and lookup.days_of(key) for key in given
    )
    sources = (
        {position_of(name, panel.names, "holidays="): source for name, source in given.items()}
        if by_series
        else dict.fromkeys(range(len(panel.names)), given)
    )
    by_source: dict[object, Observance] = {}
    for series, source in sorted(sources.items()):
        key = source if isinstance(source, str) else id(source)
        known = by_source.get(key) or Observance((), _holidays(panel, source))
        by_source[key] = known._replace(series=(*known.series, series))
    return tuple(by_source.values())


def to_shrink(panel: Panel, terms: Terms, built_in: bool) -> Terms:
    """Return the terms with every calendar term that a series' dates show at all."""
    seen = ~np.isnan(panel.values)
    shown = (
        CalendarTerm(series, term)
        for series, groups in enumerate(terms.groups(panel, built_in))
        for term, columns in groups.items()
        if any(np.abs(values[seen[:, series]]).max() > _NOTHING for values in columns.values())
    )
    return replace(terms, calendar=tuple(shown))


def candidates(
    panel: Panel, terms: Terms, regressors: Panel | None, periods: tuple[float, ...], built_in: bool
) -> Terms:
    """Return the terms with each that a series' dates can show, and that says something new."""

    def testable() -> Iterator[CalendarTerm]:
        sample = terms.sample(panel, regressors)[0]
        fixed = checks.fixed_parts(len(sample.y), periods)
        groups = terms.groups(panel, built_in)
        for series in np.flatnonzero(~sample.slower).tolist():
            seen = sample.seen[:, series]
            design = np.vstack([fixed, sample.effects.shapes[sample.effects.series == series]])
            basis = np.linalg.qr(design[:, seen].T)[0]
            for term, columns in groups[series].items():
                shapes = np.transpose(list(columns.values()))[seen]
                if seen.sum() <= basis.shape[1] + len(columns) + _SPARE:
                    continue
                new = _new(basis, shapes)
                if new.size:
                    basis = np.hstack([basis, new])
                    yield CalendarTerm(series, term)

    return replace(terms, calendar=tuple(testable()))


def supported(
    panel: Panel, terms: Terms, regressors: Panel | None, parts: Parts, derived: Sequence[Identity]
) -> Terms:
    sample, effects = terms.sample(panel, regressors)
    names = list(dict.fromkeys(each.term for each in terms.calendar))
    groups = np.array([names.index(each.term) if each.term else -1 for each in effects])
    kept = support.effects(sample, parts, groups) & (groups >= 0)
    marks = np.zeros((len(names), parts.size), bool)
    marks[groups[kept], sample.effects.series[kept]] = True
    marks = identities.spread(marks, derived)
    chosen = (each for each in terms.calendar if marks[names.index(each.term), each.series])
    return replace(terms, calendar=tuple(chosen))


def _new(basis: Array, shapes: Array) -> Array:
    """Return an orthonormal basis of what the shapes add, empty unless each adds something."""
    more, triangle = np.linalg.qr(shapes - basis @ (basis.T @ shapes))
    adds = np.abs(triangle.diagonal()) > 1e-3 * np.linalg.norm(shapes, axis=0) + 1e-6
    return more if adds.all() else more[:, :0]


def _holidays(panel: Panel, source: Given) -> Holidays:
    if isinstance(source, str):
        first, last = panel.extents()
        years = np.array([first[0], last[-1]]).astype("M8[D]").astype("M8[Y]").astype(int) + 1970
        return holidays.of_country(source, *years.tolist(), is_daily=bool(first[0] == last[0]))
    if isinstance(source, Mapping | pd.Series):
        source = pd.Series(source if isinstance(source, pd.Series) else dict(source)).reset_index()
    table = frames.as_pandas(source)
    if table is None:
        try:
            table = pd.DataFrame(list(source))
        except (TypeError, ValueError):
            raise OptionError(
                "holidays= takes a country such as 'DE', or a table of dates and names."
            ) from None
    table = table if table.index.dtype.kind == "i" else table.reset_index()
    spans = {
        title: [lookup.days_of(cell) for cell in column]
        for title, column in table.dropna(how="all").items()
    }
    dated = max(
        spans,
        key=lambda title: sum(s is not None and s[0] == s[1] for s in spans[title]),
        default=None,
    )
    table = table.dropna(how="all")
    if dated is None or not len(table):
        raise DataError(
            "The table of holidays is empty. Give a row for each, with its date and name."
        )
    for row, span in enumerate(spans[dated]):
        if span is None or span[0] != span[1]:
            raise DataError(
                f"In the holidays, {str(table[dated].iloc[row])!r} (row {row + 1}) is no single "
                "day. Write it like 2024-12-25."
            )
    others = [title for title in table if title != dated]
    title = next(
        (t for t in others if str(t).lower() in ("name", "holiday")), next(iter(others), None)
    )
    names = (
        ["holiday"] * len(table) if title is None else table[title].fillna("holiday").astype(str)
    )
    return holidays.of_table("your table", (span[0] for span in spans[dated] if span), names)
