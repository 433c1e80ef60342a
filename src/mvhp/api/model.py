"""The model, and all that follows from it without data."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mvhp import limits
from mvhp.api import covariances, labelled
from mvhp.api.result import Result
from mvhp.core.arrays import Array
from mvhp.errors import DataError, MvhpError, OptionError
from mvhp.files import model_file, writer
from mvhp.model import reduced_form
from mvhp.model.parts import Parts
from mvhp.panel import logs
from mvhp.panel.container import Data
from mvhp.panel.panel import Panel
from mvhp.reader import pipeline
from mvhp.results import application
from mvhp.results.analysis import Analysis
from mvhp.specification import arguments
from mvhp.specification.terms import FittedModel


class Simulation(NamedTuple):
    """A draw from a model."""

    data: Data
    trend: Data


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Model:
    """Each series is a trend with a wandering slope, plus noise, plus any further parts given.

    Matrices come back as DataFrames where the series have names, and as arrays otherwise. Any of
    the covariances may be singular.

    Parameters
    ----------
    noise_cov, slope_cov : array_like
        The covariances of the noise and of the shocks to the slope.
    names : list, optional
        The series' names; by default those of a DataFrame given as a covariance.
    log : bool, str or list
        Whether the model is of 100 times the natural log of the data; or the series of which it is.
    level_cov : array_like, optional
        The covariance of shocks to the trend's level.
    cycle_cov, cycle_ar : array_like, optional
        The covariance of the shocks to a persistent cycle, and its two stationary AR coefficients.
    seasonal_cov, seasons : array_like and int, optional
        The covariance of each harmonic's shocks in a trigonometric seasonal, and its period.

    Examples
    --------
    >>> import mvhp
    >>> model = mvhp.Model([[1, 0.5], [0.5, 1]], [[0.03, 0.03], [0.03, 0.03]])
    >>> model.snr  # one common trend
    array([0.04, 0.  ])
    >>> model.decompose(model.simulate(200, seed=1).data).trend.shape
    (200, 2)
    """

    _held: FittedModel

    def __init__(
        self,
        noise_cov: ArrayLike,
        slope_cov: ArrayLike,
        names: Sequence[object] | None = None,
        *,
        log: logs.Log = False,
        level_cov: ArrayLike | None = None,
        cycle_cov: ArrayLike | None = None,
        cycle_ar: Sequence[float] | None = None,
        seasonal_cov: ArrayLike | None = None,
        seasons: int | None = None,
    ) -> None:
        covs = {"noise": noise_cov, "slope": slope_cov, "level": level_cov, "cycle": cycle_cov}
        parts, labels = covariances.parts(
            covs | {"seasonal": seasonal_cov}, cycle_ar, seasons, names
        )
        texts = (
            [f"series {k + 1}" for k in range(parts.size)]
            if labels is None
            else list(map(str, labels))
        )
        self.__dict__["_held"] = FittedModel(parts, labels, logs.chosen(log, texts))

    @classmethod
    def from_vma(cls, theta1: ArrayLike, theta2: ArrayLike, omega: ArrayLike) -> Self:
        """Return the model with this reduced form: the inverse of `vma`.

        Parameters
        ----------
        theta1, theta2 : array_like
            The ``(d, d)`` coefficients of the second differences' VMA(2).
        omega : array_like
            The covariance of its innovations.
        """
        form, names = covariances.matrices(
            {"theta1": theta1, "theta2": theta2, "omega": omega}, None
        )
        noise, slope = reduced_form.structural(*form)
        gammas = np.array(reduced_form.vma_autocovariances(*form))
        sizes = np.sqrt(np.abs(gammas[0].diagonal()))
        misfit = np.abs(gammas - [6 * noise + slope, -4 * noise, noise])
        if (misfit > 1e-3 * np.outer(sizes, sizes)).any():
            raise DataError(
                "This VMA(2) is not that of a smooth-trend model, whose autocovariances are "
                "symmetric with Gamma_1 = -4 Gamma_2. Check the signs and order of its matrices."
            )
        return cls(noise, slope, names)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Open a model that this or any earlier release saved.

        Parameters
        ----------
        path : str or path-like
            The file that `save`, or the command, wrote.
        """
        return cls.__new__(cls)._holding(loaded(path))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as JSON, whole or not at all.

        Parameters
        ----------
        path : str or path-like
            The file to write.
        """
        writer.write({writer.resolved(path): model_file.dumps(self._held)})

    @property
    def names(self) -> list[object] | None:
        """The series' names, if they have any."""
        return None if self._held.names is None else self._held.names.tolist()

    @property
    def log(self) -> bool | list[object]:
        """Whether the model is of 100 times the log; where only of some series, which."""
        return logs.described(self._held.logged, self._held.names)

    @property
    def noise_cov(self) -> Data:
        """The covariance of the noise."""
        return self._cov("noise")

    @property
    def slope_cov(self) -> Data:
        """The covariance of the shocks to the trends' slopes."""
        return self._cov("slope")

    @property
    def level_cov(self) -> Data:
        """The covariance of the shocks to the trends' levels, or None."""
        return self._cov("level")

    @property
    def cycle_cov(self) -> Data:
        """The covariance of the shocks to the persistent cycles, or None."""
        return self._cov("cycle")

    @property
    def seasonal_cov(self) -> Data:
        """The covariance of the shocks to each harmonic of the seasonals, or None."""
        return self._cov("seasonal")

    @property
    def cycle_ar(self) -> tuple[float, float] | None:
        """The two AR coefficients of the lead series' cycle, or None."""
        return self._held.parts.cycle_ar

    @property
    def cycle_loadings(self) -> Data:
        """Each series' response to the common cycle by lag, for shocks of variance 1; or None."""
        cycle = self._held.parts.common_cycle
        if cycle is None:
            return None
        if self._held.names is None:
            return cycle.loadings.copy()
        lags = pd.Index(cycle.lags, name="lag")
        return pd.DataFrame(cycle.loadings, self._held.names, lags, copy=True)

    @property
    def trend_kinds(self) -> list[str]:
        """For each series, ``"smooth"`` or ``"walk"``."""
        return self._held.parts.trend_kinds

    @property
    def seasons(self) -> float | list[float] | None:
        """The number of seasons, a list where there are several seasonals, or None."""
        periods = self._held.parts.periods
        return list(periods) if len(periods) > 1 else next(iter(periods), None)

    @property
    def snr(self) -> Array:
        """Each component's signal-noise ratio, 1 / lambda, largest first: Delta's diagonal.

        With further parts, the sum of all covariances but the slope's stands for the noise's. The
        level shocks of a damped trend are left out of it.
        """
        return self._held.parts.decoupling.snr

    @property
    def basis(self) -> Data:
        """P: the series are P times uncorrelated components of unit noise variance."""
        return labelled.by_series(self._held.parts.decoupling.basis, self._held.names, "component")

    @property
    def snr_matrix(self) -> Data:
        """``slope_cov`` times the inverse of ``noise_cov``, which is P Delta P^-1."""
        model = self._paper("snr_matrix").decoupling
        if np.isinf(model.snr).any():
            raise MvhpError(
                "A component has no noise, so no such matrix exists. Use snr and basis."
            )
        return labelled.square(model.operator(model.snr), self._held.names)

    def vma(self) -> tuple[Data, Data, Data]:
        """Return Theta_1, Theta_2 and Omega of the VMA(2) that the second differences follow."""
        form = reduced_form.vma(self._paper("vma()").decoupling)
        theta1, theta2, omega = (labelled.square(matrix, self._held.names) for matrix in form)
        return theta1, theta2, omega

    def autocovariances(self) -> tuple[Data, Data, Data]:
        """Return Gamma_0, Gamma_1 and Gamma_2 of the second differences."""
        self._paper("autocovariances()")
        return 6 * self.noise_cov + self.slope_cov, -4 * self.noise_cov, self.noise_cov

    def with_snr(self, values: ArrayLike) -> Self:
        """Return the model with the same components and other signal-noise ratios.

        Parameters
        ----------
        values : float or array_like
            One ratio for all components, or one for each.
        """
        parts = self._paper("with_snr()")
        try:
            snr = np.broadcast_to(np.asarray(values, dtype=float), parts.size)
        except (TypeError, ValueError):
            snr = np.array([math.nan])
        if not (snr >= 0).all():
            raise OptionError(
                f"Give one signal-noise ratio, or {parts.size}, none negative; not {values!r}."
            )
        return self.__new__(type(self))._holding(self._held._replace(parts=parts.with_snr(snr)))

    def loglik(self, panel: Data, *, log: logs.Log = None, regressors: Data = None) -> float:
        """Return the exact Gaussian log-density of the differenced data.

        Parameters
        ----------
        panel, log, regressors
            As for `decompose`.
        """
        analysis = application.applied(self._held, Panel.of(panel), log, regressors)
        arguments.warn(analysis.notes)
        return analysis.loglik

    def decompose(
        self, panel: Data, *, log: logs.Log = None, regressors: Data = None
    ) -> Result[Self]:
        """Split a panel with this model.

        Parameters
        ----------
        panel : DataFrame or array_like
            Its columns are matched by name, if it and the model both have names.
        log : bool or list, optional
            The series to take logs of first; by default as the model's fit did.
        regressors : DataFrame, optional
            Their coefficients, like the sizes of the model's events, come from this panel.

        Returns
        -------
        Result
        """
        analysis = application.decomposed(self._held, Panel.of(panel), log, regressors)
        arguments.warn(analysis.notes)
        return Result[Any](analysis, self, model_of)

    def simulate(self, periods: int, seed: int | np.random.Generator | None = None) -> Simulation:
        """Draw Gaussian data, on the model's own scale and from zero.

        Parameters
        ----------
        periods : int
            The length of the draw.
        seed : int or numpy.random.Generator, optional
            The source of its randomness.

        Returns
        -------
        Simulation
            With ``.data`` and its ``.trend``.
        """
        parts, names = self._held[:2]
        limits.check_cells(arguments.whole("periods", periods, 1), parts.size)
        rng = np.random.default_rng(
            seed if isinstance(seed, np.random.Generator) else arguments.seed(seed)
        )
        drawn = parts.simulate(periods, rng)
        return Simulation(*(v if names is None else pd.DataFrame(v, columns=names) for v in drawn))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and model_file.content(self._held) == model_file.content(
            other._held
        )

    def __hash__(self) -> int:
        return hash(self._held.parts.size)

    def __repr__(self) -> str:
        parts = self._held.parts
        ratios = np.array2string(self.snr, precision=3, threshold=8, separator=", ")
        what = f"snr={ratios}" if parts.is_paper else f"parts={'+'.join(parts.public_covs)}"
        return f"<mvhp.Model of {parts.size} series, {what}, log={self.log}>"

    def _holding(self, held: FittedModel) -> Self:
        self.__dict__["_held"] = held
        return self

    def _cov(self, name: str) -> Data:
        cov = self._held.parts.public_covs.get(name)
        return None if cov is None else labelled.square(cov, self._held.names)

    def _paper(self, what: str) -> Parts:
        parts = self._held.parts
        if not parts.is_paper:
            raise OptionError(
                f"{what} exists only for the paper's model, and this one has a "
                f"{list(parts.public_covs)[2]} part too. Read its covariances, or use "
                "Model(model.noise_cov, model.slope_cov)."
            )
        return parts


def model_of(held: FittedModel) -> Model:
    return Model.__new__(Model)._holding(held)


def result_of(analysis: Analysis) -> Result[Model]:
    """Return the result of a fit, with its model."""
    return Result(analysis, model_of(analysis.fitted_model), model_of)


def loaded(path: str | os.PathLike[str]) -> FittedModel:
    with pipeline.naming(path):
        held = model_file.loads(pipeline.load(path))
        parts = covariances.checked(held.parts, held.names)
    return held._replace(parts=parts)
