"""Whose data makes an estimate, and what moved it. Both rest on its being linear in the data."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mvhp import progress
from mvhp.core.arrays import Array, Mask, slices
from mvhp.results.analysis import Analysis

ESTIMATES = ("cycle", "trend", "filled")
_AT_ONCE = 4_000_000  # cells


class Target(NamedTuple):
    """The estimate that is to be explained."""

    of: str  # one of ESTIMATES, or "adjusted"
    rows: range  # whose mean it is
    series: int


class Change(NamedTuple):
    """The values that one kind of change touches, and what each did."""

    kind: str
    cells: Mask
    value: Array
    expected: Array
    weight: Array


def drivers(analysis: Analysis, series: int) -> tuple[Array, list[str]]:
    """Return a series' cycle were all data zero but that of each series in turn, with the names.

    What judgements add comes last.
    """
    plain = replace(analysis, judgements=()) if analysis.judgements else analysis
    periods, d = analysis.y.shape
    out = np.empty((periods, d))
    y = analysis.y
    for chunk in slices(d, _AT_ONCE // y.size):
        progress.report("Drivers", chunk.start / d)
        out[:, chunk] = _linear(plain, np.eye(d)[chunk, None] * y, "cycle")[..., series].T
    if plain.has_imposed_factors or (plain.panel.logged[series] and plain.sample.slower[series]):
        out[:, series] += plain.cycle[:, series] - out.sum(axis=1)
    out[np.isnan(plain.cycle[:, series])] = np.nan
    if not analysis.judgements:
        return out, analysis.panel.names
    rest = analysis.cycle[:, series] - plain.cycle[:, series]
    return np.column_stack([out, rest]), [*analysis.panel.names, "(judgement)"]


def news(before: Analysis, after: Analysis, target: Target) -> list[Change]:
    """Return the values withdrawn, then revised, then new, for two panels on the same rows.

    A new value moves the estimate by its weight times what the earlier data did not foresee of it
    (Banbura and Modugno, 2014). A revision is a surprise in full.
    """
    old = before.y
    new = after.y
    in_both = ~np.isnan(old) & ~np.isnan(new)

    def on_shared_cells(y: Array) -> Analysis:
        return replace(before, panel=replace(before.panel, values=np.where(in_both, y, np.nan)))

    def change(
        kind: str, cells: Mask, value: Array, expected: Array, weights_from: Analysis
    ) -> Change:
        weights = _weights(weights_from, cells, target)
        return Change(kind, cells, value[cells], expected[cells], weights)

    shared = on_shared_cells(old)
    withdrawn = ~np.isnan(old) & ~in_both
    revised = in_both & (old != new)
    added = ~np.isnan(new) & ~in_both
    changes = []
    if withdrawn.any():  # The value gives way to its expectation.
        changes.append(change("withdrawn", withdrawn, shared.expected, old, weights_from=before))
    if revised.any():
        changes.append(change("revised", revised, new, old, weights_from=shared))
    if added.any():
        expected = on_shared_cells(new).expected
        changes.append(change("new", added, new, expected, weights_from=after))
    return changes


def estimate(analysis: Analysis, target: Target) -> float:
    """Return the target's value; where the series has none, its expected value."""
    values = getattr(analysis, "filled_cycle" if target.of == "cycle" else target.of)
    return float(values[target.rows, target.series].mean())


def _linear(analysis: Analysis, data: Array, of: str) -> Array:
    """Return an estimate for each of a stack of panels."""
    data = analysis.terms.per_period(analysis.panel, data, logs=False)
    means = analysis.means_of(data)
    if of == "trend":
        return means.trend
    filled = analysis.filled_from(data, means)
    if of == "adjusted":
        is_removed = analysis.is_effect("season", "calendar")
        return filled - means.seasonal - analysis.sample.effect(means.coefficients, is_removed)
    return filled if of == "filled" else filled - analysis.signal_from(means)


def _weights(analysis: Analysis, cells: Mask, target: Target) -> Array:
    """Return the target's derivative in the value of each of these cells."""
    places = np.argwhere(cells)
    out = np.empty(int(cells.sum()))
    for chunk in slices(len(places), _AT_ONCE // cells.size):
        progress.report("News", chunk.start / len(places))
        impulses = np.zeros((len(places[chunk]), *cells.shape))
        impulses[np.arange(len(impulses)), *places[chunk].T] = 1
        out[chunk] = _linear(analysis, impulses, target.of)[:, target.rows, target.series].mean(
            axis=1
        )
    return out
