"""A slower series in its own periods: what is published, and what the faster series foretell."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mvhp.core.arrays import Array, Indices, Mask
from mvhp.engines.posterior import Posterior
from mvhp.panel import locate, logs
from mvhp.panel.names import position_of
from mvhp.results.analysis import Analysis
from mvhp.specification import spans
from mvhp.specification.spans import Aggregate

_RECENT = 40  # forecast errors: ten years of quarters


def series_of(analysis: Analysis, name: object) -> int:
    """Return the series to nowcast: the one named, or else the lead or the first slower one."""
    if name is not None:
        return position_of(name, analysis.panel.names)
    lead = analysis.parts.lead
    return (
        lead
        if analysis.slower[lead] or not analysis.slower.any()
        else int(analysis.slower.argmax())
    )


def periods(analysis: Analysis, series: int) -> list[range]:
    """Return each period's rows, from the one before the last published to the next."""
    aggregate = _aggregate(analysis, series)
    known = ~np.isnan(analysis.y)
    last = np.flatnonzero(known[:, series])[-1]
    now = np.flatnonzero(known.any(axis=1))[-1]
    own_periods = [spans.containing(analysis.panel, aggregate, int(last))]
    own_periods.insert(
        0, spans.containing(analysis.panel, aggregate, max(own_periods[0][0] - 1, 0))
    )
    while len(own_periods) < 4 or own_periods[-2][-1] < now:
        own_periods.append(spans.containing(analysis.panel, aggregate, own_periods[-1].stop))
    return own_periods


def value_rows(analysis: Analysis, series: int) -> Indices:
    """Return the row of the value of each of the `periods`, as far as any regressors go."""
    at = 0 if _aggregate(analysis, series).how == "first" else -1
    rows = np.array([span[at] for span in periods(analysis, series)]).clip(0)
    regressors = analysis.regressors
    if not analysis.terms.regressors or regressors is None:
        return rows
    reach = locate.offset(analysis.panel, regressors, "The regressors") + len(regressors.values)
    return rows[: max(int((rows < reach).sum()), 3)]


class Averaged(NamedTuple):
    """A period's value is this weight times the mean of these rows."""

    rows: range
    weight: float


def averaged_rows(analysis: Analysis, series: int) -> list[Averaged]:
    """Return how the series' path makes the value of each of the `periods`."""
    how = _aggregate(analysis, series).how
    kept = {"first": slice(1), "last": slice(-1, None)}.get(how, slice(None))
    is_sum = how == "sum" and not analysis.panel.logged[series]
    return [Averaged(span[kept], len(span) if is_sum else 1) for span in periods(analysis, series)]


def table(analysis: Analysis, series: int) -> pd.DataFrame:
    """Return the table of `Result.nowcast`."""
    aggregate = _aggregate(analysis, series)
    rows = value_rows(analysis, series)
    own_periods = periods(analysis, series)[: len(rows)]
    longer = analysis.extended(max(own_periods[-1].stop - len(analysis.y), 0))
    published = ~np.isnan(longer.y[rows, series])
    values = np.where(published, longer.y[rows, series], longer.expected[rows, series])
    variances, covariances = _uncertainty(longer, series, rows, ~published)
    if analysis.terms.tails and analysis.slower[series]:
        volatility = _recent_volatility(analysis, series)
        variances = volatility * variances
        covariances = volatility * covariances
    spread = longer.sample.averaged(longer.spread)[rows, series] * ~published
    spread *= longer.periods_summed[rows, series]
    variances = variances + spread**2
    covariances = covariances + spread[1:] * spread[:-1]
    logged = analysis.panel.logged[series]
    has_data = np.isfinite(np.delete(longer.y, series, 1)).sum(axis=1) > 0
    columns = {
        "value": values[1:],
        "growth": np.diff(values),
        "growth_se": np.sqrt((variances[1:] + variances[:-1] - 2 * covariances).clip(0)),
        "published": published[1:],
        "se": np.sqrt(variances[1:]),
        "level": np.exp(values[1:] / 100) if logged else values[1:],
        "known": [int(has_data[max(span[0], 0) : span.stop].sum()) for span in own_periods[1:]],
    }
    ends = np.array([span[-1] for span in own_periods[1:]])
    return pd.DataFrame(
        columns,
        spans.own_periods(longer.panel, ends, aggregate.span, aggregate.months).rename("period"),
    )


def history(analysis: Analysis, series: int) -> pd.DataFrame:
    """Return the ``level`` and ``growth`` of each period up to the last published."""
    aggregate = _aggregate(analysis, series)
    panel = analysis.panel
    rows = np.flatnonzero(~np.isnan(analysis.y[:, series]))
    starts = spans.firsts(panel, aggregate)[rows]
    lengths = spans.lengths(panel, aggregate)[rows]
    adjacent = np.append(False, starts[1:] == (starts + lengths)[:-1])
    growth = np.where(adjacent, np.diff(analysis.y[rows, series], prepend=0), np.nan)
    columns = {"level": panel.in_own_units(analysis.y)[rows, series], "growth": growth}
    return pd.DataFrame(
        columns, spans.own_periods(panel, starts + lengths - 1, aggregate.span, aggregate.months)
    )


def ending(analysis: Analysis, series: int, row: int) -> tuple[int, int]:
    """Return the rows of a series' values for the period that holds ``row``, and the one before."""
    aggregate = _aggregate(analysis, series)
    now = spans.containing(analysis.panel, aggregate, row)
    before = spans.containing(analysis.panel, aggregate, now[0] - 1)
    at = 0 if aggregate.how == "first" else -1
    return before[at], now[at]


def is_rate(analysis: Analysis, series: int) -> bool:
    """Return whether a series' value is what is asked of it, and not its change."""
    if analysis.panel.logged[series]:
        return False
    return not analysis.parts.trend.grows[series] or logs.names_a_rate(analysis.panel.names[series])


def per_year(analysis: Analysis, series: int) -> float | None:
    aggregate = _aggregate(analysis, series)
    count = analysis.panel.calendar.per_year
    return 12 / aggregate.months if aggregate.months else count and count / aggregate.span


def _aggregate(analysis: Analysis, series: int) -> Aggregate:
    matching = (aggregate for aggregate in analysis.terms.aggregates if aggregate.series == series)
    return next(matching, Aggregate(series, "last", 1))


def _informing(analysis: Analysis, series: int) -> tuple[Posterior, int]:
    """Return the posterior of the series that inform this one, and its place among them."""
    parts = analysis.parts
    if not len(parts.followers):
        return analysis.posterior, series
    if series in parts.followers:
        informing, parts = parts.beside_indicators(series)
    else:
        (informing,) = parts.cores
        parts = parts.select(informing)
    sample = analysis.posterior.sample.select(informing)
    return Posterior(sample, parts), int(informing.searchsorted(series))


def _recent_volatility(analysis: Analysis, series: int) -> float:
    """Return the variance of the series' recent forecast errors, over the expected one.

    Calm and rough decades alternate. But a calm one says nothing of a collapse that has just begun.
    """
    posterior, place = _informing(analysis, series)
    errors = posterior.one_sided.innovations[:, place]
    last = analysis.sample.span_ends[:, series].max()
    excess = (errors[~np.isnan(errors)][-_RECENT:] ** 2 - 1).sum() / _RECENT
    return float(1 + excess / max(analysis.shock_scale[last:].max() ** 2, 1))


def _uncertainty(
    analysis: Analysis, series: int, rows: Indices, unknown: Mask
) -> tuple[Array, Array]:
    """Return the variances of the values in these rows, and each one's covariance with the last.

    That is the earlier one's variance times the weight that it would have, were it published.
    """
    posterior, place = _informing(analysis, series)
    sample = posterior.sample
    parts = posterior.parts
    wanted = np.zeros(sample.y.shape, bool)
    wanted[rows, place] = True
    moments = posterior.moments({"observed": wanted})
    variances = moments.variances["observed"][rows, place] * unknown
    covariances = np.zeros(len(rows) - 1)
    for k in np.flatnonzero(unknown[:-1] & unknown[1:]):
        impulse = np.where(sample.seen, 0.0, np.nan)
        impulse[rows[k], place] = 1
        flat = tuple(judgement._replace(value=0.0) for judgement in sample.judgements)
        response = Posterior(replace(sample, y=impulse, judgements=flat), parts).means.filled
        covariances[k] = variances[k] * sample.means(response[:, place], place)[rows[k + 1]]
    units = analysis.periods_summed[rows, series] * analysis.widening**0.5
    return variances * units**2, covariances * units[1:] * units[:-1]
