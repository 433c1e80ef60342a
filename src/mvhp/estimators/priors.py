"""The priors that steady a model with a cycle, stated once, in years.

Plain maximum likelihood cannot tell a slow cycle from a bending trend: the slope's variance jumps
to zero or swallows the cycle. Each prior is normal in the log of its quantity. A series' *swing* is
the standard deviation of its change over a year, and the estimator works in units of it.
"""

from mvhp.estimators.specification import ModelSpecification

SPREAD = 0.3  # of each log


def described(model: ModelSpecification) -> tuple[list[str], str]:
    """Return the model's priors in words, and why it has them."""
    parts = model.parts
    if model.method in ("ml", "meta") or (parts is None and model.method == "univariate"):
        return [], "this estimator uses the data alone"
    if parts is None or not parts.has_cycle:
        return ["no variance of a slope or a season is zero"], "the likelihood says so by chance"
    smooth = (
        f"trend growth takes {parts.smoothness:g} years or so to drift as far as a series' yearly "
        "growth varies (smoothness=)"
    )
    if parts.common_cycle:
        cycle = "a gap's half-life is at most 1.6 years"
    else:
        cycle = "the cycle is about as persistent as an AR(1) with a half-life of 19 months"
    return [smooth, cycle], "the data alone cannot tell a slow cycle from a bending trend"
