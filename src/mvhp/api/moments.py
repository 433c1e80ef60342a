"""The table of business-cycle moments."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mvhp.inference import moments as statistics
from mvhp.panel import checks
from mvhp.panel.container import Data
from mvhp.panel.names import position_of
from mvhp.panel.panel import Panel
from mvhp.report.tables import layout
from mvhp.report.text import latex, summaries
from mvhp.report.text.summary import Summary, summary
from mvhp.report.words import fixed, number
from mvhp.specification import arguments


@dataclass(frozen=True, repr=False, eq=False)
class Moments:
    """Made by `moments`. ``table`` has a row for each series, and ``se`` its standard errors."""

    table: pd.DataFrame
    se: pd.DataFrame
    _summary: Summary

    def to_frame(self) -> pd.DataFrame:
        """One row for each series and statistic, with its ``value`` and ``se``."""
        values = {"value": self.table.to_numpy().ravel(), "se": self.se.to_numpy().ravel()}
        index = pd.MultiIndex.from_product(
            [self.table.index, self.table.columns], names=["series", "statistic"]
        )
        return pd.DataFrame(values, index).reset_index()

    def summary(self) -> Summary:
        """The table as text, each standard error below its value."""
        return self._summary

    def to_latex(self) -> str:
        """The same table, for a document that loads booktabs and longtable."""
        return latex.table(layout.shown("moments", self._summary.tables["moments"], 40)) + "\n"

    def __repr__(self) -> str:
        return str(self._summary)

    def _repr_html_(self) -> str:
        return self._summary.to_html()


def moments(cycles: Data, reference: object = None, *, lags: int = 4) -> Moments:
    """Standard deviations, autocorrelations, and correlations with a reference at leads and lags.

    Parameters
    ----------
    cycles : DataFrame or array_like
        A series in each column, such as ``result.cycle``. Values may be missing anywhere.
    reference : str or int
        The name of one of them; by default the first.
    lags : int
        The most periods by which a series may lead or lag. A high ``lead_2`` means that the series
        moves two periods before the reference.

    Returns
    -------
    Moments

    Examples
    --------
    >>> import mvhp, numpy as np
    >>> cycles = mvhp.hpfilter(100 * np.log(mvhp.datasets.us_macro())).cycle
    >>> round(float(mvhp.moments(cycles, "GDP").table.loc["Investment", "relative_sd"]), 1)
    4.7
    """
    panel = Panel.of(cycles)
    lags = arguments.whole("lags", lags, 0)
    at = 0 if reference is None else position_of(reference, panel.names, "reference=")
    checks.require_observations(panel, lags + 4, f"a table with {lags} lags", ", or lower lags=")
    x = panel.values
    computed = {
        "sd": statistics.deviation(x),
        "relative_sd": statistics.relative_deviation(x, x[:, [at]]),
    }
    computed["autocorrelation"] = statistics.correlation(x, x, 1)
    for lead in range(lags, -lags - 1, -1):
        name = f"{'lead' if lead > 0 else 'lag'}_{abs(lead)}" if lead else "correlation"
        computed[name] = statistics.correlation(x, x[:, [at]], lead)
    values, errors = np.transpose(list(computed.values()), (1, 2, 0))
    cells = [
        row
        for own, spread in zip(values.tolist(), errors.tolist(), strict=True)
        for row in (
            [number(own[0]), *(fixed(value, 2) for value in own[1:])],
            [f"({number(spread[0], 2)})", *(f"({fixed(value, 2)})" for value in spread[1:])],
        )
    ]
    heads = [
        "sd",
        "rel. sd",
        "autocorr.",
        *(name.replace("correlation", "corr.") for name in list(computed)[3:]),
    ]
    text = pd.DataFrame(
        cells, pd.Index([n for name in panel.names for n in (name, "")], name="series"), heads
    )
    sentence = (
        f"Moments from {panel.label(0)} to {panel.label(len(x) - 1)}, against {panel.names[at]!r}."
    )
    arguments.warn(panel.notes)
    table, se = (
        pd.DataFrame(each, panel.keys.rename("series"), list(computed)) for each in (values, errors)
    )
    return Moments(table, se, summary([sentence], {"moments": text}, summaries.sample_facts(panel)))
