"""Information criteria."""

import numpy as np

from mvhp.results.analysis import Analysis


def akaike(analysis: Analysis) -> float:
    """Return Akaike's criterion; less is better."""
    return -2 * analysis.loglik + 2 * parameter_count(analysis)


def schwarz(analysis: Analysis) -> float:
    """Return Schwarz's criterion; less is better."""
    return float(-2 * analysis.loglik + np.log(periods(analysis)) * parameter_count(analysis))


def periods(analysis: Analysis) -> int:
    """Count the periods with data that are left after differencing."""
    parts = analysis.parts
    lost = max(len(parts.unit_roots(series)) for series in range(parts.size))
    return max(int(analysis.sample.seen.any(axis=1).sum()) - lost, 1)


def parameter_count(analysis: Analysis) -> int:
    """Count the estimated parameters, the coefficients, and one size for each outlier."""
    outliers = analysis.terms.marks(analysis.panel).outliers
    return analysis.estimate.parameter_count + len(analysis.effect_list) + int(outliers.sum())
