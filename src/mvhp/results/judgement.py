"""The user's judgements, as further observations."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from mvhp.engines.interface import Contradiction
from mvhp.errors import DataError, DataWarning, OptionError
from mvhp.model.sample import Judgement
from mvhp.panel import locate
from mvhp.panel.container import Data, unpack
from mvhp.panel.names import position_of
from mvhp.panel.panel import Panel
from mvhp.results.analysis import Analysis
from mvhp.specification import spans

_FAR = 8  # standard errors: no view is so far from the data, but a wrong unit is
_ROUNDS = 4  # of allowing for the logs of means, each of which gains about three digits
Entry = tuple[str, range, int, float, object]  # of what, its rows, series, value and standard error


def rows_of(analysis: Analysis, date: object, series: int, panel: Panel | None = None) -> range:
    """Return the one period that a date names; for a slower series, one of its own periods."""
    panel = panel or analysis.panel
    touched = locate.rows(panel, date, "The date")
    for aggregate in analysis.terms.aggregates:
        if aggregate.series == series and len(touched) > 1 and touched[0] >= 0:
            span = spans.containing(panel, aggregate, touched[len(touched) // 2])
            if len(set(span) ^ set(touched)) <= 2 * bool(
                aggregate.months
            ):  # A week may straddle two.
                return {"first": span[:1], "last": span[-1:]}.get(aggregate.how, span)
    row = locate.row(panel, date, "The date", future=True)
    return range(row, row + 1)


def judged(analysis: Analysis, given: Mapping[str, Data], se: object) -> Analysis:
    """Return the analysis under values by what they are of. ``se`` is a number, or a like frame."""
    spread = None if np.isscalar(se) else {cell[:2]: cell[2] for cell in cells(analysis, se, "se")}
    entries = [
        (of, row, series, value, se if spread is None else spread.get((row, series), 0.0))
        for of, values in given.items()
        if values is not None
        for row, series, value in cells(analysis, values, of)
    ]
    return with_entries(analysis, entries)


def with_entries(analysis: Analysis, entries: list[Entry]) -> Analysis:
    """Return the analysis under further judgements."""
    if not entries:
        raise OptionError("Give at least one value of cycle=, trend= or growth=.")
    panel = analysis.panel
    judgements = list(analysis.judgements)
    for of, rows, series, value, se in entries:
        row = rows[-1]
        place = f"the {of} of {panel.names[series]!r} in {panel.label(row)}"
        if not isinstance(se, int | float | np.number) or not 0 <= float(se) < math.inf:
            raise OptionError(f"The standard error of {place} must be 0 or more, not {se!r}.")
        if of == "growth" and not row:
            raise DataError(f"There is no period before {place}. Give a later date.")
        share = len(rows) if of == "growth" else 1
        if (
            of == "cycle"
            and len(rows) == 1
            and row < len(analysis.y)
            and analysis.published[row, series]
        ):
            of = "signal"
            value = analysis.y[row, series] - value  # So it holds at an outlier too.
        judgements.append(
            Judgement(of, row, series, float(value) / share, float(se) / share, len(rows))
        )
    result = analysis.changed(judgements=tuple(judgements))
    try:
        result.posterior.means  # noqa: B018  (the contradictions show now)
        if (panel.logged & analysis.slower).any():
            for _ in range(_ROUNDS):
                result = _allowing_for_levels(result, judgements)
    except Contradiction as error:
        of, row, series, value, *_ = error.judgement
        said, implied = (
            analysis.stated(error.judgement._replace(value=v)) for v in (value, error.implied)
        )
        raise DataError(
            f"The {said[0]} of {panel.names[series]!r} in {panel.label(row)} cannot be "
            f"{said[1]:g}: the data and the other judgements fix it at {implied[1]:g}. Drop one, "
            "or give them a standard error with se=."
        ) from None
    doubts = _doubts(result, judgements[len(analysis.judgements) :])
    return result.noting(doubts)


def _doubts(analysis: Analysis, new: list[Judgement]) -> Iterator[DataWarning]:
    """Warn of values that are far from all that the data allows, and perhaps in another unit."""
    year = analysis.panel.calendar.per_year or 1
    panel = analysis.panel
    for judgement, (mean, se) in zip(new, analysis.unjudged()[-len(new) :], strict=True):
        (of, value), alone = (
            analysis.stated(judgement._replace(value=v)) for v in (judgement.value, mean)
        )
        distance = abs(value - alone[1])
        logged = panel.logged[judgement.series]
        yearly = of == "growth" and distance > 3 * se and abs(value / year - mean) < distance / 3
        if not yearly and distance <= _FAR * (se + analysis.parts.scale[judgement.series]):
            continue
        unit = "percent" if logged else "the series' own units"
        due = {
            "cycle": f"It is the distance from the trend, in {unit}.",
            "trend": "It is in "
            + (
                f"100 times the natural log, so a level of {value:g} would be "
                f"{100 * np.log(abs(value) or 1):.5g}."
                if logged
                else f"{unit}."
            ),
            "growth": f"It is the change from a {panel.calendar.noun} ago in {unit}, "
            "and no yearly rate. In a file, give that as trend_growth.",
        }
        yield DataWarning(
            f"The {of} of {panel.names[judgement.series]!r} in {panel.label(judgement.row)} "
            "is given as "
            f"{value:g}, where the data says {alone[1]:.4g}. {due[of]}"
        )


def _allowing_for_levels(analysis: Analysis, wanted: list[Judgement]) -> Analysis:
    """A slower series' cycle holds the small shift that makes its path add up in levels."""
    shift = analysis.filled - analysis.means.filled
    periods = len(analysis.y)
    moved = [
        judgement._replace(
            value=judgement.value
            - shift[judgement.row + 1 - judgement.span : judgement.row + 1, judgement.series].mean()
        )
        if judgement.of == "cycle" and judgement.row < periods
        else judgement
        for judgement in wanted
    ]
    return replace(analysis, judgements=tuple(moved))


def cells(analysis: Analysis, values: Data, of: str) -> Iterator[tuple[range, int, float]]:
    """Yield the cells of a frame of dates by series, a Series, or a mapping like either."""
    panel = analysis.panel
    if isinstance(values, Mapping):
        nested = any(isinstance(entry, Mapping | pd.Series) for entry in values.values())
        values = pd.DataFrame(values) if nested else pd.Series(values)
    frame, container = unpack(values)
    names = frame.columns if container.columns is None else container.columns
    if len(names) == 1 and names[0] is None and len(panel.names) > 1:
        raise OptionError(f"Say which series {of}= is of: name the Series, or give a frame.")
    for name, (_, column) in zip(names, frame.items(), strict=True):
        series = 0 if name is None else position_of(name, panel.names, f"{of}=")
        for date, value in column.dropna().items():
            if not isinstance(value, int | float | np.number) or not np.isfinite(value):
                raise DataError(
                    f"{of}= has {value!r} for {name!r} in {date}. Give a finite number."
                )
            yield rows_of(analysis, date, series), series, float(value)
