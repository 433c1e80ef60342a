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
    of: str  # one of ESTIMATES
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
    """The cycle of one series were all data zero but that of each series in turn, with its name.

    What judgements add comes last.
    """
    plain = replace(analysis, judgements=()) if analysis.judgements else analysis
    periods, d = analysis.y.shape
    out = np.empty((periods, d))
    y = analysis.y
    for chunk in slices(d, _AT_ONCE // y.size):
        progress.report("Drivers", chunk.start / d)
        out[:, chunk] = _linear(plain, np.eye(d)[chunk, None] * y, "cycle")[..., series].T
    if plain.panel.logged[series] and plain.sample.slower[series]:
        out[:, series] += plain.cycle[:, series] - out.sum(axis=1)
    out[np.isnan(plain.cycle[:, series])] = np.nan
    if not analysis.judgements:
        return out, analysis.panel.names
    rest = analysis.cycle[:, series] - plain.cycle[:, series]
    return np.column_stack([out, rest]), [*analysis.panel.names, "(judgement)"]


def news(before: Analysis, after: Analysis, target: Target) -> list[Change]:
    """For two panels on the same rows: values withdrawn, then revised, then new.

    A new value moves the estimate by its weight times what the earlier data did not foresee of it
    (Banbura and Modugno). A revision is a surprise in full.
    """
    old = before.y
    new = after.y
    both = ~np.isnan(old) & ~np.isnan(new)
    shared, revised = (
        replace(before, panel=replace(before.panel, values=np.where(both, y, np.nan)))
        for y in (old, new)
    )
    steps = [
        ("withdrawn", ~np.isnan(old) & ~both, before, shared),
        ("revised", both & (old != new), shared, None),
        ("new", ~np.isnan(new) & ~both, after, revised),
    ]
    changes = []
    for kind, cells, weigher, seer in steps:
        if cells.any():
            pair = (
                new[cells] if kind != "withdrawn" else old[cells],
                (old if seer is None else seer.expected)[cells],
            )
            value, expected = pair[::-1] if kind == "withdrawn" else pair
            changes.append(Change(kind, cells, value, expected, _weights(weigher, cells, target)))
    return changes


def estimate(analysis: Analysis, target: Target) -> float:
    """Its value; in a missing value, its expected value."""
    values = analysis.trend if target.of == "trend" else analysis.filled
    values = values - analysis.signal_from(analysis.means) if target.of == "cycle" else values
    return float(values[target.rows, target.series].mean())


def _linear(analysis: Analysis, data: Array, of: str) -> Array:
    """An estimate for each of a stack of panels."""
    data = analysis.terms.per_period(analysis.panel, data, logs=False)
    means = analysis.posterior.means_of(np.where(analysis.sample.seen, data, np.nan))
    means = analysis.adding_up(means, data)
    if of == "trend":
        return means.trend
    filled = analysis.filled_from(data, means)
    return filled if of == "filled" else filled - analysis.signal_from(means)


def _weights(analysis: Analysis, cells: Mask, target: Target) -> Array:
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
