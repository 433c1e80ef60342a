"""A forecast, with labels."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from mvhp.panel.container import Data
from mvhp.report.text import forecast_summary
from mvhp.report.text.summary import Summary
from mvhp.results import forecast_table
from mvhp.results.prediction import Prediction
from mvhp.specification import arguments

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Forecast(NamedTuple):
    mean: Data
    se: Data
    trend_se: Data


class Forecast(_Forecast):
    """The next periods, made by `Result.forecast`.

    It unpacks as ``mean, se, trend_se``. Those and the attributes ``trend``, ``cycle`` and
    ``seasonal`` are on the model's scale. All else is in the data's own units.
    """

    trend: Data
    cycle: Data
    seasonal: Data
    _prediction: Prediction

    @property
    def factors(self) -> Data:
        """The seasonal and the calendar together, as in X-13's table D16.

        The adjusted value is the raw one over the factor for a series in logs, and else less it.
        """
        prediction = self._prediction
        return prediction.analysis.panel.ahead(prediction.horizon).wrap(prediction.factors)

    def table(
        self,
        per: str | None = None,
        growth_over: int = 1,
        *,
        aggregate: str | Mapping[object, str] | None = None,
    ) -> pd.DataFrame:
        """Return levels and growth in percent, each with its 95% band.

        Parameters
        ----------
        per : {"M", "Q", "Y"}, optional
            Longer periods of the calendar. One that has begun includes its known values, and one
            that ends past the horizon is left out.
        growth_over : int
            Growth is on so many of the table's periods before: 12 gives months on the year.
        aggregate : str or dict, optional
            Whether a longer period is the ``"mean"``, ``"sum"``, ``"first"`` or ``"last"`` of its
            values, for all series or by name. The default is the mean, or a slower series' own.

        Returns
        -------
        pandas.DataFrame
            ``date``, ``series``, ``value``, ``lower``, ``upper``, ``growth``, ``growth_lower`` and
            ``growth_upper``. ``per`` adds ``aggregate``, and a scenario adds ``baseline`` and
            ``difference``. Growth is NaN where its base is not positive.
        """
        return forecast_table.table(self._prediction, per, growth_over, aggregate)

    def paths(self, draws: int = 1000, seed: int | None = 0) -> Data:
        """Draw possible futures of all series together.

        Parameters
        ----------
        draws, seed : int
            The number of paths, and the seed of their random numbers.

        Returns
        -------
        DataFrame or ndarray
            Rows by draw and date, and series across. For an array, ``(draws, h, series)``.
        """
        prediction = self._prediction
        panel = prediction.analysis.panel
        count = arguments.whole("The number of draws", draws, 1)
        paths = prediction.paths(count, np.random.default_rng(seed))
        if isinstance(self.mean, np.ndarray):
            return paths.reshape(count, *self.mean.shape)
        dates = panel.ahead(prediction.horizon).index.to_flat_index()
        index = pd.MultiIndex.from_product([range(count), dates], names=["draw", "date"])
        return pd.DataFrame(paths.reshape(len(index), -1), index, panel.keys)

    def summary(self) -> Summary:
        """The forecast in words and tables, with what any scenario changes."""
        return forecast_summary.of_prediction(self._prediction)

    def plot(self, series: Sequence[object] | str | None = None, ax: Any = None) -> "Figure":
        """Draw the fan chart.

        Parameters
        ----------
        series : str or list, optional
            The series to draw; by default all.
        ax : matplotlib Axes or a list of them, optional
            Where to draw; by default on a new figure.
        """
        from mvhp.report.figures import figures

        return figures.of_prediction(self._prediction, series, ax)


def forecast_of(prediction: Prediction) -> Forecast:
    """Return a prediction under the caller's labels."""
    container = prediction.analysis.panel.ahead(prediction.horizon)
    mean, se, trend_se, trend, cycle, seasonal = map(container.wrap, prediction.outlook)
    forecast = Forecast(mean, se, trend_se)
    vars(forecast).update(trend=trend, cycle=cycle, seasonal=seasonal, _prediction=prediction)
    return forecast
