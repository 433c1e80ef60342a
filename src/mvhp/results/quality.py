"""What an office checks before it publishes an adjusted series."""

from typing import NamedTuple

import numpy as np

from mvhp.core.arrays import Array, Mask
from mvhp.dates import workdays
from mvhp.inference import diagnostics, seasonality
from mvhp.results.analysis import Analysis

LEVEL = 0.01  # of each test
_YEARS = 5  # over which revisions are measured, up to a year before the end


class Quality(NamedTuple):
    """One series' p-values, NaN where a test cannot be made, and the size of its revisions."""

    seasonality: float
    calendar: float
    autocorrelation: float
    constant_variance: float
    revision: float  # the root mean square of final less first estimates
    revision_ratio: float  # that, over the root mean square of the adjusted series' changes
    verdict: str


def of_each(analysis: Analysis) -> list[Quality]:
    """Return the quality of each series."""
    panel = analysis.panel
    periods = analysis.parts.periods
    season = round(periods[0] if periods else panel.calendar.per_year or 0)
    calendar = None
    if panel.calendar.months in (1, 3):
        regressors = workdays.regressors(panel.first_months(), panel.calendar.months)
        calendar = np.transpose(list(regressors.values()))
    revisions = _revisions(analysis)
    recent = _recent(analysis)

    qualities = []
    for k, adjusted in enumerate(analysis.adjusted_panel.values.T):
        has_season = 2 <= season <= 366 and not analysis.slower[k]
        left = seasonality.qs(adjusted, season)[1] if has_season else np.nan
        of_calendar = np.nan if calendar is None else seasonality.explained(adjusted, calendar)
        autocorrelation = analysis.diagnoses[k].serial_correlation
        variance = diagnostics.constant_variance(analysis.innovations[:, k])
        revision = _rms(revisions[recent[:, k], k])
        change = _rms(np.diff(adjusted, prepend=np.nan)[recent[:, k]])
        ratio = revision / change if change else np.nan
        is_short = np.isnan(autocorrelation) or (has_season and np.isnan(left))
        verdict = _verdict(left, of_calendar, autocorrelation, variance, is_short)
        qualities.append(
            Quality(left, of_calendar, autocorrelation, variance, revision, ratio, verdict)
        )
    return qualities


def _verdict(
    seasons: float, calendar: float, autocorrelation: float, variance: float, is_short: bool
) -> str:
    """What is left in the series makes it poor. A fault of the residuals only blurs its bands."""
    left = {"seasonality": seasons, "calendar effects": calendar}
    faults = {"autocorrelated residuals": autocorrelation, "a changing variance": variance}
    if failed := [name for name, p in left.items() if p < LEVEL]:
        return f"poor: {' and '.join(failed)} left"
    if is_short:
        return "too short to test"
    if failed := [name for name, p in faults.items() if p < LEVEL]:
        return f"fair: {' and '.join(failed)}"
    return "good"


def _revisions(analysis: Analysis) -> Array:
    """Return how far the seasonal and the effects have moved since each date's first estimate."""
    first = analysis.y - analysis.real_time.trend - analysis.real_time.cycle
    return analysis.seasonal + analysis.effects - first


def _recent(analysis: Analysis) -> Mask:
    """Return the cells of each series' last years, but for the newest, which is little revised."""
    year = round(analysis.panel.calendar.per_year or analysis.parts.seasons or 4)
    rows = np.arange(len(analysis.y))[:, None]
    ages = np.where(np.isnan(analysis.y), 0, rows).max(axis=0) - rows
    return (year <= ages) & (ages < (_YEARS + 1) * year)


def _rms(values: Array) -> float:
    values = values[~np.isnan(values)]
    return float(np.sqrt(np.mean(values**2))) if len(values) else np.nan
