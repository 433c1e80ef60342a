"""Bundled examples."""

from importlib.resources import files as _files

import pandas as pd

from mvhp.api.model import Model
from mvhp.api.reading import read
from mvhp.datasets import paper

__all__ = ["paper_model", "us_macro"]


def us_macro() -> pd.DataFrame:
    """Five US series in billions of chained 2005 dollars, 1959Q1 to 2009Q3.

    Real GDP, personal consumption, gross private investment, federal consumption and investment,
    and disposable income; seasonally adjusted annual rates. Compiled from FRED (Federal Reserve
    Bank of St. Louis) for the public-domain ``macrodata`` set of statsmodels.

    Examples
    --------
    >>> import mvhp
    >>> list(mvhp.datasets.us_macro())
    ['GDP', 'Consumption', 'Investment', 'Government', 'Income']
    """
    return read((_files(__name__) / "us_macro.csv").read_bytes())


def paper_model() -> Model:
    """The model of industrial production in eight countries that Poloni and Sbrana print.

    Examples
    --------
    >>> import mvhp
    >>> mvhp.datasets.paper_model().snr[:3].round(3)
    array([0.313, 0.085, 0.037])
    """
    return Model(paper.NOISE_COV, paper.SLOPE_COV, paper.COUNTRIES)
