"""Refuse, before any fitting, a panel from which a model cannot be estimated."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from mvhp import limits
from mvhp.errors import DataError, OptionError
from mvhp.estimators.specification import ModelSpecification
from mvhp.model.specification import PartsSpecification, shared_out
from mvhp.panel import checks
from mvhp.panel.panel import Panel
from mvhp.specification import arguments, seasons
from mvhp.specification.options import Options
from mvhp.specification.terms import Terms

# A cycle needs so many years, about one upswing; but no fewer and no more than these periods.
_CYCLE_YEARS = 4
_CYCLE_PERIODS = (12, 48)


def least_observations(panel: Panel, options: Options) -> int:
    """Return the number of values that each series needs."""
    periods = seasons.periods(panel.on_weekdays(), options.seasonal)
    return max(checks.LEAST_TO_FIT, seasons.least_observations(periods))


def check_options(panel: Panel, options: Options, regressors: Panel | None) -> None:
    """Refuse options that do not suit this panel."""
    d = len(panel.names)
    if options.totals:
        checks.require_positive(panel)
    if options.calendar_regressors and not regressors:
        raise OptionError("calendar_regressors= marks some of the regressors=. Give those too.")
    if options.lamb is not None and len(options.lambdas) not in (1, d):
        raise OptionError(f"Give one lambda, or one for each of the {d} series.")


def check_panel(
    panel: Panel, model: ModelSpecification, slower: Sequence[int] = (), by_series: bool = False
) -> None:
    """Refuse a panel that the method cannot estimate. ``by_series``, memory is no limit."""
    periods, d = panel.values.shape
    limits.check_series(d)
    for option, covariance in (("rank", "slope"), ("noise_rank", "noise")):
        arguments.whole(option, model.ranks.get(covariance, 0), 0, d)
    if model.parts:
        _check_length(panel, model.parts, slower)
        at_once = 1 if by_series or not model.linked else d
        limits.check_parts(periods, at_once, shared_out(model.periods, periods)["seasons"] or 1)
    checks.require_observations(panel, checks.LEAST_TO_FIT, "estimation")
    checks.require_variation(panel)
    if model.method == "ml":
        # Fewer leave no more second differences a series than it has parameters, d + 1.
        purpose = f"joint ML of {d} series"
        checks.require_observations(panel, d + 4, purpose, ", or use method='factor'")
    if model.method in ("ml", "meta"):
        checks.require_overlap(panel, model.method)
        checks.require_independence(panel, model.method)
    if model.method == "factor" and sum(model.ranks.values()) >= periods - 2:
        raise DataError(f"{periods} periods are too few for so many factors. Lower the ranks.")


def check_to_forecast(panel: Panel, model: ModelSpecification) -> None:
    """Refuse a panel that is too large or too short. The priors see to all else."""
    periods, d = panel.values.shape
    limits.check_series(d)
    limits.check_parts(periods, 1, shared_out(model.periods, periods)["seasons"] or 1)
    checks.require_observations(panel, checks.LEAST_TO_FILTER, "a forecast")


def check_sample(
    panel: Panel,
    terms: Terms,
    regressors: Panel | None,
    model: ModelSpecification,
    to_forecast: bool,
) -> None:
    """Refuse terms that leave too few values, or whose effects cannot be told apart."""
    sample, effects = terms.sample(panel, regressors)
    if sample.y is not panel.values:
        left = replace(panel, values=sample.y)
        remedy = ", or name fewer outliers"
        least = checks.LEAST_TO_FILTER if to_forecast else checks.LEAST_TO_FIT
        checks.require_observations(left, least, "estimation", remedy)
        if not to_forecast:
            checks.require_variation(left)
    seasonal = model.parts.seasonal(sample) if model.parts else {}
    has_season = seasonal.get("has_season", np.ones(len(panel.names), bool))
    flat = np.ones(len(effects), bool)
    if model.is_separate:
        has_season = np.array(model.has_season)
        flat = np.array([not effect.term for effect in effects], bool)
    names = [effect.name for effect in compress(effects, flat)]
    checks.require_identified(panel, sample.with_effects(flat), names, model.periods, has_season)


def _check_length(panel: Panel, parts: PartsSpecification, slower: Sequence[int]) -> None:
    faster = np.setdiff1d(range(len(panel.names)), slower).astype(np.intp)
    if len(faster):
        seasons.require_length(panel.select(faster) if slower else panel, parts.periods)
    least = int(np.clip(round(_CYCLE_YEARS * parts.periods_per_year), *_CYCLE_PERIODS))
    with_data = int((~np.isnan(panel.values)).any(axis=1).sum())
    if parts.has_cycle and with_data < least:
        raise DataError(
            f"Too few periods for a cycle: it needs at least {least}, and the data has "
            f"{with_data}. Use a longer sample, or the classic filter, hpfilter (mvhp hp)."
        )
