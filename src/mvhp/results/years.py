"""The lead's gap and its trend's growth by calendar year, as official estimates are published."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mvhp.core.arrays import Array, Indices
from mvhp.engines.posterior import Posterior
from mvhp.model.sample import Judgement
from mvhp.results.analysis import Z_95, Analysis

_MOST_YEARS = 100  # the latest; each takes a run of the smoother


def table(analysis: Analysis) -> pd.DataFrame:
    """Return a row for each year that the lead covers whole; none unless periods nest in years."""
    lead = analysis.parts.lead
    years, rows = _whole_years(analysis)
    if not len(years):
        return pd.DataFrame()
    trend = analysis.trend[rows, lead].mean(axis=1)
    follows = np.diff(years, prepend=np.nan) == 1
    variances, with_previous = _covariances(analysis, rows, "trend")
    of_growth = variances + np.roll(variances, 1) - 2 * with_previous
    if analysis.parts.periods or len(analysis.sample.effects):
        variances, _ = _covariances(analysis, rows, "signal")
    estimates = {
        "cycle": (analysis.filled_cycle[rows, lead].mean(axis=1), variances),
        "trend_growth": (
            np.where(follows, np.diff(trend, prepend=0), np.nan),
            np.where(follows, of_growth, np.nan),
        ),
    }
    columns: dict[str, object] = {"series": analysis.panel.names[lead]}
    for name, (values, variance) in estimates.items():
        se = np.sqrt(analysis.widening * variance.clip(0))
        columns |= {name: values, f"{name}_se": se}
        columns |= {f"{name}_lower": values - Z_95 * se, f"{name}_upper": values + Z_95 * se}
    return pd.DataFrame(columns, pd.Index(years.astype(str), name="year"))


def _whole_years(analysis: Analysis) -> tuple[Indices, Indices]:
    """Return the years in which the lead is published throughout, and the rows of each."""
    panel = analysis.panel
    months = panel.calendar.months
    if not months or 12 % months or panel.is_fiscal:
        return np.zeros(0, np.intp), np.zeros((0, 0), np.intp)
    lead = analysis.parts.lead
    first_months = panel.first_months()
    starts = np.flatnonzero(first_months % 12 == 0)
    rows = starts[:, None] + np.arange(12 // months)
    rows = rows[rows[:, -1] < len(first_months)]
    as_published = replace(analysis.sample, y=analysis.y)
    rows = rows[(as_published.span_ends[rows, lead] >= 0).all(axis=1)][-_MOST_YEARS:]
    return 1970 + first_months[rows[:, 0]] // 12, rows


def _covariances(analysis: Analysis, rows: Indices, of: str) -> tuple[Array, Array]:
    """Return the variance of each year's mean, and its covariance with that of the row before.

    Were the mean observed as one, with variance s and all the data as zero, the estimate of any
    other would be its covariance with it over the sum of s and the mean's own variance.
    """
    parts = analysis.parts
    core = next(core for core in parts.cores if parts.lead in core)
    lead = int(core.searchsorted(parts.lead))
    sample = analysis.posterior.sample.select(core)
    flat = tuple(judgement._replace(value=0.0) for judgement in sample.judgements)
    zeros = replace(sample, y=np.where(sample.seen, 0.0, np.nan))
    core_parts = parts.select(core)
    se = float(parts.scale[parts.lead])

    covariances = np.zeros((2, len(rows)))
    for k, year in enumerate(rows):
        observed = Judgement(of, int(year[-1]), lead, 1.0, se, len(year))
        means = Posterior(replace(zeros, judgements=(*flat, observed)), core_parts).means
        path = means.trend
        if of == "signal":
            path = path + means.seasonal + sample.effect(means.coefficients, ~sample.shifts)
        responses = path[rows[[k, k - 1]], lead].mean(axis=1)
        covariances[:, k] = responses * se**2 / (1 - responses[0])
    return covariances[0], covariances[1]
