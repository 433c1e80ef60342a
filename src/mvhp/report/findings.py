"""What was found, in plain sentences."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mvhp.analysis import Analysis
from mvhp.core.reduced_form import cutoff_period
from mvhp.errors import listing, plural
from mvhp.panel.panel import Panel
from mvhp.report.words import number, shortened

_METHODS = {
    "meta": "META, the estimator of Poloni and Sbrana",
    "ml": "joint maximum likelihood",
    "factor": "a factor model",
    "univariate": "maximum likelihood for each series alone",
}
_ADVICE = {
    "seasonality": "Seasonality is left in {}. The model wants seasonally adjusted data: adjust "
    "them first, or the seasons will pass for noise and blur the trend.",
    "serial_correlation": "The forecast errors of {} are serially correlated, so the model misses "
    "some of their dynamics. Take the bands as rough, and see what compare gives.",
    "normality": "The forecast errors of {} are not normal. The trends are still the best linear "
    "estimates, but the bands may be too narrow in turbulent times.",
}


def sample(panel: Panel) -> Iterator[str]:
    periods, d = panel.values.shape
    gaps = int(np.isnan(panel.values).sum())
    missing = f", with {plural(gaps, 'value')} missing" if gaps else ""
    yield (
        f"{d:,} series over {plural(periods, panel.calendar.noun)}, {panel.label(0)} to "
        f"{panel.label(periods - 1)}{missing}."
    )
    if panel.log:
        yield "All values are 100 times the natural log of the data, so cycles read as percent."


def method(analysis: Analysis) -> Iterator[str]:
    estimate = analysis.estimate
    if estimate.method == "given":
        text = "The model was given, not estimated from this data"
    else:
        text = f"Method: {estimate.method}, {_METHODS[estimate.method]}"
    if estimate.method == "factor":
        text += f" with {plural(estimate.noise_rank or 0, 'noise factor')} and "
        text += plural(estimate.rank or 0, "trend factor")
    elif estimate.rank is not None:
        text += f" with {plural(estimate.rank, 'common trend')}"
    yield f"{text}. Log-likelihood {analysis.loglik:,.2f}."
    if estimate.reason:
        yield f"auto chose {estimate.method} because {estimate.reason}."
    if estimate.imposed:
        yield "The components are estimated, but their lambdas are those you gave."


def smoothness(analysis: Analysis, series: pd.DataFrame) -> Iterator[str]:
    shares = pd.Series(series["trend_share"].to_numpy(), shortened(series.index, 40)).dropna()
    if len(shares) == 1:
        yield f"The trend makes {shares.iloc[0]:.0%} of the movement from one period to the next."
    elif len(shares):
        yield (
            f"The trend's share of the movement from one period to the next runs from "
            f"{shares.min():.0%} in {shares.idxmin()!r} "
            f"to {shares.max():.0%} in {shares.idxmax()!r}."
        )
    d, rank = len(series), int(np.count_nonzero(analysis.model.slope))
    if not rank:
        yield "No trend is stochastic: each is a straight line."
    elif rank < d:
        yield (
            f"The series share {plural(rank, 'stochastic trend')}, which leaves "
            f"{plural(d - rank, 'combination')} of them as a straight line plus noise."
        )


def business_cycle(analysis: Analysis, lamb: float, latest: pd.DataFrame) -> Iterator[str]:
    panel = analysis.panel
    gaps = pd.Series(latest["business_cycle"].to_numpy(), shortened(panel.names, 40))
    standing = (gaps / np.maximum(analysis.split(lamb).cycle.std(axis=0), 1e-300)).abs()
    name, gap = gaps.index[standing.argmax()], float(gaps.iloc[standing.argmax()])
    size = f"{number(abs(gap), 2)}{'%' if panel.log else ''} {'below' if gap < 0 else 'above'}"
    if len(gaps) == 1:
        yield f"At its latest reading, {name!r} is {size} its long-run trend, noise aside."
    else:
        yield (
            f"At their latest readings, {int((gaps < 0).sum())} of the {len(gaps)} series are "
            f"below their long-run trend. For its usual swings, {name!r} is furthest: {size}."
        )
    yield f"The business cycle is the part of the trend that {filtered_at(panel, lamb)} takes out."


def filtered_at(panel: Panel, lamb: float) -> str:
    period = float(cutoff_period(np.array(lamb)))
    cutoff = "" if np.isnan(period) else f" (cut-off {number(period)} {panel.calendar.noun}s)"
    return f"the HP filter at lambda {lamb:.10g}{cutoff}"


def diagnostics(analysis: Analysis, table: pd.DataFrame) -> Iterator[str]:
    """A test fails at 1%, or at 5% over all series if that is stricter."""
    names = np.array(shortened(analysis.panel.names, 30), dtype=object)
    failed = table[list(_ADVICE)] < min(0.01, 0.05 / len(table))
    for test, advice in _ADVICE.items():
        if failed[test].any():
            yield advice.format(listing(names[failed[test].to_numpy()]))
    errors = np.abs(analysis.filtered.innovations)
    far = [(errors[t, k], t, k) for k, d in enumerate(analysis.diagnoses) for t in d.outliers[:1]]
    if far:
        worst = [f"{names[k]!r} in {analysis.panel.label(t)}" for _, t, k in sorted(far)[:-4:-1]]
        yield (
            f"Some dates are outliers, most of all {', '.join(worst)}. If one is an error or a "
            "one-off event, empty its cell: the trend then bridges the gap."
        )
    elif table["normality"].isna().all():
        yield "The sample is too short for diagnostics."
    elif not failed.any(axis=None):
        yield "The diagnostics find no serial correlation, non-normality, outliers or seasonality."
