"""What a model holds beside its parts: dated events, regressors, calendar terms and spans.

With a panel they make the `Sample` that the numerics work on.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from mvhp.core.arrays import Array, Indices, Mask, interpolated
from mvhp.dates import holiday_regressors, workdays
from mvhp.dates.holiday_regressors import Groups
from mvhp.dates.holidays import Holidays
from mvhp.errors import DataError, DataWarning, listing
from mvhp.estimators.outliers import Events
from mvhp.model.effects import Columns
from mvhp.model.parts import Parts
from mvhp.model.sample import DECAY, Sample
from mvhp.model.student_t import StudentT
from mvhp.panel import locate
from mvhp.panel.container import Data
from mvhp.panel.panel import Panel
from mvhp.specification import spans
from mvhp.specification.spans import Aggregate
from mvhp.specification.sums import Summand
from mvhp.version import VERSION

KINDS = ("outlier", "break", "temporary")


class Event(NamedTuple):
    series: int
    date: str  # as `Panel.labels` writes it
    kind: str


class CalendarTerm(NamedTuple):
    series: int
    term: str  # a key of `workdays.TERMS`, or a group of holidays


class Observance(NamedTuple):
    series: tuple[int, ...]
    holidays: Holidays


class SlowSeason(NamedTuple):
    """The fixed seasonal of a slower series."""

    series: int
    period: float


class Effect(NamedTuple):
    name: str
    kind: str  # "regressor", "calendar", "season", "break" or "temporary"
    term: str = ""  # the group with which it is tested or shrunk


class _Column(NamedTuple):
    series: int
    effect: Effect
    shape: Array


@dataclass(frozen=True)
class Terms:
    events: tuple[Event, ...] = ()
    regressors: tuple[str, ...] = ()
    calendar: tuple[CalendarTerm, ...] = ()
    aggregates: tuple[Aggregate, ...] = ()
    summands: tuple[Summand, ...] = ()
    tails: StudentT | None = None  # None where the shocks are Gaussian
    holidays: tuple[Observance, ...] = ()
    as_calendar: tuple[str, ...] = ()  # the regressors that come out of the adjusted series
    slow_seasons: tuple[SlowSeason, ...] = ()
    totals: bool = False
    indirect: tuple[Summand, ...] = ()  # as the summands, but in the data's own units

    def reordered(self, order: Indices) -> Self:
        """Return the terms for a panel whose series k is the model's ``order[k]``."""
        place = np.argsort(order).tolist()
        moved: dict[str, Any] = {
            name: tuple(
                sorted(
                    record._replace(series=place[record.series]) for record in getattr(self, name)
                )
            )
            for name in ("events", "calendar", "aggregates", "slow_seasons")
        }
        observed = (o._replace(series=tuple(place[k] for k in o.series)) for o in self.holidays)
        for name in ("summands", "indirect"):
            summands = (Summand(place[k], place[source], w) for k, source, w in getattr(self, name))
            moved[name] = tuple(sorted(summands))
        return replace(self, **moved, holidays=tuple(observed))

    def with_regressors(self, regressors: Panel) -> Self:
        return replace(self, regressors=tuple(regressors.names))

    def with_events(self, panel: Panel, *marks: Mask) -> Self:
        """Return the terms with further events, from one mask for each kind."""
        events = set(self.events)
        for kind, cells in zip(KINDS, marks, strict=True):
            if cells.any():
                rows, series = np.nonzero(cells)
                events |= {
                    Event(*pair, kind)
                    for pair in zip(series.tolist(), panel.labels(rows), strict=True)
                }
        return replace(self, events=tuple(sorted(events)))

    def marks(self, panel: Panel) -> Events:
        """Return the events that this panel shows."""
        marks = np.zeros((len(KINDS), *panel.values.shape), bool)
        if self.events:
            rows = locate.by_text(panel, [event.date for event in self.events])
            for (series, _, kind), row in zip(self.events, rows, strict=True):
                marks[KINDS.index(kind), row, series] |= row >= 0
            seen = ~np.isnan(panel.values)
            marks[0] &= seen
            seen = seen & ~marks[0]
            before = seen.cumsum(axis=0) - seen
            marks[1:] &= (before > 0) & (before < seen.sum(axis=0))
        return Events(*marks)

    def groups(self, panel: Panel, built_in: bool) -> list[Groups]:
        """Return, for each series, the regressors of every calendar term that it might have."""
        by_series = [_workdays(panel, is_orthodox=False) if built_in else {}] * len(panel.names)
        for observance in self.holidays:
            if not panel.calendar.unit:
                raise DataError(
                    "The model has holidays, which need dates. Give the data its dates."
                )
            uncovered(panel, observance)
            groups = holiday_regressors.regressors(observance.holidays, *panel.extents())
            if built_in:
                groups |= _workdays(panel, observance.holidays.is_orthodox)
            for series in observance.series:
                by_series[series] = groups
        return by_series

    def per_period(self, panel: Panel, values: Array, logs: bool = True, sign: int = 1) -> Array:
        """Return published values as means, or with a ``sign`` of -1 the reverse.

        A sum is divided by its span, which is affine in ``logs``.
        """
        for aggregate in (aggregate for aggregate in self.aggregates if aggregate.how == "sum"):
            values = values.copy()
            lengths = spans.lengths(panel, aggregate)
            if panel.logged[aggregate.series]:
                values[..., aggregate.series] -= sign * logs * 100 * np.log(lengths)
            else:
                values[..., aggregate.series] /= lengths ** float(sign)
        return values

    def sample(self, panel: Panel, regressors: Panel | None) -> tuple[Sample, list[Effect]]:
        """Return the sample, and what each of its effects is."""
        firsts = {
            aggregate.series: spans.firsts(panel, aggregate).clip(0)
            for aggregate in self.aggregates
            if not aggregate.is_stock
        }
        decay = DECAY ** (12 / (panel.calendar.per_year or 12))
        bare = replace(Sample.of(self.per_period(panel, panel.values)), spans=firsts, decay=decay)
        if not (self.events or self.regressors or self.calendar or self.slow_seasons):
            return bare, []

        columns = [
            *self._regressor_columns(panel, regressors, bare),
            *self._calendar_columns(panel),
            *self._season_columns(bare),
        ]
        columns.sort(key=lambda column: column.series)
        effects = [column.effect for column in columns]
        series = np.array([column.series for column in columns], np.intp)
        shapes = np.reshape([column.shape for column in columns], (-1, len(bare.y)))
        groups = [effect.term for effect in effects]
        if not panel.calendar.months:
            groups = list(map(holiday_regressors.family, groups))
        sample = replace(
            bare,
            effects=Columns(series, shapes),
            shifts=np.zeros(len(columns), bool),
            groups=tuple(groups),
        )

        marks = self.marks(panel)
        for kind, cells in (("break", marks.shifts), ("temporary", marks.temporary)):
            dates = panel.labels(np.nonzero(cells.T)[1])
            effects += [Effect(f"{kind} in {date}", kind) for date in dates]
        return sample.with_events(*marks), effects

    def notes(self, panel: Panel) -> list[DataWarning]:
        """Return the warnings on holidays that do not cover the panel."""
        texts = []
        for observance in self.holidays:
            texts.append(uncovered(panel, observance))
            holidays = observance.holidays
            if holidays.caveat:
                texts.append(
                    f"Some holidays of {holidays.label} are missing. Their source says: "
                    f"{holidays.caveat} Give a table of them instead, or shorten the sample."
                )
        return [DataWarning(text) for text in texts if text]

    def _regressor_columns(
        self, panel: Panel, regressors: Panel | None, sample: Sample
    ) -> Iterator[_Column]:
        for name, shape in _aligned(self.regressors, regressors, panel, sample).items():
            effect = Effect(name, "calendar" if name in self.as_calendar else "regressor")
            for series in range(len(panel.names)):
                yield _Column(series, effect, shape)

    def _calendar_columns(self, panel: Panel) -> Iterator[_Column]:
        if not self.calendar:
            return
        groups = self.groups(panel, any(term in workdays.TERMS for _, term in self.calendar))
        for series, term in self.calendar:
            if term not in groups[series]:
                raise DataError(
                    f"The model's term {term!r} does not suit {panel.calendar.name} data. "
                    "Fit it again."
                )
            for name, shape in groups[series][term].items():
                yield _Column(series, Effect(name, "calendar", term), shape)

    def _season_columns(self, sample: Sample) -> Iterator[_Column]:
        for series, period in self.slow_seasons:
            seasons = round(period / sample.lengths[:, series].max())
            harmonics = np.arange(1, seasons // 2 + 1)
            angles = np.outer(harmonics, np.arange(len(sample.y))) * 2 * np.pi / period
            waves = np.vstack([np.cos(angles), np.sin(angles)])
            seen = sample.means(waves, series)[:, sample.seen[:, series]]
            # Of the fastest wave, the means show only one phase.
            shown = np.linalg.svd(seen, full_matrices=False)[0].T @ waves
            for wave in shown[: seasons - 1]:
                yield _Column(series, Effect("season", "season"), wave)


def regressors_of(data: Data) -> Panel | None:
    """Return the user's regressors as a panel."""
    if data is None or isinstance(data, Panel):
        return data
    # A dummy is often True and False.
    if isinstance(data, pd.Series) and data.dtype.kind == "b":
        data = data.astype(float)
    elif isinstance(data, pd.DataFrame):
        data = data.astype(
            {name: float for name, dtype in data.dtypes.items() if dtype.kind == "b"}
        )
    try:
        return Panel.of(data, as_laid=True)
    except DataError as error:
        raise DataError(f"In the regressors: {error}") from None


class Origin(NamedTuple):
    """Where a model comes from."""

    version: str | None = VERSION  # of mvhp; None if its file did not say
    sample: dict[str, Any] | None = None  # the start, end and periods that it was fitted to


class FittedModel(NamedTuple):
    """All that a model is, and that its file keeps."""

    parts: Parts
    names: pd.Index | None
    logged: Mask
    frequency: str | None = None
    terms: Terms = Terms()
    origin: Origin = Origin()


def _workdays(panel: Panel, is_orthodox: bool) -> Groups:
    months = panel.calendar.months
    if panel.dates is None or not panel.calendar.unit:
        raise DataError(
            "Calendar effects need dates, and the data has none. Give it a PeriodIndex or a "
            "DatetimeIndex, or drop calendar= (--no-calendar)."
        )
    if months is None or months >= 12:
        raise DataError(
            f"Calendar effects are for months, quarters and half-years, and the data is "
            f"{panel.calendar.name}. Drop calendar= (--no-calendar), or give your own as "
            "regressors=."
        )
    days = workdays.regressors(panel.first_months(), months, is_orthodox)
    return {term: {name: days[name] for name in names} for term, names in workdays.TERMS.items()}


def uncovered(panel: Panel, observance: Observance) -> str:
    """Return what to say if the holidays do not cover their series' years; else nothing."""
    series, holidays = observance
    middles = np.sum(panel.extents(), axis=0) // 2
    rows = [int((~np.isnan(panel.values[:, series])).any(axis=1).argmax()), -1]
    start, end = middles[rows].astype("M8[D]").astype("M8[Y]").astype(int) + 1970
    if holidays.years[0] <= start and end <= holidays.years[1]:
        return ""
    message = (
        f"The holidays of {holidays.label} cover {holidays.years[0]} to {holidays.years[1]}, "
        f"but {start} to {end} are needed. "
    )
    remedy = "Give a table of holidays that covers them (holidays=, --holidays), or "
    ahead = end > holidays.years[1] and np.isnan(panel.values[-1]).all()
    if ahead or start > holidays.years[1] or end < holidays.years[0]:
        raise DataError(
            message + remedy + ("forecast less far." if ahead else "drop the holidays.")
        )
    return message + f"The other years get no holiday effects. {remedy}shorten the sample."


def _aligned(
    names: tuple[str, ...], regressors: Panel | None, panel: Panel, sample: Sample
) -> dict[str, Array]:
    if not names:
        return {}
    absent = [name for name in names if regressors is None or name not in regressors.names]
    if regressors is None or absent:
        raise DataError(
            f"The model needs the regressors {listing(absent)}. "
            "Give them with regressors= (--regressors)."
        )
    periods = len(panel.values)
    first = locate.offset(panel, regressors, "The regressors")
    values = regressors.padded(first, periods - first - len(regressors.values)).values
    values = values[:, [regressors.names.index(name) for name in names]]
    needed = sample.span_ends.max(axis=1) >= 0
    needed[len(needed) - needed[::-1].argmax() :] = True  # as for a forecast
    holes = np.argwhere(np.isnan(values) & needed[:, None])
    if len(holes):
        row, column = holes[0]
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
    return dict(zip(names, interpolated(values).T, strict=True))
