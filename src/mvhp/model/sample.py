"""What is known of a panel: its values, what each covers, its effects, and its turbulent dates."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import NamedTuple, Self

import numpy as np

from mvhp.core.arrays import Array, Indices, Mask, interpolated
from mvhp.model.effects import Columns

DECAY = 0.7  # of a temporary shift in a month, as in X-13


class Judgement(NamedTuple):
    """One more observation, of something that the data does not show."""

    of: str  # "trend", "growth", "cycle" or "signal", which is all but the cycle
    row: int
    series: int
    value: float
    se: float
    span: int = 1  # It is of the mean over so many periods, up to its row.


@dataclass(frozen=True, eq=False)
class Sample:
    """All that the numerics know of a panel."""

    y: Array  # (N, d), NaN where nothing is observed
    effects: Columns  # over periods
    shifts: Mask  # which effects belong to the trend
    # For each slower series, the first row of the span that each row lies in. Its values are the
    # means of their spans.
    spans: Mapping[int, Indices] = field(default_factory=dict)
    judgements: tuple[Judgement, ...] = ()
    # By the name of a shock, (N, d) multiples of its standard deviation.
    scales: Mapping[str, Array] = field(default_factory=dict)
    groups: tuple[str, ...] = ()  # the group of each of the first effects; "" for none
    decay: float = DECAY  # the share of a temporary shift that lasts to the next period

    @classmethod
    def of(cls, y: Array) -> Self:
        return cls(y, Columns.none(len(y)), np.zeros(0, bool))

    @property
    def is_plain(self) -> bool:
        """Whether missing values are all that sets it apart from the paper's."""
        return not (len(self.effects) or self.judgements or self.spans or self.scales)

    @cached_property
    def effect_groups(self) -> tuple[str, ...]:
        """The group of each effect, within which a prior may shrink it; "" for none."""
        return self.groups + ("",) * (len(self.effects) - len(self.groups))

    @cached_property
    def seen(self) -> Mask:
        return ~np.isnan(self.y)

    @cached_property
    def slower(self) -> Mask:
        return np.isin(np.arange(self.y.shape[1]), list(self.spans))

    @cached_property
    def lengths(self) -> Indices:
        """The ``(N, d)`` periods of each cell's span, up to its own."""
        if not self.spans:
            return np.broadcast_to(np.intp(1), self.y.shape)
        lengths = np.ones(self.y.shape, np.intp)
        for series, firsts in self.spans.items():
            lengths[:, series] += np.arange(len(firsts)) - firsts
        return lengths

    @cached_property
    def unknown_counts(self) -> Indices:
        """The number of missing values and effects of each series."""
        effects = np.bincount(self.effects.series, minlength=self.y.shape[1])
        return len(self.y) - self.seen.sum(axis=0) + effects

    @cached_property
    def span_ends(self) -> Indices:
        """The ``(N, d)`` row of the value that covers each cell, or -1."""
        rows = np.where(self.seen, np.arange(len(self.y))[:, None], -1)
        for series, firsts in self.spans.items():
            by_first = np.full(len(firsts), -1)
            last = np.flatnonzero(self.seen[:, series])
            by_first[firsts[last]] = last
            rows[:, series] = by_first[firsts]
        return rows

    def unknowns(self, cells: Mask) -> Columns:
        """Return a column for each missing value. One in a span moves against its last."""
        series, rows = np.nonzero(cells.T)
        shapes = np.zeros((len(rows), len(self.y)))
        shapes[np.arange(len(rows)), rows] = 1
        last = self.span_ends[rows, series]
        shapes[last >= 0, last[last >= 0]] = -1
        return Columns(series, shapes)

    def guess(self, y: Array) -> Array:
        """Return a complete panel that agrees with ``(N, d)`` data observed like this sample's."""
        return y if self.seen.all() else interpolated(self.spread(y))

    def spread(self, values: Array) -> Array:
        """Return in each cell of ``(..., N, d)`` values the one that covers it."""
        ends = self.span_ends
        return np.where(ends < 0, np.nan, values[..., ends, np.arange(ends.shape[1])])

    def averaged(self, panel: Array) -> Array:
        """Return each cell of a complete ``(..., N, d)`` panel as the mean of its span so far."""
        y = panel.copy()
        for series in self.spans:
            y[..., series] = self.means(panel[..., series], series)
        return y

    def means(self, values: Array, series: int) -> Array:
        """Do as `averaged`, along the last axis of one series' values."""
        if series not in self.spans:
            return values
        sums = (values - values[..., :1]).cumsum(axis=-1)
        firsts = self.spans[series]
        before = np.where(firsts > 0, sums[..., firsts - 1], 0)
        return values[..., :1] + (sums - before) / self.lengths[:, series]

    def observe(self, panel: Array) -> Array:
        """Return what this sample would show of a complete panel."""
        return np.where(self.seen, self.averaged(panel), np.nan)

    def effect(self, coefficients: Array, which: Mask | bool = True) -> Array:
        """Return the ``(..., N, d)`` sum of some of the effects."""
        return self.effects.combine(coefficients * which, self.y.shape[1]).swapaxes(-1, -2)

    def select(self, series: Indices) -> Self:
        """Return the sample of some of the series, which are given in rising order."""
        is_chosen = np.zeros(self.y.shape[1], bool)
        is_chosen[series] = True
        kept = np.flatnonzero(is_chosen[self.effects.series])
        place = {k: j for j, k in enumerate(series)}
        effects = self.effects[kept]
        judgements = (
            j._replace(series=place[j.series]) for j in self.judgements if j.series in place
        )
        return replace(
            self,
            y=self.y[:, series],
            effects=replace(effects, series=np.searchsorted(series, effects.series)),
            shifts=self.shifts[kept],
            groups=tuple(self.groups[k] for k in kept.tolist() if k < len(self.groups)),
            spans={place[k]: firsts for k, firsts in self.spans.items() if k in place},
            judgements=tuple(judgements),
            scales={name: values[:, series] for name, values in self.scales.items()},
        )

    def with_effects(self, kept: Mask) -> Self:
        """Return the sample with only some of its effects."""
        groups = tuple(compress(self.groups, kept))
        return replace(self, effects=self.effects[kept], shifts=self.shifts[kept], groups=groups)

    def padded(self, longer: "Sample") -> Self:
        """Return the sample with the dates and spans of a longer one. Effects stay as they end."""
        later = len(longer.y) - len(self.y)
        y = np.pad(self.y, ((0, later), (0, 0)), constant_values=np.nan)
        shapes = np.pad(self.effects.shapes, ((0, 0), (0, later)), "edge")
        effects = Columns(self.effects.series, shapes)
        return replace(self, y=y, effects=effects, spans=longer.spans, scales={})

    def continued(self, periods: int) -> Self:
        """Return the sample once every series is known for so many more periods.

        Only which of its values are observed means anything, and its shocks have yet to be sized.
        """
        length = len(self.y) + periods
        spans = {}
        seen = np.pad(self.seen, ((0, periods), (0, 0)))
        seen |= ~np.logical_or.accumulate(seen[::-1])[::-1]
        for series, firsts in self.spans.items():
            ahead = np.arange(firsts[-1], length)
            span = self.lengths[:, series].max()
            spans[series] = np.append(firsts[: ahead[0]], ahead - (ahead - ahead[0]) % span)
            seen[:, series] &= np.diff(spans[series], append=spans[series][-1]) > 0
        shapes = np.pad(self.effects.shapes, ((0, 0), (0, periods)), "edge")
        shapes[~self.shifts, len(self.y) :] = 0
        effects = Columns(self.effects.series, shapes)
        y = np.where(seen, 0.0, np.nan)
        judgements = tuple(judgement._replace(value=0.0) for judgement in self.judgements)
        return replace(self, y=y, effects=effects, spans=spans, judgements=judgements, scales={})

    def steps(self, rows: Indices, series: Indices, decay: Array | float = 1.0) -> Columns:
        """Return columns that jump to one where a value's span starts, and then decay."""
        since = np.arange(len(self.y)) - (rows - self.lengths[rows, series] + 1)[:, None]
        return Columns(series, (since >= 0) * np.reshape(decay, (-1, 1)) ** since.clip(0))

    def with_events(self, outliers: Mask, shifts: Mask, temporary: Mask | None = None) -> Self:
        """Set the outliers aside, and let the level jump at each shift, for good or for a while."""
        if temporary is None:
            temporary = np.zeros_like(shifts)
        if not (outliers.any() or shifts.any() or temporary.any()):
            return self
        series, rows = np.nonzero(shifts.T)
        lasting = self.steps(rows, series)
        series, rows = np.nonzero(temporary.T)
        passing = self.steps(rows, series, self.decay)
        return replace(
            self,
            y=np.where(outliers, np.nan, self.y),
            effects=Columns.joined([self.effects, lasting, passing]),
            shifts=np.append(self.shifts, np.repeat([True, False], [len(lasting), len(passing)])),
        )
