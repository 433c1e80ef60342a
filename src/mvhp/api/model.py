"""The model: two covariances, and all that follows from them without data."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mvhp import limits
from mvhp.analysis import Analysis
from mvhp.api import arguments, covariances
from mvhp.core import extraction, reduced_form, simulation
from mvhp.core.arrays import Array
from mvhp.core.decoupling import Decoupling, decouple
from mvhp.errors import DataError, DataWarning, MvhpError, MvhpWarning, OptionError, listing
from mvhp.estimators.estimate import Estimate
from mvhp.files import model_file, writer
from mvhp.panel import checks
from mvhp.panel.container import Data
from mvhp.panel.panel import Panel
from mvhp.reader import pipeline

if TYPE_CHECKING:
    from mvhp.api.result import Result


class Simulation(NamedTuple):
    """A draw from a model."""

    data: Data
    trend: Data


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Model:
    """Each series is a trend plus noise, and the trend's slope is a random walk.

    Matrices come back as DataFrames where the series have names, and as arrays otherwise.

    Parameters
    ----------
    noise_cov, slope_cov
        The covariances of the noise and of the shocks to the slope. Either may be singular.
    names
        The series' names; by default those of a DataFrame given as a covariance.
    log
        Whether the model is of 100 times the natural log of the data.

    Examples
    --------
    >>> import mvhp
    >>> model = mvhp.Model([[1, 0.5], [0.5, 1]], [[0.03, 0.03], [0.03, 0.03]])
    >>> model.snr  # one common trend
    array([0.04, 0.  ])
    >>> model.decompose(model.simulate(200, seed=1).data).trend.shape
    (200, 2)
    """

    _estimate: Estimate
    _names: pd.Index | None
    _frequency: str | None
    log: bool

    def __init__(
        self,
        noise_cov: ArrayLike,
        slope_cov: ArrayLike,
        names: Sequence[object] | None = None,
        *,
        log: bool = False,
    ) -> None:
        given, labels = covariances.matrices(
            {"noise_cov": noise_cov, "slope_cov": slope_cov}, names
        )
        noise, slope = covariances.positive(*given)
        try:
            estimate = Estimate("given", noise, slope, decouple(noise, slope))
        except np.linalg.LinAlgError:
            raise DataError(
                "Some combination of the series has neither noise nor a moving trend: both "
                "covariances are singular in the same direction. Leave out one of those series."
            ) from None
        self.__dict__.update(_estimate=estimate, _names=labels, _frequency=None, log=bool(log))

    @classmethod
    def _of(
        cls, estimate: Estimate, names: pd.Index | None, log: bool, frequency: str | None
    ) -> Self:
        model = cls.__new__(cls)
        model.__dict__.update(_estimate=estimate, _names=names, _frequency=frequency, log=log)
        return model

    @classmethod
    def from_vma(cls, theta1: ArrayLike, theta2: ArrayLike, omega: ArrayLike) -> Self:
        """The model with this reduced form: the inverse of `vma`."""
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
        """Open a file that `save`, or the command, wrote in this or any earlier release."""
        with pipeline.naming(path):
            stored = model_file.loads(pipeline.load(path))
            model = cls(stored.noise_cov, stored.slope_cov, stored.names)
        return cls._of(model._estimate, model._names, stored.log, stored.frequency)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as JSON, whole or not at all."""
        writer.write({Path(path): self._as_bytes()})

    @property
    def names(self) -> list[object] | None:
        """The series' names, if they have any."""
        return None if self._names is None else self._names.tolist()

    @property
    def noise_cov(self) -> Data:
        """The covariance of the noise."""
        return self._square(self._estimate.noise_cov)

    @property
    def slope_cov(self) -> Data:
        """The covariance of the shocks to the trends' slopes."""
        return self._square(self._estimate.slope_cov)

    @property
    def snr(self) -> Array:
        """Each component's signal-noise ratio, 1 / lambda, largest first: Delta's diagonal."""
        return self._estimate.model.snr

    @property
    def basis(self) -> Data:
        """P: the series are P times uncorrelated components of unit noise variance."""
        return self._by_series(self._estimate.model.basis, "component")

    @property
    def snr_matrix(self) -> Data:
        """``slope_cov`` times the inverse of ``noise_cov``, which is P Delta P^-1."""
        if np.isinf(self.snr).any():
            raise MvhpError(
                "A component has no noise, so no such matrix exists. Use snr and basis."
            )
        return self._square(self._estimate.model.operator(self.snr))

    def vma(self) -> tuple[Data, Data, Data]:
        """Theta_1, Theta_2 and Omega of the VMA(2) that the second differences follow."""
        theta1, theta2, omega = map(self._square, reduced_form.vma(self._estimate.model))
        return theta1, theta2, omega

    def autocovariances(self) -> tuple[Data, Data, Data]:
        """Gamma_0, Gamma_1 and Gamma_2 of the second differences."""
        return 6 * self.noise_cov + self.slope_cov, -4 * self.noise_cov, self.noise_cov

    def with_snr(self, values: ArrayLike) -> Self:
        """The same components with chosen signal-noise ratios: one for all, or one each."""
        weights = self._estimate.model.weights
        try:
            snr = np.broadcast_to(np.asarray(values, dtype=float), len(weights))
        except (TypeError, ValueError):
            snr = np.array([math.nan])
        if not (snr >= 0).all():
            raise OptionError(
                f"Give one signal-noise ratio, or {len(weights)}, none negative; not {values!r}."
            )
        exact = np.isinf(snr)
        model = Decoupling(weights, 1.0 - exact, np.where(exact, 1.0, snr)).canonical()
        estimate = Estimate("given", model.noise_cov, model.slope_cov, model)
        return self._of(estimate, self._names, self.log, self._frequency)

    def loglik(self, panel: Data, *, log: bool | None = None) -> float:
        """The exact Gaussian log-density of the second differences; see `decompose`."""
        analysis = self._analyse(panel, log)
        arguments.warn(analysis.notes)
        return extraction.loglik(analysis.y, analysis.model)

    def decompose(self, panel: Data, *, log: bool | None = None) -> "Result":
        """Extract the trends of a panel, whose columns are matched by name if both have names.

        ``log`` says whether to take logs of the panel first; by default, as the model's fit did.
        """
        from mvhp.api.result import Result

        analysis = self._analyse(panel, log)
        arguments.warn(analysis.notes)
        return Result(analysis, self)

    def simulate(self, periods: int, seed: int | np.random.Generator | None = None) -> Simulation:
        """Draw Gaussian ``.data`` and its ``.trend``, on the model's own scale, from zero."""
        limits.check_cells(arguments.whole("periods", periods, 1), len(self.snr))
        rng = np.random.default_rng(
            seed if isinstance(seed, np.random.Generator) else arguments.seed(seed)
        )
        drawn = simulation.simulate(self._estimate.model, periods, rng)
        if self._names is None:
            return Simulation(*drawn)
        return Simulation(*(pd.DataFrame(values, columns=self._names) for values in drawn))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._as_bytes() == other._as_bytes()

    def __hash__(self) -> int:
        return hash(self._estimate.noise_cov.shape)

    def __repr__(self) -> str:
        ratios = np.array2string(self.snr, precision=3, threshold=8, separator=", ")
        return f"<mvhp.Model of {len(self.snr)} series, snr={ratios}, log={self.log}>"

    def _as_bytes(self) -> bytes:
        covs = self._estimate.noise_cov, self._estimate.slope_cov
        return model_file.dumps(model_file.Stored(*covs, self.names, self.log, self._frequency))

    def _square(self, matrix: Array) -> Data:
        if self._names is None:
            return matrix.copy()
        return pd.DataFrame(matrix, self._names, self._names, copy=True)

    def _by_series(self, matrix: Array, across: str) -> Data:
        if self._names is None:
            return matrix.copy()
        columns = pd.RangeIndex(1, matrix.shape[1] + 1, name=across)
        return pd.DataFrame(matrix, self._names, columns, copy=True)

    def _analyse(self, data: Data, log: bool | None) -> Analysis:
        panel, notes = Panel.of(data), list[MvhpWarning]()
        order = np.arange(len(self.snr))
        if self._names is not None and panel.columns is not None:
            own, theirs = self._names.map(str), panel.columns.map(str)
            if absent := own.difference(theirs, sort=False).tolist():
                raise DataError(
                    f"The data lacks {listing(absent)} of the model's series; it has "
                    f"{listing(theirs)}. Add or rename columns."
                )
            if extra := theirs.difference(own, sort=False).tolist():
                notes.append(DataWarning(f"Left out {listing(extra)}: not in the model."))
                panel = panel.select(np.flatnonzero(theirs.isin(own)))
            order = own.get_indexer(theirs[theirs.isin(own)])
        elif panel.values.shape[1] != len(order):
            raise DataError(
                f"The model has {len(order)} series and the data {panel.values.shape[1]}. Give "
                "the same series, one a column."
            )
        if self._frequency and panel.calendar.unit and self._frequency != panel.calendar.name:
            notes.append(
                DataWarning(
                    f"The model was fitted to {self._frequency} data, but this is "
                    f"{panel.calendar.name}, so its smoothness does not carry over. Fit it again."
                )
            )
        panel = panel.in_logs() if (self.log if log is None else log) else panel
        checks.require_observations(panel, checks.LEAST_TO_FILTER, "a trend")
        given, block = self._estimate, np.ix_(order, order)
        model = Decoupling(given.model.weights[order], given.model.noise, given.model.slope)
        estimate = Estimate("given", given.noise_cov[block], given.slope_cov[block], model)
        return Analysis(panel, estimate, tuple(notes))
