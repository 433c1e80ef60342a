"""What was found, in plain sentences."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from mvhp.core.arrays import Mask
from mvhp.errors import InferenceWarning, listing, plural
from mvhp.evaluation.likelihoods import Fit, RatioTest
from mvhp.model.reduced_form import cutoff_period
from mvhp.panel.panel import Panel
from mvhp.report.words import Doubt, number, shortened
from mvhp.results.analysis import Analysis
from mvhp.specification.statement import ESTIMATORS

_ADVICE = {
    "seasonality": "Seasonality is left in {}. It passes for noise and blurs the trend. "
    "Model it with seasonal=True (--seasonal, or mvhp adjust).",
    "serial_correlation": "The forecast errors of {} are serially correlated, so the model misses "
    "some of their dynamics. Take the bands as rough.",
    "normality": "The forecast errors of {} are not normal. The trends are still the best linear "
    "estimates, but the bands may be too narrow in turbulent times.",
}
_CHANGING = (
    "The forecast errors of {} are still seasonal: the season may change faster than it did."
)
_SCALE = "100 times the natural log"
_TEST_LEVEL = 0.05
_RESTRICTIONS = {
    "hp": "the HP filter's lambda",
    "univariate": "that the series are unrelated",
}
_RIVALS = {
    "amb": "the canonical decomposition of an ARIMA(0,2,2) for each series",
    "gap": "the model with a common cycle",
    "hamilton": "Hamilton's regression of each value on a year of values from two years before",
    "quast-wolters": "the mean of Hamilton's cycles for one to three years ahead",
    "bn": "the Beveridge-Nelson filter of Kamber, Morley and Wong",
    "bk": "Baxter and King's filter for waves of 1.5 to 8 years, short of 3 years at each end",
    "cf": "Christiano and Fitzgerald's filter for waves of 1.5 to 8 years",
    "boosted": "the HP filter repeated on its own cycle, as Phillips and Shi propose",
}


def sample(panel: Panel) -> Iterator[str]:
    periods, d = panel.values.shape
    holes = int(np.isnan(panel.values).sum())
    missing = f", with {plural(holes, 'value')} missing" if holes else ""
    yield (
        f"{d:,} series over {plural(periods, panel.calendar.noun)}, {panel.label(0)} to "
        f"{panel.label(periods - 1)}{missing}."
    )
    names = np.array(panel.names)
    logged = panel.logged
    if logged.all():
        yield "Logs were chosen. " * panel.chose_logs + f"The model works on {_SCALE}."
    elif logged.any():
        how = "Logs were chosen" if panel.chose_logs else "Logs are taken"
        yield (
            f"{how} for {listing(names[logged])}, and not for {listing(names[~logged])}. In logs, "
            f"the model works on {_SCALE}."
        )
    elif panel.chose_logs:
        yield "No logs were taken."


def method(analysis: Analysis) -> Iterator[str]:
    estimate = analysis.estimate
    if estimate.method == "given":
        text = "The model was given, not estimated from this data"
    else:
        text = f"Method: {ESTIMATORS[estimate.method]}"
    counts = {"trend" if part == "slope" else part: rank for part, rank in estimate.ranks.items()}
    if analysis.parts.common_cycle and estimate.method != "given":
        text = "Method: the posterior mode of a model with a common cycle"
        text += " and heavy tails" if analysis.terms.tails else ""
    elif analysis.parts.fading and estimate.method != "given":
        text = "Method: the posterior mode of a structural model for each series by itself"
    elif estimate.method == "factor":
        shown = [
            plural(rank, f"{part} factor")
            for part, rank in counts.items()
            if rank or analysis.parts.is_paper
        ]
        *others, last = shown or ["no factor"]
        text += f" with {', '.join(others)}{' and ' * bool(others)}{last}"
    elif counts:
        text += f" with {plural(counts['trend'], 'common trend')}"
    yield f"{text}. Log-likelihood {analysis.loglik:,.2f}."
    if estimate.reason:
        yield f"That method was chosen because {estimate.reason}."
    if estimate.imposed:
        yield "The components are estimated, but their lambdas are those you gave."


def rivals(methods: Iterable[str]) -> Iterator[str]:
    return (f"{name} is {_RIVALS[name]}." for name in methods if name in _RIVALS)


def likelihoods(
    fits: Mapping[str, Fit], tests: Iterable[RatioTest], models: Iterable[str]
) -> Iterator[str]:
    """Say which model the criteria prefer, and which restrictions the data rejects."""
    if len(fits) > 1:
        by_aic = min(fits, key=lambda name: fits[name].aic)
        by_bic = min(fits, key=lambda name: fits[name].bic)
        both = f"AIC and BIC prefer {by_aic}."
        yield both if by_aic == by_bic else f"AIC prefers {by_aic}, and BIC {by_bic}."
    for test in tests:
        verb = "rejects" if test.p_value < _TEST_LEVEL else "does not reject"
        yield (
            f"At the {_TEST_LEVEL:.0%} level, a likelihood-ratio test {verb} "
            f"{_RESTRICTIONS[test.restricted]}."
        )
    for name in models:
        if fits and name not in fits:
            yield f"The likelihood of {name} is of another model of the trend, and not comparable."


def smoothness(analysis: Analysis, series: pd.DataFrame) -> Iterator[str]:
    shares = pd.Series(series["trend_share"].to_numpy(), shortened(series.index, 40)).dropna()
    if len(shares) == 1:
        yield f"The trend makes {shares.iloc[0]:.0%} of the movement from one period to the next."
    elif len(shares):
        yield (
            "The trend's share of the movement from one period to the next runs from "
            f"{shares.min():.0%} in {shares.idxmin()!r} to {shares.max():.0%} in "
            f"{shares.idxmax()!r}."
        )
    d = len(series)
    rank = int(np.count_nonzero(analysis.parts.decoupling.slope))
    if not rank:
        yield "No trend is stochastic: each is a straight line."
    elif rank < d:
        yield (
            f"The series share {plural(rank, 'stochastic trend')}, so "
            f"{plural(d - rank, 'combination')} of them {'are' if d - rank > 1 else 'is'} no more "
            "than a straight line plus noise."
        )


def business_cycle(analysis: Analysis, lamb: float, latest: pd.DataFrame) -> Iterator[str]:
    yield standing(analysis, latest, "business_cycle", "long-run trend")
    yield (
        f"The business cycle is the part of the trend that {filtered_at(analysis.panel, lamb)} "
        "takes out. For an output gap to rely on, use cycle=True (mvhp gap)."
    )


def standing(analysis: Analysis, latest: pd.DataFrame, column: str, trend: str) -> str:
    """How far the series are from their trends at their latest readings."""
    gaps = latest[column].to_numpy()
    distances = latest.get("for_its_swings", latest[column]).abs().fillna(0).to_numpy()
    furthest = np.isclose(distances, distances.max())  # Series with one common trend all tie.
    k = int(furthest.argmax())
    name = shortened(analysis.panel.names, 40)[k]
    unit = "%" * bool(analysis.panel.logged[k])
    gap = float(analysis.panel.in_percent(k, gaps[k]))
    size = f"{number(abs(gap), 2)}{unit} {'below' if gap < 0 else 'above'}"
    if not gaps.any():
        return f"At the latest reading, no series is away from its {trend}, noise aside."
    if len(gaps) == 1:
        return f"At its latest reading, {name!r} is {size} its {trend}, noise aside."
    below = int((gaps < 0).sum())
    count, one = ("each", True) if below == len(gaps) else (below or "none", below < 2)
    return (
        f"At their latest readings, {count} of the {len(gaps)} series "
        f"{'is below its' if one else 'are below their'} {trend}. For its usual swings, "
        f"{name!r} is {'furthest' if furthest.sum() == 1 else 'as far as any'}: {size}."
    )


def says_little(analysis: Analysis, lamb: float | None) -> Mask:
    """Return whose trend is about as smooth as the cut-off, so that little lies between."""
    covs = analysis.parts.covs
    if lamb is None or analysis.estimate.imposed or analysis.has_cycle or "level" in covs:
        return np.zeros(analysis.parts.size, bool)
    return covs["noise"].diagonal() > lamb / 4 * covs["slope"].diagonal()


def empty_split(analysis: Analysis, lamb: float | None) -> list[InferenceWarning]:
    """Warn of the business cycles that say little."""
    names = np.array(analysis.panel.names)
    empty = says_little(analysis, lamb)
    if not empty.any():
        return []
    return [
        InferenceWarning(
            f"The business cycle of {listing(names[empty])} says little: the estimated trend is "
            "about as smooth as the cut-off, so the swings pass for noise. Use cycle=True (mvhp "
            "gap), or hpfilter."
        )
    ]


def level(count: int) -> float:
    """A test fails at 1%, or at 5% over all series if that is stricter."""
    return min(0.01, 0.05 / count)


def filtered_at(panel: Panel, lamb: float) -> str:
    period = float(cutoff_period(np.array(lamb)))
    cutoff = "" if np.isnan(period) else f" (cut-off {number(period)} {panel.calendar.noun}s)"
    return f"the HP filter at lambda {lamb:.10g}{cutoff}"


def diagnostics(analysis: Analysis, table: pd.DataFrame) -> Iterator[str]:
    names = np.array(shortened(analysis.panel.names, 30), dtype=object)
    failed = table[list(_ADVICE)] < level(len(table))
    for test, advice in _ADVICE.items():
        if failed[test].any() and not (test == "normality" and analysis.terms.tails):
            changing = test == "seasonality" and analysis.parts.periods
            text = (_CHANGING if changing else advice).format(listing(names[failed[test]]))
            is_of_lead = failed[test].iloc[analysis.parts.lead]
            has_band = analysis.has_cycle or not analysis.parts.periods
            yield Doubt(text) if is_of_lead and has_band else text
    errors = np.abs(analysis.innovations)
    far = [(errors[t, k], t, k) for k, d in enumerate(analysis.diagnoses) for t in d.outliers[:1]]
    if far and not analysis.terms.tails:
        worst = [f"{names[k]!r} in {analysis.panel.label(t)}" for _, t, k in sorted(far)[:-4:-1]]
        yield (
            "Some forecast errors are large enough to be outliers, most of all "
            f"{', '.join(worst)}. Name a one-off in outliers= (--outliers), and a lasting shift in "
            "breaks= (--breaks); both take 'auto'."
        )
    elif table["normality"].isna().all():
        yield "The sample is too short for diagnostics."
    elif not failed.any(axis=None):
        is_short = table["normality"].isna().to_numpy()
        tested = table["seasonality"][~is_short].notna().all()
        yield "The diagnostics find no serial correlation, non-normality" + (
            ", outliers or seasonality." if tested else " or outliers. Seasonality was not tested."
        )
    if 0 < table["normality"].isna().sum() < len(table):
        short = listing(names[table["normality"].isna().to_numpy()])
        yield f"There are too few values of {short} for diagnostics."
