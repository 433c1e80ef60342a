"""Tables ready to print, with their captions, and the templates that print them as HTML."""

import math
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from mvhp.report.typeset import Typeset
from mvhp.report.words import fixed, number, shortened

if TYPE_CHECKING:
    import jinja2

_CAPTIONS = {
    "latest": (
        "Latest readings",
        "Each series at its last date, in its own units; for a slower series, its estimated path.",
    ),
    "nowcast": (
        "Nowcast",
        "Growth is from the period before, and not at a yearly rate. Known counts the period's "
        "months (or weeks) with any data.",
    ),
    "forecast": (
        "Forecast",
        "In the data's own units, with a 95% band. Growth is in percent, on the period before and "
        "on the year.",
    ),
    "forecast_quarters": ("By quarter", "Growth is in percent, on the quarter before."),
    "forecast_years": ("By year", "One that has begun includes its known values."),
    "quality": (
        "Quality",
        "P-values of seasonality and calendar effects left in the adjusted series, and of "
        "autocorrelation and a changing variance in the residuals. The revision is how far first "
        "estimates have moved, and its ratio is to the adjusted series' usual change.",
    ),
    "series": (
        "Series",
        Typeset(
            r"The trend's share of period-to-period movement; the $\lambda$ that the series would "
            "have alone; and the cut-off, in periods: slower waves go mostly to the trend."
        ),
    ),
    "parts": ("Shocks", "The standard deviation of each part's shocks, a period."),
    "cycles": (
        "Cycles",
        "The standard deviation of each persistent cycle, its correlation with the lead series', "
        "and how far it moves when that one moves by 1.",
    ),
    "components": (
        "Components",
        Typeset(
            "Uncorrelated mixtures of the series, each filtered with its own signal-noise ratio "
            r"$\delta = 1 / \lambda$. Loadings are correlations with the series' second "
            "differences."
        ),
    ),
    "cointegration": (
        "Combinations with no stochastic trend",
        "Each is a straight line plus noise.",
    ),
    "events": (
        "Events",
        "Outliers and large shocks stay in the cycle, and breaks go into the trend. Temporary "
        "shifts fade: those that were named or searched for are among the effects.",
    ),
    "coefficients": ("Coefficients", "Of the regressors and the calendar terms."),
    "seasonality": (
        "Seasonality",
        "P-values of correlation a season apart (QS) before and after adjustment, and of equal "
        "seasonal means after it (F; for weeks and days also yearly, by month). Small ones mean "
        "seasonality.",
    ),
    "identities": ("Identities", "These series are derived, so their trends obey the same sums."),
    "indirect": (
        "Direct and indirect",
        "A total adjusted by itself, and as the sum of its adjusted parts, which is the one that "
        "counts. Growth is in percent.",
    ),
    "changes": (
        "What changed",
        "The earlier run's figure or forecast, what each cause did to it, and today's figure.",
    ),
    "judgements": (
        "Judgements",
        "What you gave, what the data alone says, and how many standard errors lie between.",
    ),
    "set_aside": ("Set aside", "These series cannot be fitted."),
    "news": ("News", "The impact of each new or revised value is its surprise times its weight."),
    "diagnostics": ("Diagnostic tests", "P-values on the standardised one-step forecast errors."),
    "smoothness": (
        "Smoothness",
        "Root mean square of the trend's second differences; less is smoother.",
    ),
    "distances": ("Distances between trends", "Root mean square of the difference."),
    "latest_cycles": ("Latest cycles", "Each series at its last observation."),
    "cycle_sizes": ("Size of the cycles", "Standard deviations."),
    "cycle_correlations": (
        "Agreement of the cycles",
        "Correlations over the dates that both cover.",
    ),
    "arima": ("ARIMA(0,2,2) models", "Behind the AMB trends."),
    "likelihoods": (
        "Fit",
        "Log-likelihoods of the second differences; of the criteria, less is better. The HP "
        "filter's is that of the likeliest model for which it is exact.",
    ),
    "ratio_tests": (
        "Likelihood-ratio tests",
        "Each of a method's restrictions. P-values are asymptotic, from the chi-square law.",
    ),
    "parameters": ("Standard errors", "Of the variances and the other parameters."),
    "tests": ("Tests", "Each rank against as many trends as series."),
    "moments": (
        "Business-cycle moments",
        "Lead k is the correlation of the series at t with the reference at t + k, and lag k with "
        "it at t - k. Standard errors, in brackets, allow for serial correlation.",
    ),
    "backtest": (
        "Track record",
        "Revisions are final less real-time gaps: their root mean square, that over the final "
        "gap's standard deviation, and their mean. Forecast errors are over a drifting random "
        "walk's, and a nowcast's is the root mean square of its error in growth. Within is the "
        "share of revisions inside their standard error, which should be about 68%. Ref. is the "
        "correlation of the real-time and the final gap with any reference. Naive is the "
        "forecast's mean error over the seasonal naive one's, and covered the share of outcomes "
        "in its 95% band.",
    ),
}
_HEADINGS: dict[str, str] = {
    "delta": Typeset(r"$\delta$"),
    "lambda": Typeset(r"$\lambda$"),
    "theta1": Typeset(r"$\theta_1$"),
    "theta2": Typeset(r"$\theta_2$"),
    "loglik": "log-likelihood",
    "aic": "AIC",
    "bic": "BIC",
    "se": "s.e.",
    "cutoff_period": "cut-off",
    "p_value": "p-value",
    "trend_se": "trend s.e.",
    "cycle_se": "s.e.",
    "revision_se": "revision",
}
_HEADINGS |= {
    "revision_ratio": "ratio",
    "autocorrelation": "autocorr.",
    "constant_variance": "variance",
    "within_revision_se": "within",
    "worst_revision": "worst",
    "worst_date": "in",
    "growth_se": "growth s.e.",
    "growth_lower": "from",
    "growth_upper": "to",
    "reestimation": "re-estimation",
    "yearly_growth": "on the year",
    "reference_real_time": "ref. then",
    "reference_final": "ref. now",
}
_PARAMETERS = {"snr": "signal-noise ratio", "cycle_ar": "cycle's coefficient"}
GAPS = ("cycle", "business_cycle", "trend_growth")
ERRORS = ("trend_se", "cycle_se", "revision_se")
_LOG_POINTS = "A series in logs is in log points here: 100 times its natural log."
_OF_LOGS = dict.fromkeys(
    (
        *("parts", "cycles", "events", "coefficients", "judgements", "news", "quality"),
        *("smoothness", "distances", "cycle_sizes", "arima", "parameters", "backtest"),
    ),
    _LOG_POINTS,
)
_OF_LOGS["latest"] = "For a series in logs, gaps, growth and their errors are in percent."
_OF_LOGS["nowcast"] = "For a series in logs, growth and its error are in percent."
_NO_P_VALUES = ("outliers", "revision", "revision_ratio", "verdict")
_MANY = 30  # rows, past which the most striking come first
_STRIKING = {"events": "t", "coefficients": "t", "news": "impact"}


class Shown(NamedTuple):
    title: str
    caption: str
    head: list[str]
    rows: list[list[str]]
    numeric: list[bool]


def shown(
    key: str,
    table: pd.DataFrame,
    width: int = 28,
    names: Sequence[str] = (),
    has_logs: bool = False,
) -> Shown:
    """Give each number the digits that its column needs, and tell each series from all others."""
    title, caption = _CAPTIONS[key]
    if "trend_growth" in table:
        caption += " Trend growth is the last period's alone, at a yearly rate."
    if has_logs and key in _OF_LOGS:
        caption += f" {_OF_LOGS[key]}"
    if len(table) > _MANY and (by := _STRIKING.get(key, "for_its_swings")) in table:
        table = table.iloc[np.argsort(-table[by].abs().to_numpy(), kind="stable")]
        caption += " The most striking come first."
    flat = table.reset_index(allow_duplicates=True)
    columns = []
    decimals = _decimals(table) if key in ("latest", "latest_cycles") else []
    in_percent = np.asarray(table.get("gaps_in", "")) == "%"
    if in_percent.all() and key == "latest":  # The caption says so.
        flat = flat.drop(columns="gaps_in")
    for name, cells in flat.items():
        values = cells.tolist()
        if name in ("series", "of"):
            known = (
                list(names) if set(values) <= set(names) else list(dict.fromkeys(map(str, values)))
            )
            short = dict(zip(known, shortened(known, width), strict=True))
            columns.append([short[str(value)] for value in values])
        elif name == "parameter":
            columns.append([_PARAMETERS.get(v, v.replace("_cov", " variance")) for v in values])
        elif key == "likelihoods" and cells.dtype.kind == "f":
            columns.append([fixed(value, 2) for value in values])
        elif key == "ratio_tests" and name == "p_value":
            columns.append(list(map(_p_value, values)))
        elif name == "equals":
            columns.append([shortened([value], 2 * width)[0] for value in values])
        elif name in ("trend_share", "sign_right", "within_revision_se"):
            columns.append(["-" if math.isnan(value) else f"{value:.0%}" for value in values])
        elif key in ("diagnostics", "seasonality", "quality") and name not in _NO_P_VALUES:
            columns.append(list(map(_p_value, values)))
        elif key == "backtest" and name not in (
            "method",
            "dates",
            "revision",
            "bias",
            "worst_date",
            "worst_revision",
            "nowcast",
        ):
            columns.append([fixed(value, 2) for value in values])
        elif key == "changes" and cells.dtype.kind == "f":
            columns.append([fixed(value, _change_decimals(table)) for value in values])
        elif key.startswith(("forecast", "indirect")) and cells.dtype.kind == "f":
            is_percent = "growth" in name
            columns.append([fixed(v, 1) if is_percent else number(v, 5) for v in values])
        elif name in ("for_its_swings", "t", "distance"):
            columns.append([fixed(value, 1) for value in values])
        elif decimals and cells.dtype.kind == "f":
            is_small = key == "latest_cycles" or name in GAPS + ERRORS
            places = np.where(in_percent & is_small, 2, decimals).tolist()
            columns.append(list(map(fixed, values, places)))
        else:
            digits = 6 if name in ("loglik", "value", "expected", "level") and key != "parts" else 3
            columns.append([number(value, digits) for value in values])
    head = [_HEADINGS.get(name, name.replace("_", " ")) for name in flat]
    numeric = [
        k > 0 and (dtype.kind in "fiu" or key == "moments") for k, dtype in enumerate(flat.dtypes)
    ]
    return Shown(title, caption, head, [list(row) for row in zip(*columns, strict=True)], numeric)


def template(name: str) -> "jinja2.Template":
    return _environment().get_template(name)


@cache
def _environment() -> "jinja2.Environment":
    import jinja2

    loader = jinja2.PackageLoader("mvhp.report")
    return jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)


def _p_value(p: float) -> str:
    return "<0.001" if p < 0.001 else fixed(p, 3)


def _change_decimals(changes: pd.DataFrame) -> int:
    """Return two decimals, but fewer for large levels and more for tiny ones."""
    largest = changes[["earlier", "now"]].abs().max(axis=None)
    digits = math.floor(math.log10(largest)) if largest > 0 else 0
    return max(min(4 - digits, max(2, 1 - digits)), 0)


def _decimals(latest: pd.DataFrame) -> list[int]:
    """For each series: five digits of its level, and at least two of its largest cycle or error."""
    sizes = latest.select_dtypes(float).abs().drop(columns="for_its_swings", errors="ignore")
    if "data" in sizes and "gaps_in" in latest:
        sizes.loc[latest["gaps_in"] == "%", sizes.columns.isin(GAPS + ERRORS)] = np.nan
    level = sizes.max(axis=1)
    small = sizes.filter(regex="cycle|_se").max(axis=1)
    digits = level / (1e4 if "data" in sizes else 1e2)
    unit = np.fmin(digits, small.where(small > level / 1e6) / 10).where(level > 0, 1)
    return (-np.floor(np.log10(unit))).clip(0, 20).astype(int).tolist()
