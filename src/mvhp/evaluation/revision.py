"""The news in a later panel, with its labels."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mvhp.errors import DataError, OptionError, listing
from mvhp.panel import locate
from mvhp.panel.container import Data
from mvhp.panel.names import position_of
from mvhp.panel.panel import Panel
from mvhp.results import application, attribution, judgement, matching
from mvhp.results.analysis import Analysis
from mvhp.results.attribution import Target
from mvhp.specification import arguments

_COLUMNS = ["date", "series", "kind", "value", "expected", "surprise", "weight", "impact"]


class News(NamedTuple):
    table: pd.DataFrame
    what: str
    before: float
    after: float


def later(before: Analysis, panel: Panel, regressors: Data) -> Analysis:
    """Return the same model over a later panel, with the series in the same order."""
    ours = before.panel.names
    theirs = panel.names
    if len(ours) != len(theirs) or (
        before.panel.columns is not None and panel.columns is not None and set(ours) != set(theirs)
    ):
        raise DataError(
            f"The later panel has other series: {listing(theirs)}, where the earlier has "
            f"{listing(ours)}. Give the same series in both."
        )
    if set(ours) == set(theirs):
        panel = panel.select(np.array([theirs.index(name) for name in ours]))
    known = application.with_future(before, regressors).regressors
    return application.applied(before.fitted_model, panel, None, known)


def news(before: Analysis, after: Analysis, series: object, date: object, of: str) -> News:
    """Return what each change in the data did to one estimate."""
    if before.judgements:
        raise OptionError("news compares data alone. Ask the result from before given().")
    column = position_of(series, before.panel.names)
    of = arguments.choice("estimate", of, attribution.ESTIMATES)
    start = locate.offset(before.panel, after.panel, "The later panel")
    lead = max(-start, 0)
    stop = max(len(before.y), start + len(after.y))
    panel = after.panel.padded(start + lead, stop - start - len(after.y))
    last = start + lead + len(after.y) - 1
    rows = range(last, last + 1) if date is None else judgement.rows_of(after, date, column, panel)
    row = rows[-1]
    more = max(row + 1 - len(panel.values), 0)
    after = after.over(panel.padded(0, more))
    before = after.over(before.panel.padded(lead, stop + more - len(before.y)))

    target = Target(of, rows, column)
    names = after.panel.keys
    old, new = (attribution.estimate(analysis, target) for analysis in (before, after))
    rebased = _on_base_of(before, after)
    tables = []
    fields: tuple[object, ...]
    for kind, cells, value, expected, weight in attribution.news(before, rebased, target):
        places, columns = np.nonzero(cells)
        dates = (before if kind == "withdrawn" else after).panel.date_at(places)
        fields = (
            dates,
            names[columns],
            kind,
            value,
            expected,
            value - expected,
            weight,
            weight * (value - expected),
        )
        tables.append(pd.DataFrame(dict(zip(_COLUMNS, fields, strict=True))))
    in_levels = after.panel.logged[column] and after.sample.slower[column] and of != "trend"
    rests = {}
    moved = new if rebased is after else attribution.estimate(rebased, target)
    not_linear = {
        "shock sizes": after.terms.tails,
        "bridge regression": after.combination,
        "adding up in levels": in_levels or after.terms.indirect,
    }
    kind = next((name for name, is_present in not_linear.items() if is_present), "")
    if tables and kind:
        rests[kind] = moved - old - sum(table["impact"].sum() for table in tables)
    for kind, rest in (
        rests | ({} if rebased is after else {"change of base": new - moved})
    ).items():
        fields = (after.panel.date_at(np.array([row])), names[[column]], kind, *[np.nan] * 4, rest)
        tables.append(pd.DataFrame(dict(zip(_COLUMNS, fields, strict=True))))
    empty = pd.DataFrame(columns=_COLUMNS).astype(dict.fromkeys(_COLUMNS[3:], float))
    what = f"the {'value' if of == 'filled' else of} of {after.panel.names[column]!r}"
    what += f" in {date if len(rows) > 1 else after.panel.label(row)}"
    return News(pd.concat(tables, ignore_index=True) if tables else empty, what, old, new)


def _on_base_of(before: Analysis, after: Analysis) -> Analysis:
    """Return the later data in the earlier units, where a series has moved by about one factor."""
    values = after.y.copy()
    logged = after.panel.logged
    old, new = (analysis.panel.in_own_units(analysis.y) for analysis in (before, after))
    for k in range(len(logged)):
        factor = matching.change_of_base(old[:, k], new[:, k])
        if factor != 1:
            shift = 100 * np.log(factor)
            values[:, k] = values[:, k] - shift if logged[k] else values[:, k] / factor
            # Rounding in the change of units is no revision.
            np.copyto(
                values[:, k],
                before.y[:, k],
                where=np.isclose(values[:, k], before.y[:, k], 1e-12, 1e-10),
            )
    same = np.array_equal(values, after.y, equal_nan=True)
    return after if same else replace(after, panel=replace(after.panel, values=values))
