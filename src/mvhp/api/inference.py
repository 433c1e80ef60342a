"""Standard errors and intervals for a fitted model, with their labels."""

from dataclasses import dataclass

import pandas as pd

from mvhp.api import labelled
from mvhp.core.arrays import Array
from mvhp.errors import MvhpWarning
from mvhp.inference.parameters import Uncertainty
from mvhp.panel.container import Data
from mvhp.report.tables import general as tables
from mvhp.report.text import summaries
from mvhp.report.text.summary import Summary
from mvhp.results.uncertainty import ParameterErrors
from mvhp.specification import arguments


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

    _errors: ParameterErrors

    @property
    def method(self) -> str:
        """Either ``"asymptotic"`` or ``"bootstrap"``."""
        return self._errors.method

    @property
    def level(self) -> float:
        """The coverage of the intervals."""
        return self._errors.level

    @property
    def warnings(self) -> tuple[MvhpWarning, ...]:
        """The reasons for any standard error that is missing."""
        return self._errors.notes

    @property
    def noise_cov_se(self) -> Data:
        """The standard errors of the noise's covariance."""
        return self.se("noise_cov")

    @property
    def slope_cov_se(self) -> Data:
        """The standard errors of the slope's covariance."""
        return self.se("slope_cov")

    @property
    def snr_se(self) -> Data:
        """The standard errors of the signal-noise ratios."""
        return self.se("snr")

    @property
    def trend_se(self) -> Data:
        """The trend's standard error with the uncertainty of the parameters added."""
        return self._errors.analysis.panel.wrap(self._errors.widened_trend_se)

    def se(self, parameter: str) -> Data:
        """Return the standard errors of one of the model's parameters.

        Parameters
        ----------
        parameter : str
            A covariance such as ``"noise_cov"``; or ``"snr"``, ``"cycle_ar"``, ``"theta1"``,
            ``"theta2"`` or ``"omega"``.
        """
        return self._labelled(self._part(parameter).se)

    def interval(self, parameter: str) -> tuple[Data, Data]:
        """Return the lower and the upper bounds of one of the model's parameters.

        Parameters
        ----------
        parameter : str
            As for `se`.
        """
        part = self._part(parameter)
        return self._labelled(part.lower), self._labelled(part.upper)

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each parameter, with its estimate, standard error and interval."""
        return tables.parameters(self._errors)

    def summary(self) -> Summary:
        """Return the variances and signal-noise ratios, with their intervals."""
        return summaries.of_inference(self._errors)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().to_html()

    def _part(self, parameter: str) -> Uncertainty:
        known = self._errors.by_parameter
        return known[arguments.choice("parameter", parameter, list(known))]

    def _labelled(self, values: Array) -> Data:
        return (
            values.copy()
            if values.ndim == 1
            else labelled.square(values, self._errors.analysis.panel.columns)
        )
