"""The likelihoods of the methods that are one model, the paper's, under different restrictions."""

from typing import NamedTuple

import numpy as np
from scipy import special

from mvhp.core.arrays import symmetric
from mvhp.engines.posterior import Posterior
from mvhp.evaluation.methods import MethodTrends, kind
from mvhp.model.parts import Parts
from mvhp.results import criteria
from mvhp.results.analysis import Analysis

# Of these, each first is the second with restrictions that lie inside its parameter space.
_NESTED = (("hp", "ml"), ("univariate", "ml"))


class Fit(NamedTuple):
    """How well a method's model fits, and at what price."""

    loglik: float
    parameters: int
    aic: float
    bic: float


class RatioTest(NamedTuple):
    """A likelihood-ratio test of one method's restrictions."""

    restricted: str
    against: str
    statistic: float
    df: int
    p_value: float


def fits(compared: MethodTrends) -> dict[str, Fit]:
    """Return the fit of each method whose likelihood is that of the second differences."""
    analyses = {
        name: analysis
        for name, analysis in compared.analyses.items()
        if analysis.parts.is_paper and not analysis.terms.tails
    }
    counted = {
        name: (analysis.loglik, criteria.parameter_count(analysis))
        for name, analysis in analyses.items()
    }
    if not analyses:
        return {}
    any_analysis = next(iter(analyses.values()))
    for name in compared.trends:
        if kind(name) == "hp" and (fit := _of_fixed_filter(compared, name, any_analysis)):
            counted[name] = fit
    log_periods = float(np.log(criteria.periods(any_analysis)))
    return {
        name: Fit(loglik, count, -2 * loglik + 2 * count, -2 * loglik + log_periods * count)
        for name, (loglik, count) in counted.items()
    }


def ratio_tests(fits: dict[str, Fit]) -> list[RatioTest]:
    """Return a test for each pair of nested models.

    META has the parameters of joint ML, and a factor model lies on a boundary, where the statistic
    is not chi-square. So neither has a test.
    """
    by_kind = {kind(name): fit for name, fit in fits.items()}
    nested = [*_NESTED, ("hp", "univariate")] if _is_one_series(by_kind) else _NESTED
    tests = []
    for restricted, free in nested:
        if not {restricted, free} <= by_kind.keys():
            continue
        df = by_kind[free].parameters - by_kind[restricted].parameters
        statistic = max(2 * (by_kind[free].loglik - by_kind[restricted].loglik), 0)
        if df > 0:
            p_value = float(special.chdtrc(df, statistic))
            tests.append(RatioTest(restricted, free, statistic, df, p_value))
    return tests


def _is_one_series(fits: dict[str, Fit]) -> bool:
    return "hp" in fits and fits["hp"].parameters == 1


def _of_fixed_filter(
    compared: MethodTrends, name: str, analysis: Analysis
) -> tuple[float, int] | None:
    """Return the best log-likelihood of the models that the HP filter is exact for, and its count.

    Their slope covariance is the noise's over lambda. For a complete panel the likeliest noise
    covariance is the sum of the data's products with the cycle, over the number of differences.
    """
    y = compared.panel.values
    periods, d = y.shape
    is_plain = analysis.y.shape == y.shape and not analysis.sample.unknown_counts.any()
    if compared.lamb is None or not is_plain or analysis.specification.identities:
        return None
    cycle = compared.cycles[name]
    bends = np.diff(compared.trends[name], 2, axis=0)
    # That sum, in a form that is free of the data's level.
    noise = symmetric(cycle.T @ cycle + compared.lamb * bends.T @ bends) / (periods - 2)
    if np.linalg.matrix_rank(np.corrcoef(cycle.T).reshape(d, d)) < d:
        return None
    parts = Parts.paper(noise, noise / compared.lamb)
    return float(Posterior(analysis.sample, parts).loglik), d * (d + 1) // 2
