"""Every prior, with its unit and its reason.

Plain maximum likelihood cannot tell a slow cycle from a bending trend: the slope's variance jumps
to zero or swallows the cycle. Beside a cycle, a series' unit is the standard deviation of its
annual change. Durations are in years, so that a prior means the same at every frequency.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mvhp.core.arrays import Array, Mask
from mvhp.estimators.parameter_space import ParameterSpace
from mvhp.estimators.prior_terms import (
    AwayFromZero,
    Bound,
    LogNormal,
    Normal,
    NormalSum,
    Persistence,
    PriorTerm,
    RatioToCycle,
)
from mvhp.estimators.specification import ModelSpecification
from mvhp.model import real_roots
from mvhp.model.common_cycle import INDICATOR, CommonLoadings, lags_of
from mvhp.model.common_fading import FadingLoadings
from mvhp.model.own_cycles import OwnRoots
from mvhp.model.real_roots import RealRoots
from mvhp.model.shrinkage import EffectSizes
from mvhp.model.specification import CycleSpecification, PartsSpecification
from mvhp.model.trend import WALK_SLOPE_KEPT

# Standard deviations of the priors, in logs.
_TIGHT = 0.15  # within about 15%: for what decides between trend and cycle
_FIRM = 0.3  # within about 30%: for what the data cannot tell
_WEAK = 1.0  # within a factor of three: the data decides, and the prior keeps it off zero
_VAGUE = 1.5

# The years in which annual trend growth drifts by one unit. For GDP that is about half a point in a
# decade, as official estimates of potential growth show.
SMOOTHNESS = 60.0
# The units by which level shocks move a trend in a year: a sixth of the annual change's variance.
_LEVEL_SHOCKS = 0.4

# Beside a common cycle. The values were chosen on the gaps of 14 European countries and of the US.
# The size of the cycle's own annual change, in units, as GDP's tends to have it. The lead's trend
# has its priors in ratios to that size, so a calm or a wild early decade does not set them.
_CYCLE_SIZE = 0.6
# The multiple of it by which level shocks move potential in a year. Half of a recession lasts.
_POTENTIAL_LEVEL_SHOCKS = 0.9
# The units by which they move any other series that grows. What the series share goes to the
# cycle, so less is left for their trends.
_OTHER_LEVEL_SHOCKS = 0.2
# The units by which a walk's level moves in a year, and the size of its slope in units a year. For
# unemployment they let the natural rate move by two or three points in a decade, as Europe's has.
_WALK_LEVEL_SHOCKS = 0.7
_WALK_SLOPE = 0.18
# The sum of the loadings of a walk that goes with the cycle, and its standard deviation: Okun's law
# in the series' units. The sign is that of the correlation of annual changes with the lead's. It is
# in doubt where that is within about the third value of zero.
_OKUN = 1.2
_OKUN_SD = 0.2
_WEAK_CORRELATION = 0.2

# The sizes of shocks that macroeconomic series tend to have. Those of cycles are for a quarter.
_NOISE = 0.05
_COMMON_CYCLE_SHOCKS = 0.35
_FADING_SHOCKS = 0.11
_OWN_CYCLE_SHOCKS = 0.2
# A walk's own cycle is held smaller, or it would take a whole depression.
_WALK_CYCLE_SHOCKS = 0.12
_WALK_CYCLE_SD = 0.5
_SEASONAL_SHOCKS = 0.01
# A slower series' means hide its noise, so its prior is firmer, and is that of monthly series.
_UNSEEN_NOISE = 0.1
_UNSEEN_NOISE_SD = 0.5

# Of the logits of a cycle's roots. The first stays near its bound, and the data sets the second.
_ROOTS_SD = np.array([1.0, 2.0])
# Of a series' loading, where the lead's is one. A slower series cannot tell one lag from another.
_LOADING_SD = 1.0
_UNSEEN_LAG_SD = 0.2
# Of its loading on the part that fades, around the sum of those on the cycle.
_FADING_LOADING_SD = 0.3

# Of similar cycles: that of an AR(1) with a half-life of 19 months, as in the common cycle's bound.
_PERSISTENCE = 2.5


class _Size(NamedTuple):
    """The log-normal prior of a shock's standard deviation."""

    monthly_median: float
    power: float  # The median grows with the length of a period, by this power of it.
    sd: float


# A series by itself has another unit, the size of its surprises (`separate_series.unit`). The
# values were chosen on half of 24 official adjustments and of 364 series of the M3 competition.
_SEPARATE = {
    # These three have like shares of a surprise. Noise varies most between kinds of data.
    "noise": _Size(0.4, 0, _VAGUE),
    "level": _Size(0.3, 0, _WEAK),
    "fading": _Size(0.4, 0, _WEAK),
    # A slope that moves more would extend the last wiggle in every forecast.
    "slope": _Size(0.035, 0.5, _WEAK),
    # A season changes over five to ten years. A firmer prior follows the offices more closely,
    # and a weaker one forecasts better.
    "seasonal": _Size(0.04, 1, 0.7),
    "waves": _Size(0.04, 1, _WEAK),
}
# Most series have no calendar effect to speak of, and a real one soon overrules this prior.
_CALENDAR_EFFECT = 0.03
# A series that mostly stands still would take every variance to zero. This floor under its noise,
# with this standard deviation in logs, keeps the model regular.
_LEAST_NOISE = 0.01
_FLOOR_SD = 0.1


def trend_shocks(specification: PartsSpecification) -> dict[str, float]:
    """Return the prior medians of the standard deviations of a smooth trend's shocks."""
    year = specification.year
    return {
        "slope": (specification.smoothness * year * specification.periods_per_year**2) ** -0.5,
        "level": _LEVEL_SHOCKS * year**-0.5,
    }


def of_common_cycle(
    specification: PartsSpecification, space: ParameterSpace, correlations: Array
) -> list[PriorTerm]:
    """Return the priors of the model with a common cycle.

    The ``correlations`` are those of each series' annual changes with the lead's.
    """
    cycle = specification.common_cycle
    assert cycle is not None
    from_quarter = np.sqrt(min(4 / specification.periods_per_year, 4))
    own_shocks = np.where(cycle.walks, _WALK_CYCLE_SHOCKS, _OWN_CYCLE_SHOCKS)
    own_sd = np.where(cycle.walks, _WALK_CYCLE_SD, _WEAK)
    noise = Normal(
        "noise.log_sd",
        mean=np.log(np.where(cycle.slower, _UNSEEN_NOISE, _NOISE)),
        sd=np.where(cycle.slower, _UNSEEN_NOISE_SD, _WEAK),
    )
    terms: list[PriorTerm] = [
        noise,
        *_of_trends(specification, space),
        Normal("seasonal.log_sd", np.log(_SEASONAL_SHOCKS), _VAGUE),
        Normal("waves.log_sd", np.log(_SEASONAL_SHOCKS), _VAGUE),
        Normal("own.log_sd", np.log(own_shocks * from_quarter), own_sd),
        Normal(OwnRoots.NAME, real_roots.START, _ROOTS_SD),
        Normal(CommonLoadings.LOG_SD, np.log(_COMMON_CYCLE_SHOCKS * from_quarter), _VAGUE),
        Normal(CommonLoadings.ROOTS, real_roots.START, _ROOTS_SD),
        Normal(FadingLoadings.LOG_SD, np.log(_FADING_SHOCKS * from_quarter), _FIRM),
        *_of_loadings(cycle, specification.periods_per_year, correlations),
    ]
    return _over(space, terms)


def _of_trends(specification: PartsSpecification, space: ParameterSpace) -> Iterator[PriorTerm]:
    """Yield the priors of the trends' shocks beside a common cycle."""
    cycle = specification.common_cycle
    assert cycle is not None
    per_year = specification.periods_per_year
    is_potential = (np.arange(space.size) == cycle.lead) & ~cycle.walks
    walk_slope = _WALK_SLOPE / per_year * np.sqrt(1 - WALK_SLOPE_KEPT ** (2 / per_year))
    # Indicators that grow would make the cycle theirs, if the lead could shed its own as shocks to
    # its level. A slower lead needs them all the same, for what the faster series miss.
    grows_beside = (cycle.roles == INDICATOR) & ~cycle.walks
    rivals = 0 if cycle.slower[cycle.lead] else int(grows_beside.sum())
    potential = _POTENTIAL_LEVEL_SHOCKS * _CYCLE_SIZE / (1 + rivals)
    yearly_level = np.select(
        [cycle.walks, is_potential], [_WALK_LEVEL_SHOCKS, potential], _OTHER_LEVEL_SHOCKS
    )
    medians = {
        "slope.log_sd": np.where(cycle.walks, walk_slope, trend_shocks(specification)["slope"]),
        "level.log_sd": yearly_level / np.sqrt(per_year),
    }
    sds = np.where(is_potential, np.inf, _TIGHT)
    roots = RealRoots(per_year, np.ones(2, bool))
    for name, median in medians.items():
        yield Normal(name, np.log(median), sds)
        if name in space.places and space.free[space.places[name]][is_potential].any():
            yield RatioToCycle(name, cycle.lead, median[cycle.lead] / _CYCLE_SIZE, _TIGHT, roots)


def _of_loadings(
    cycle: CycleSpecification, per_year: float, correlations: Array
) -> Iterator[PriorTerm]:
    """Yield the priors of each series' loadings on the common cycle and on the part that fades."""
    d = len(cycle.roles)
    sds = np.full((d, len(lags_of(per_year))), _LOADING_SD)
    sds[cycle.slower, 1:] = _UNSEEN_LAG_SD
    centres = np.zeros(sds.shape)
    centres[cycle.lead, 0] = 1
    yield Normal(CommonLoadings.LOADINGS, centres, sds)

    # The mean and the standard deviation of a mixture of the two signs.
    expected_sign = np.tanh(correlations / _WEAK_CORRELATION)
    okun_sd = np.sqrt(_OKUN_SD**2 + _OKUN**2 * (1 - expected_sign**2))
    tells_slack = cycle.walks & (np.arange(d) != cycle.lead)
    okun_sd = np.where(tells_slack, okun_sd, np.inf)
    yield NormalSum(CommonLoadings.LOADINGS, _OKUN * expected_sign, okun_sd)

    fading_sd = np.full(d, _FADING_LOADING_SD)
    yield NormalSum(FadingLoadings.LOADINGS, 0.0, fading_sd, less=CommonLoadings.LOADINGS)


def of_separate_series(specification: PartsSpecification, space: ParameterSpace) -> list[PriorTerm]:
    """Return the priors of the structural model of one series."""
    months = 12 / specification.periods_per_year
    terms: list[PriorTerm] = [
        Normal(f"{shock}.log_sd", np.log(size.monthly_median * months**size.power), size.sd)
        for shock, size in _SEPARATE.items()
    ]
    terms.append(Bound("noise.log_sd", np.log(_LEAST_NOISE), _FLOOR_SD, side=-1))
    terms.append(Normal(EffectSizes.NAME, np.log(_CALENDAR_EFFECT), _VAGUE))
    return _over(space, terms)


def of_similar_parts(
    specification: PartsSpecification, space: ParameterSpace, has_season: Mask
) -> list[PriorTerm]:
    """Return the priors of the paper's model with further parts, by any method but joint ML."""
    terms: list[PriorTerm] = [
        AwayFromZero("seasonal.own_sd", has_season),
        AwayFromZero("waves.own_sd", has_season),
    ]
    if specification.has_cycle:
        for shock, median in trend_shocks(specification).items():
            terms.append(LogNormal(f"{shock}.own_sd", median, _FIRM))
        terms.append(Persistence(_PERSISTENCE, _FIRM, specification.periods_per_year))
    else:
        terms.append(AwayFromZero("slope.own_sd", np.ones(space.size, bool)))
    return _over(space, terms)


def means(space: ParameterSpace, terms: list[PriorTerm]) -> Array:
    """Return the vector in which each parameter with a normal prior is at its mean."""
    normal = {term.parameter: term.mean for term in terms if isinstance(term, Normal)}
    return space.vector(normal, rest=space.start)


def described(model: ModelSpecification) -> tuple[list[str], str]:
    """Return the model's priors in words, and why it has them."""
    parts = model.parts
    if model.method in ("ml", "meta") or (parts is None and model.method == "univariate"):
        return [], "this estimator uses the data alone"
    if parts and parts.separate:
        assumptions = [
            "noise, level shocks and the part that fades are of like size",
            "growth and any season change slowly",
        ]
        return assumptions, "they steady a short sample, and a long one overrules them"
    if parts is None or not parts.has_cycle:
        reason = "the likelihood alone would put some at zero by chance"
        return ["no variance of a slope or a season is zero"], reason
    smooth = (
        f"trend growth takes {parts.smoothness:g} years or so to drift as far as a series' yearly "
        "growth varies (smoothness=)"
    )
    half_life = f"{real_roots.HALF_LIVES[0]:.1f} years"
    if parts.common_cycle:
        cycle = (
            f"a gap's half-life is at most {half_life}; lasting shocks move the lead's trend about "
            "as much as its cycle moves; a series without growth follows the cycle as by Okun's law"
        )
    else:
        cycle = f"the cycle is about as persistent as an AR(1) with a half-life of {half_life}"
    return [smooth, cycle], "the data alone cannot tell a slow cycle from a bending trend"


def _over(space: ParameterSpace, terms: list[PriorTerm]) -> list[PriorTerm]:
    """Return the terms whose parameters the model has."""
    return [term for term in terms if term.parameter in space.places]
