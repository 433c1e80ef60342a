"""Standard errors and intervals of a fit's parameters, by formula or by the bootstrap."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mvhp import limits, threads
from mvhp.core.arrays import Array
from mvhp.errors import InferenceWarning, MvhpError, MvhpWarning, OptionError, listing
from mvhp.inference import asymptotic, bootstrap
from mvhp.inference.parameters import Uncertainty, parameters
from mvhp.model.parts import Parts
from mvhp.results.analysis import Analysis
from mvhp.specification import arguments

_TO_BOOTSTRAP = "Use the bootstrap: inference('bootstrap'), or --bootstrap 200."


class Request(NamedTuple):
    """The arguments of `Result.inference`."""

    method: str
    level: float
    draws: int
    seed: int | None
    n_jobs: int | None


@dataclass(frozen=True, kw_only=True, eq=False)
class ParameterErrors:
    """How well the data pins down each parameter."""

    analysis: Analysis
    level: float
    by_parameter: dict[str, Uncertainty]
    notes: tuple[MvhpWarning, ...] = ()
    refits: list[Parts] | None = None  # the bootstrap's
    n_jobs: int | None = None

    @property
    def method(self) -> str:
        """Either "asymptotic" or "bootstrap"."""
        return "asymptotic" if self.refits is None else "bootstrap"

    @cached_property
    def widened_trend_se(self) -> Array:
        """The trend's standard error, with the uncertainty of the parameters added."""
        if self.refits is None:
            raise MvhpError(f"Only the bootstrap widens the bands. {_TO_BOOTSTRAP}")
        analysis = self.analysis
        added = bootstrap.parameter_variance(analysis.posterior, self.refits, self.n_jobs)
        return np.sqrt(analysis.trend_se**2 + added[: len(analysis.y)])


def infer(analysis: Analysis, request: Request) -> ParameterErrors:
    """Return the errors by the requested method; under "auto", by formula where there is one."""
    method = arguments.choice("method", request.method, ("auto", "asymptotic", "bootstrap"))
    level = arguments.between("level", request.level, 0, 1, 0.95)
    model = analysis.specification.model
    if model is None or analysis.estimate.imposed:
        raise OptionError(
            "These parameters were given, not estimated, so they have no standard errors. "
            "Ask for those of a fit without lamb= (--lambda)."
        )
    if method == "asymptotic" or (method == "auto" and not _lacks_formula(analysis)):
        return _by_formula(analysis, level)

    parts = analysis.parts
    draws = arguments.whole("draws", request.draws, 2)
    limits.check_cells(draws, parts.size**2, "The bootstrap")
    sample = replace(analysis.sample, judgements=())
    seed = arguments.seed(request.seed)
    refits = bootstrap.refit(
        sample, parts, replace(model, search=False), draws, seed, request.n_jobs
    )
    return ParameterErrors(
        analysis=analysis,
        level=level,
        by_parameter=bootstrap.uncertainty(parts, refits, level, len(sample.y)),
        refits=refits,
        n_jobs=request.n_jobs,
    )


def _by_formula(analysis: Analysis, level: float) -> ParameterErrors:
    y = analysis.y
    doubt = ""
    obstacle = _lacks_formula(analysis) or asymptotic.obstacle(analysis.estimate, len(y))
    if obstacle:
        by_parameter = {
            name: Uncertainty(value, *np.full((3, *value.shape), np.nan))
            for name, value in parameters(analysis.parts).items()
        }
        doubt = f"Asymptotic standard errors do not hold here: {obstacle}."
    else:
        limits.check_cells(asymptotic.cosines(len(y)), y.shape[1] ** 2, "The sandwich")
        tails = analysis.terms.tails
        if tails:
            y = asymptotic.discounted(y, analysis.trend, analysis.sample.scales)
        with threads.single():
            by_parameter = asymptotic.uncertainty(y, analysis.estimate, level, tails)
        tied = np.flatnonzero(np.isnan(by_parameter["snr"].se)) + 1
        if len(tied):
            doubt = (
                f"The signal-noise ratios of components {listing(tied)} may be repeated ratios, "
                "for which asymptotic standard errors do not hold."
            )
    notes = (InferenceWarning(f"{doubt} {_TO_BOOTSTRAP}"),) if doubt else ()
    return ParameterErrors(analysis=analysis, level=level, by_parameter=by_parameter, notes=notes)


def _lacks_formula(analysis: Analysis) -> str | None:
    """Return why the fit has no asymptotic formula, if it has none."""
    estimate = analysis.estimate
    if not estimate.parts.is_paper:
        return "the model has more parts than the paper's"
    if analysis.sample.unknown_counts.any():
        return "the panel has missing values, events or regressors"
    d = estimate.parts.size
    is_restricted = estimate.method == "factor" or estimate.ranks.get("slope", d) < d
    if is_restricted or analysis.specification.identities:
        return "the covariances are restricted in rank, which puts them on a boundary"
    return None
