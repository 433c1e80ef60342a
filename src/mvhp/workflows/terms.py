"""What a model holds beside its parts: dated events, regressors, calendar terms and spans.

With a panel they make the `Sample` that the numerics work on.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from mvhp.core.arrays import Array, Indices, Mask
from mvhp.dates import workdays
from mvhp.errors import DataError, listing
from mvhp.model.effects import Columns
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample
from mvhp.panel import locate
from mvhp.panel.panel import Panel
from mvhp.workflows.sums import Summand

KINDS = ("outlier", "break")


class Event(NamedTuple):
    series: int
    date: str  # as `Panel.labels` writes it
    kind: str


class CalendarTerm(NamedTuple):
    series: int
    term: str  # a key of `workdays.TERMS`


class Aggregate(NamedTuple):
    series: int
    how: str  # "mean" or "sum"
    span: int


@dataclass(frozen=True)
class Terms:
    events: tuple[Event, ...] = ()
    regressors: tuple[str, ...] = ()
    calendar: tuple[CalendarTerm, ...] = ()
    aggregates: tuple[Aggregate, ...] = ()
    summands: tuple[Summand, ...] = ()
    heavy_tails: bool = False

    def reordered(self, order: Indices) -> Self:
        """For a panel whose series k is the model's ``order[k]``."""
        place = np.argsort(order).tolist()
        moved = {
            name: tuple(
                sorted(each._replace(series=place[each.series]) for each in getattr(self, name))
            )
            for name in ("events", "calendar", "aggregates")
        }
        summands = (Summand(place[k], place[source], w) for k, source, w in self.summands)
        return replace(self, **moved, summands=tuple(sorted(summands)))

    def with_regressors(self, regressors: Panel) -> Self:
        return replace(self, regressors=tuple(regressors.names))

    def with_events(self, panel: Panel, outliers: Mask, shifts: Mask) -> Self:
        if not (outliers.any() or shifts.any()):
            return self
        events = set(self.events)
        for kind, marks in zip(KINDS, (outliers, shifts), strict=True):
            rows, series = np.nonzero(marks)
            events |= {
                Event(*pair, kind) for pair in zip(series.tolist(), panel.labels(rows), strict=True)
            }
        return replace(self, events=tuple(sorted(events)))

    def marks(self, panel: Panel) -> tuple[Mask, Mask]:
        """The outliers and the shifts that this panel shows."""
        marks = np.zeros((2, *panel.values.shape), bool)
        if self.events:
            rows = locate.by_text(panel, [event.date for event in self.events])
            for (series, _, kind), row in zip(self.events, rows, strict=True):
                marks[KINDS.index(kind), row, series] |= row >= 0
            marks[0] &= (seen := ~np.isnan(panel.values))
            before = (seen := seen & ~marks[0]).cumsum(axis=0) - seen
            marks[1] &= (before > 0) & (before < seen.sum(axis=0))
        return marks[0], marks[1]

    def per_period(self, panel: Panel, values: Array, logs: bool = True) -> Array:
        """Published values as means: a sum is divided by its span. That is affine in ``logs``."""
        for series, how, span in self.aggregates:
            if how == "sum":
                values = values.copy()
                if panel.logged[series]:
                    values[..., series] -= logs * 100 * np.log(span)
                else:
                    values[..., series] /= span
        return values

    def sample(self, panel: Panel, regressors: Panel | None) -> tuple[Sample, list[str]]:
        """The sample, and the name of each of its effects; the shifts come last."""
        if self == Terms(heavy_tails=self.heavy_tails):
            return Sample.of(panel.values), []
        periods, d = panel.values.shape
        shapes = _aligned(self.regressors, regressors, panel)
        effects = [(series, name, shape) for name, shape in shapes.items() for series in range(d)]
        if self.calendar:
            days = calendar_regressors(panel)
            effects += [
                (k, name, days[name]) for k, term in self.calendar for name in workdays.TERMS[term]
            ]
        effects.sort(key=lambda effect: effect[0])
        columns = Columns(
            np.array([effect[0] for effect in effects], np.intp),
            np.reshape([effect[2] for effect in effects], (-1, periods)),
        )
        spans, rows = {}, np.arange(periods)
        for series, _, span in self.aggregates:
            last = np.isnan(panel.values[:, series]).argmin()
            spans[series] = (rows - (rows - last - 1) % span).clip(0)
        sample = Sample(
            self.per_period(panel, panel.values), columns, np.zeros(len(columns), bool), spans
        )
        outliers, shifts = self.marks(panel)
        names = [f"break in {date}" for date in panel.labels(np.nonzero(shifts.T)[1])]
        return sample.with_events(outliers, shifts), [effect[1] for effect in effects] + names


class Specification(NamedTuple):
    """All that a model is, and that its file keeps."""

    parts: Parts
    names: pd.Index | None
    logged: Mask
    frequency: str | None = None
    terms: Terms = Terms()


def calendar_regressors(panel: Panel) -> dict[str, Array]:
    months = panel.calendar.months
    if panel.dates is None or not panel.calendar.unit:
        raise DataError(
            "Calendar effects need dates, and the data has none. Give it a PeriodIndex or a "
            "DatetimeIndex, or drop calendar= (--calendar)."
        )
    if months is None or months >= 12:
        raise DataError(
            f"Calendar effects are for months, quarters and half-years, and the data is "
            f"{panel.calendar.name}. Drop calendar= (--calendar), or give your own as regressors=."
        )
    return workdays.regressors(panel.first_months(), months)


def _aligned(names: tuple[str, ...], regressors: Panel | None, panel: Panel) -> dict[str, Array]:
    if not names:
        return {}
    if regressors is None or (absent := [name for name in names if name not in regressors.names]):
        raise DataError(
            f"The model needs the regressors {listing(names if regressors is None else absent)}. "
            "Give them with regressors= (--regressors)."
        )
    periods, first = len(panel.values), locate.offset(panel, regressors, "The regressors")
    values = regressors.padded(first, periods - first - len(regressors.values)).values
    values = values[:, [regressors.names.index(name) for name in names]]
    needed = np.logical_or.accumulate(~np.isnan(panel.values).all(axis=1))[:, None]
    if len(gaps := np.argwhere(np.isnan(values) & needed)):
        row, column = gaps[0]
        ahead = np.isnan(panel.values[row:]).all()
        raise DataError(
            f"The regressor {names[column]!r} has no value in {panel.label(row)}. "
            + (
                "A forecast needs the regressors' future values: give them with regressors= "
                "(further rows of --regressors)."
                if ahead
                else "Fill it, shorten the sample, or leave that regressor out."
            )
        )
    return dict(zip(names, np.nan_to_num(values).T, strict=True))
