"""Standard errors and intervals for a fitted model, with their labels."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from mvhp import limits, progress, threads
from mvhp.api import labelled
from mvhp.core.arrays import Array
from mvhp.errors import InferenceWarning, MvhpError, MvhpWarning, OptionError, listing
from mvhp.inference import asymptotic, bootstrap
from mvhp.inference.parameters import Uncertainty, parameters
from mvhp.model.parts import Parts
from mvhp.panel.container import Data
from mvhp.report.text import summaries
from mvhp.report.text.summary import Summary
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
    progress: bool


@dataclass(frozen=True, repr=False, eq=False)
class Inference:
    """How well the data pins down a model's parameters. Made by `Result.inference`.

    NaN stands where the asymptotics do not hold, and ``warnings`` says why.

    Examples
    --------
    >>> import mvhp
    >>> model = mvhp.Model([[1, 0.5], [0.5, 1]], [[0.5, 0], [0, 0.02]])
    >>> errors = mvhp.fit(model.simulate(1000, seed=1).data, "ml").inference()
    >>> lower, upper = errors.interval("noise_cov")
    >>> bool(lower[0, 1] < 0.5 < upper[0, 1])
    True
    """

    method: str
    level: float
    warnings: tuple[MvhpWarning, ...]
    _parts: dict[str, Uncertainty]
    _analysis: Analysis
    _refits: list[Parts] | None = None
    _n_jobs: int | None = None

    @property
    def noise_cov_se(self) -> Data:
        return self.se("noise_cov")

    @property
    def slope_cov_se(self) -> Data:
        return self.se("slope_cov")

    @property
    def snr_se(self) -> Data:
        return self.se("snr")

    @property
    def trend_se(self) -> Data:
        """The trend's standard error with the uncertainty of the parameters added."""
        return self._analysis.panel.wrap(self._widened_se)

    def se(self, parameter: str) -> Data:
        """Of a covariance such as noise_cov; or of snr, cycle_ar, theta1, theta2 or omega."""
        return self._labelled(self._part(parameter).se)

    def interval(self, parameter: str) -> tuple[Data, Data]:
        """The lower and upper bounds; see `se`."""
        part = self._part(parameter)
        return self._labelled(part.lower), self._labelled(part.upper)

    def to_frame(self) -> pd.DataFrame:
        """One row a parameter: its estimate, standard error and interval."""
        names = np.array(self._analysis.panel.names, dtype=object)
        tables = []
        for name, part in self._parts.items():
            kept = np.ones(part.se.shape, dtype=bool)
            where = np.nonzero(
                kept if name.startswith("theta") or kept.ndim == 1 else np.triu(kept)
            )
            noun = {"snr": "component", "cycle_ar": "lag"}.get(name)
            row = [f"{noun} {k + 1}" for k in where[0]] if noun else names[where[0]]
            labels = {"parameter": name, "row": row, "column": "" if noun else names[where[1]]}
            tables.append(pd.DataFrame(labels | {k: v[where] for k, v in part._asdict().items()}))
        return pd.concat(tables, ignore_index=True)

    def summary(self) -> Summary:
        """The variances and signal-noise ratios, with their intervals."""
        draws = None if self._refits is None else len(self._refits)
        return summaries.of_inference(self.to_frame(), self.level, draws, self.warnings)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().to_html()

    @cached_property
    def _widened_se(self) -> Array:
        if self._refits is None:
            raise MvhpError(f"Only the bootstrap widens the bands. {_TO_BOOTSTRAP}")
        analysis = self._analysis
        added = bootstrap.parameter_variance(analysis.posterior, self._refits, self._n_jobs)
        return np.sqrt(analysis.trend_se**2 + added[: len(analysis.y)])

    def _part(self, parameter: str) -> Uncertainty:
        return self._parts[arguments.choice("parameter", parameter, list(self._parts))]

    def _labelled(self, values: Array) -> Data:
        return (
            values.copy()
            if values.ndim == 1
            else labelled.square(values, self._analysis.panel.columns)
        )


def widened_se(found: Inference) -> Array:
    """`Inference.trend_se` on the panel's own calendar."""
    return found._widened_se


def infer(analysis: Analysis, request: Request) -> Inference:
    method = arguments.choice("method", request.method, ("auto", "asymptotic", "bootstrap"))
    level = arguments.between("level", request.level, 0, 1, 0.95)
    model = analysis.specification.model
    if model is None or analysis.estimate.imposed:
        raise OptionError(
            "These parameters were given, not estimated, so they have no standard errors. "
            "Ask for those of a fit without lamb= (--lambda)."
        )
    y = analysis.y
    estimate = analysis.estimate
    no_formula = _no_formula(analysis)
    if method == "bootstrap" or (method == "auto" and no_formula):
        draws = arguments.whole("draws", request.draws, 2)
        limits.check_cells(draws, y.shape[1] ** 2, "The bootstrap")
        again = replace(model, search=False)
        seed = arguments.seed(request.seed)
        with progress.shown(request.progress):
            refits = bootstrap.refit(
                replace(analysis.sample, judgements=()),
                estimate.parts,
                again,
                draws,
                seed,
                request.n_jobs,
            )
        parts = bootstrap.uncertainty(estimate.parts, refits, level)
        return Inference("bootstrap", level, (), parts, analysis, refits, request.n_jobs)

    reason = no_formula or asymptotic.obstacle(estimate, len(y))
    if reason:
        values = parameters(estimate.parts).items()
        parts = {name: Uncertainty(v, *np.full((3, *v.shape), np.nan)) for name, v in values}
        notes = [f"Asymptotic standard errors do not hold here: {reason}."]
    else:
        limits.check_cells(asymptotic.cosines(len(y)), y.shape[1] ** 2, "The sandwich")
        with threads.single():
            parts = asymptotic.uncertainty(y, estimate, level)
        tied = np.flatnonzero(np.isnan(parts["snr"].se)) + 1
        notes = [
            f"The signal-noise ratios of components {listing(tied)} may be repeated ratios, for "
            "which asymptotic standard errors do not hold."
        ][: len(tied)]
    warnings = tuple(InferenceWarning(f"{note} {_TO_BOOTSTRAP}") for note in notes)
    return Inference("asymptotic", level, warnings, parts, analysis)


def _no_formula(analysis: Analysis) -> str | None:
    estimate = analysis.estimate
    if not estimate.parts.is_paper:
        return "the model has more parts than the paper's"
    if analysis.sample.unknown_counts.any():
        return "the panel has missing values, events or regressors"
    d = estimate.parts.size
    if (
        estimate.method == "factor"
        or estimate.ranks.get("slope", d) < d
        or analysis.specification.identities
    ):
        return "the covariances are restricted in rank, which puts them on a boundary"
    return None
