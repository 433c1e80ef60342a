"""The tables of the summaries."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from mvhp.analysis import Analysis, MethodTrends
from mvhp.core.arrays import Array
from mvhp.core.decoupling import Decoupling
from mvhp.core.reduced_form import cutoff_period, vma
from mvhp.panel.panel import Panel
from mvhp.report.words import shortened


def series(analysis: Analysis) -> pd.DataFrame:
    """The lambda is that of the series' own model, were it filtered alone."""
    estimate, cycle = analysis.estimate, analysis.cycle
    with np.errstate(divide="ignore", invalid="ignore"):
        lamb = estimate.noise_cov.diagonal() / estimate.slope_cov.diagonal()
        # The cycle is nearly white, so its changes have twice its variance, gaps or none.
        moves = pd.DataFrame(np.diff(np.where(np.isnan(cycle), np.nan, analysis.trend), axis=0))
        of_trend = moves.var().to_numpy()
        share = of_trend / (of_trend + 2 * np.nanmean(cycle**2, axis=0))
    columns = {"trend_share": share, "lambda": lamb, "cutoff_period": cutoff_period(lamb)}
    return _by_series(analysis.panel, {"observations": (~np.isnan(cycle)).sum(axis=0), **columns})


def scaled_loadings(model: Decoupling) -> Array:
    """Signed roots of the share of each series' second differences that each component makes."""
    loadings = model.basis * np.sqrt(6 * model.noise + model.slope)
    return loadings / np.linalg.norm(loadings, axis=1, keepdims=True)


def components(analysis: Analysis) -> pd.DataFrame:
    model, names = analysis.model, shortened(analysis.panel.names, 14)
    with np.errstate(divide="ignore"):
        lamb = 1 / model.snr
    main = [_largest(column, names) for column in scaled_loadings(model).T]
    columns = {"delta": model.snr, "lambda": lamb, "cutoff_period": cutoff_period(lamb)}
    index = pd.RangeIndex(1, len(lamb) + 1, name="component")
    return pd.DataFrame(columns | {"main_loadings": main}, index)


def cointegration(analysis: Analysis) -> pd.DataFrame:
    """The combinations with no stochastic trend, each solved for a series of its own."""
    from scipy.linalg import qr

    weights = analysis.model.weights[:, analysis.model.slope == 0]
    sizes = np.sqrt((6 * analysis.estimate.noise_cov + analysis.estimate.slope_cov).diagonal())
    leading = np.sort(
        qr((weights * sizes[:, None]).T, pivoting=True, mode="r")[1][: weights.shape[1]]
    )
    solved = np.linalg.solve(weights[leading].T, weights.T)
    names = shortened(analysis.panel.names, 14)
    rows = [_largest(row, names, np.abs(row) * sizes, 5) for row in solved]
    return pd.DataFrame({"main_weights": rows}, pd.RangeIndex(1, len(rows) + 1, name="combination"))


def latest(panel: Panel, columns: dict[str, Array]) -> pd.DataFrame:
    """Each series' last observation, and what the estimates say of that date."""
    last = len(panel.values) - 1 - np.isnan(panel.values[::-1]).argmin(axis=0)
    at = last, np.arange(len(last))
    readings = {name: values[at] for name, values in {"data": panel.values, **columns}.items()}
    return _by_series(panel, {"date": panel.labels(last), **readings})


def diagnostics(analysis: Analysis) -> pd.DataFrame:
    table = pd.DataFrame(analysis.diagnoses, pd.Index(analysis.panel.names, name="series"))
    table["outliers"] = [", ".join(analysis.panel.labels(dates)) for dates in table["outliers"]]
    return table


def smoothness(compared: MethodTrends) -> pd.DataFrame:
    """The root mean square of each trend's second differences."""
    bends = {name: _rms(np.diff(trend, 2, axis=0)) for name, trend in compared.trends.items()}
    return _by_series(compared.panel, bends)


def distances(compared: MethodTrends) -> pd.DataFrame:
    pairs = combinations(compared.trends.items(), 2)
    return _by_series(compared.panel, {f"{a}-{b}": _rms(x - y) for (a, x), (b, y) in pairs})


def arima(compared: MethodTrends) -> pd.DataFrame:
    fields = ("theta1", "theta2", "variance", "irregular_variance", "admissible")
    return _by_series(compared.panel, {f: [getattr(m, f) for m in compared.arima] for f in fields})


def frobenius(compared: MethodTrends) -> dict[str, float]:
    """The paper's three relative errors of META against joint ML, where both were fitted."""
    if not {"meta", "ml"} <= compared.analyses.keys():
        return {}
    meta, ml = (
        {"noise_cov": e.noise_cov, "slope_cov": e.slope_cov, "omega": vma(e.model)[2]}
        for e in (compared.analyses[method].estimate for method in ("meta", "ml"))
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            key: float(np.linalg.norm(meta[key] - ml[key]) / np.linalg.norm(ml[key])) for key in ml
        }


def _by_series(panel: Panel, columns: Mapping[str, object]) -> pd.DataFrame:
    return pd.DataFrame(columns, pd.Index(panel.names, name="series"))


def _rms(values: Array) -> Array:
    return np.sqrt(pd.DataFrame(values**2).mean().to_numpy())


def _largest(values: Array, names: list[str], sizes: Array | None = None, most: int = 3) -> str:
    sizes = np.abs(values) if sizes is None else sizes
    kept = [k for k in np.argsort(-sizes)[:most] if sizes[k] > 0.01 * sizes.max()]
    return ", ".join(f"{names[k]} {values[k]:+.{2}f}" for k in kept)
