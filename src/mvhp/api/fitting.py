"""Estimate a model and decompose the panel with it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mvhp import limits
from mvhp.analysis import Analysis
from mvhp.api import arguments
from mvhp.api.model import Model
from mvhp.api.result import Result
from mvhp.errors import (
    ConvergenceWarning,
    DataError,
    MvhpWarning,
    OptionError,
    RidgeWarning,
    listing,
)
from mvhp.estimators.estimate import Estimate
from mvhp.estimators.meta import MIN_SNR
from mvhp.estimators.recipe import METHODS, Recipe
from mvhp.panel import checks
from mvhp.panel.container import Data
from mvhp.panel.panel import Panel


def fit(
    panel: Data,
    method: str = "auto",
    *,
    log: bool = False,
    rank: int | None = None,
    noise_rank: int | None = None,
    lamb: float | Sequence[float] | None = None,
    min_snr: float = MIN_SNR,
) -> Result:
    """Estimate how smooth each trend is, and extract the trends of all series together.

    Parameters
    ----------
    panel
        Periods down and series across: a pandas, polars or Arrow frame, a Series or an array.
        Gaps may be anywhere.
    method
        ``"ml"`` (joint maximum likelihood), ``"factor"`` (common factors plus own variances),
        ``"univariate"`` (each series alone), ``"meta"`` (the paper's estimator), or ``"auto"``
        to choose among the first three.
    log
        Work on 100 times the natural log, so that cycles read as percent.
    rank
        With ``"ml"`` or ``"auto"``, the number of common trends; with ``"factor"``, of trend
        factors.
    noise_rank
        With ``"factor"``, the number of noise factors.
    lamb
        Keep the estimated components but impose these lambdas: one for all, or one each.
    min_snr
        With ``"meta"``, the least signal-noise ratio after a ridge.

    Returns
    -------
    Result

    Examples
    --------
    >>> import mvhp
    >>> result = mvhp.fit(mvhp.datasets.us_macro(), "ml", log=True)
    >>> result.converged, list(result.cycle.columns[:2])
    (True, ['GDP', 'Consumption'])
    """
    result = without_warnings(panel, recipe(method, rank, noise_rank, min_snr), log, lamb)
    arguments.warn(result.warnings)
    return result


def recipe(
    method: str, rank: int | None = None, noise_rank: int | None = None, min_snr: float = MIN_SNR
) -> Recipe:
    """The checked settings of a fit."""
    arguments.choice("method", method, METHODS)
    if rank is not None and method in ("meta", "univariate"):
        raise OptionError(f"rank does not apply to method={method!r}. Use 'ml' or 'factor'.")
    if noise_rank is not None and method != "factor":
        raise OptionError("noise_rank applies only to method='factor'.")
    return Recipe(
        "ml" if method == "auto" and rank is not None else method,
        None if rank is None else arguments.whole("rank", rank, 0),
        None if noise_rank is None else arguments.whole("noise_rank", noise_rank, 0),
        arguments.between("min_snr", min_snr, 0, math.inf, "1/14400"),
    )


def without_warnings(
    data: Data, recipe: Recipe, log: bool, lamb: float | Sequence[float] | None = None
) -> Result:
    """`fit`, with its warnings left on the result."""
    given = [] if lamb is None else np.ravel(lamb).tolist()
    lambdas = np.array([arguments.smoothing(value, None) for value in given])
    analysis = analyse(Panel.of(data, log), recipe)
    panel, estimate = analysis.panel, analysis.estimate
    model = Model._of(
        estimate, panel.columns, panel.log, panel.calendar.name if panel.calendar.unit else None
    )
    if lamb is None:
        return Result(analysis, model, replace(recipe, method=estimate.method))
    if len(lambdas) not in (1, len(panel.names)):
        raise OptionError(f"Give one lambda, or one for each of the {len(panel.names)} components.")
    model = model.with_snr(1 / lambdas)
    chosen = {key: getattr(model._estimate, key) for key in ("noise_cov", "slope_cov", "model")}
    return Result(replace(analysis, estimate=replace(estimate, imposed=True, **chosen)), model)


def analyse(panel: Panel, recipe: Recipe) -> Analysis:
    check(panel, recipe)
    estimate = recipe(panel.values)
    return Analysis(panel, estimate, tuple(_notes(panel, estimate)))


def check(panel: Panel, recipe: Recipe) -> None:
    """Refuse a panel that the method cannot estimate."""
    d = len(panel.names)
    limits.check_series(d)
    for name, rank in (("rank", recipe.rank), ("noise_rank", recipe.noise_rank)):
        arguments.whole(name, rank or 0, 0, d)
    checks.require_observations(panel, checks.LEAST_TO_FIT, "estimation")
    checks.require_variation(panel)
    if recipe.method == "ml":
        # Fewer leave no more second differences a series than it has parameters, d + 1.
        purpose = f"joint ML of {d} series"
        checks.require_observations(panel, d + 4, purpose, ", or use method='factor'")
    if recipe.method in ("ml", "meta"):
        checks.require_overlap(panel, recipe.method)
    if (
        recipe.method == "factor"
        and (recipe.rank or 0) + (recipe.noise_rank or 0) >= len(panel.values) - 2
    ):
        raise DataError(
            f"{len(panel.values)} periods are too few for so many factors. Lower the ranks."
        )
    if recipe.method != "univariate":
        checks.require_independence(panel)


def _notes(panel: Panel, estimate: Estimate) -> Iterator[MvhpWarning]:
    if not estimate.converged:
        yield ConvergenceWarning(
            f"The {estimate.method} fit stopped before it reached a maximum, so its trends may be "
            "off. Leave out very short or nearly collinear series"
            + (", or use method='factor'." if estimate.method == "ml" else ", or lower the ranks.")
        )
    if (ridge := estimate.ridge) is None:
        return
    repairs = (
        ("noise", ridge.noise, ridge.raw_noise_cov),
        ("slope", ridge.slope, ridge.raw_slope_cov),
    )
    for which, size, raw in repairs:
        if not size:
            continue
        message = f"META's {which} covariance was not positive definite, "
        message += f"so a ridge of {size:.3g} was added."
        if swamped := [panel.names[k] for k in np.flatnonzero(size > raw.diagonal())]:
            message += (
                f" That swamps the estimate: it is more than the {which} variance itself of "
                f"{listing(swamped)}, whose trends are now set by the repair and not by the data. "
                "Use method='auto', which needs no ridge."
            )
        yield RidgeWarning(message)
