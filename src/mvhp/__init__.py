"""Trends, cycles and seasonals of a panel of time series.

>>> import mvhp
>>> result = mvhp.fit(mvhp.datasets.us_macro(), log=True)
>>> result.trend.shape
(203, 5)
"""

from importlib import import_module
from typing import TYPE_CHECKING

from mvhp.errors import (
    ConvergenceWarning,
    DataError,
    DataWarning,
    InferenceWarning,
    MvhpError,
    MvhpWarning,
    OptionError,
    RidgeWarning,
)
from mvhp.version import VERSION as __version__

if TYPE_CHECKING:
    from mvhp import datasets
    from mvhp.api.backtest import Backtest, backtest
    from mvhp.api.classic import bkfilter, bnfilter, cffilter, hamilton, hpfilter, turning_points
    from mvhp.api.comparison import Comparison, compare
    from mvhp.api.fitting import fit
    from mvhp.api.forecast import Forecast
    from mvhp.api.inference import Inference
    from mvhp.api.many import fit_many
    from mvhp.api.model import Model
    from mvhp.api.moments import moments
    from mvhp.api.questions import adjust, forecast, gap, nowcast
    from mvhp.api.rank import common_trends
    from mvhp.api.reading import read, read_vintages
    from mvhp.api.result import Result

__all__ = [
    "Backtest",
    "Comparison",
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "Forecast",
    "Inference",
    "InferenceWarning",
    "Model",
    "MvhpError",
    "MvhpWarning",
    "OptionError",
    "Result",
    "RidgeWarning",
    "__version__",
    "adjust",
    "backtest",
    "bkfilter",
    "bnfilter",
    "cffilter",
    "common_trends",
    "compare",
    "datasets",
    "fit",
    "fit_many",
    "forecast",
    "gap",
    "hamilton",
    "hpfilter",
    "moments",
    "nowcast",
    "read",
    "read_vintages",
    "turning_points",
]

# Loaded on first use, so that `import mvhp` and `mvhp --help` wait for no numerical library.
_HOMES = {
    "Backtest": "backtest",
    "Comparison": "comparison",
    "Forecast": "forecast",
    "Inference": "inference",
    "Model": "model",
    "Result": "result",
    "adjust": "questions",
    "backtest": "backtest",
    "bkfilter": "classic",
    "bnfilter": "classic",
    "cffilter": "classic",
    "common_trends": "rank",
    "compare": "comparison",
    "fit": "fitting",
    "fit_many": "many",
    "forecast": "questions",
    "gap": "questions",
    "hamilton": "classic",
    "hpfilter": "classic",
    "moments": "moments",
    "nowcast": "questions",
    "read": "reading",
    "read_vintages": "reading",
    "turning_points": "classic",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "datasets":
            return import_module("mvhp.datasets")
        if name not in _HOMES:
            raise AttributeError(f"module 'mvhp' has no attribute {name!r}")
        return getattr(import_module(f"mvhp.api.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
