"""The tables of the summaries."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from mvhp.core.arrays import Array, Indices
from mvhp.core.decoupling import Decoupling
from mvhp.dates import workdays
from mvhp.evaluation.methods import MethodTrends
from mvhp.model.reduced_form import cutoff_period, vma
from mvhp.panel import logs
from mvhp.panel.panel import Panel
from mvhp.report.tables.layout import ERRORS, GAPS
from mvhp.report.words import shortened
from mvhp.results import shocks
from mvhp.results.analysis import Analysis
from mvhp.results.uncertainty import ParameterErrors
from mvhp.specification.terms import KINDS


def series(analysis: Analysis) -> pd.DataFrame:
    """The lambda is that of the series' own model, were it filtered alone."""
    covs = analysis.parts.covs
    cycle = np.where(analysis.sample.span_ends < 0, np.nan, analysis.cycle)
    with np.errstate(divide="ignore", invalid="ignore"):
        lamb = covs["noise"].diagonal() / covs["slope"].diagonal()
        # The cycle is nearly white, so its changes have twice its variance, whatever is missing.
        moves = pd.DataFrame(np.diff(np.where(np.isnan(cycle), np.nan, analysis.trend), axis=0))
        of_trend = moves.var().to_numpy()
        share = of_trend / (of_trend + 2 * np.nanmean(cycle**2, axis=0))
    columns = {"trend_share": share, "lambda": lamb, "cutoff_period": cutoff_period(lamb)}
    return by_series(
        analysis.panel, {"observations": (~np.isnan(analysis.y)).sum(axis=0), **columns}
    )


def scaled_loadings(model: Decoupling) -> Array:
    """Signed roots of the share of each series' second differences that each component makes."""
    loadings = model.basis * np.sqrt(6 * model.noise + model.slope)
    loadings /= np.sqrt(np.einsum("ij,ij->i", loadings, loadings))[:, None]
    return loadings


def components(analysis: Analysis) -> pd.DataFrame:
    model = analysis.parts.decoupling
    names = shortened(analysis.panel.names, 14)
    with np.errstate(divide="ignore"):
        lamb = 1 / model.snr
    main = [_largest(column, names) for column in scaled_loadings(model).T]
    columns = {"delta": model.snr, "lambda": lamb, "cutoff_period": cutoff_period(lamb)}
    index = pd.RangeIndex(1, len(lamb) + 1, name="component")
    return pd.DataFrame(columns | {"main_loadings": main}, index)


def cointegration(analysis: Analysis) -> pd.DataFrame:
    """The combinations with no stochastic trend, each solved for a series of its own."""
    from scipy.linalg import qr

    weights = analysis.parts.decoupling.weights[:, analysis.parts.decoupling.slope == 0]
    sizes = np.sqrt((6 * analysis.parts.covs["noise"] + analysis.parts.covs["slope"]).diagonal())
    leading = np.sort(
        qr((weights * sizes[:, None]).T, pivoting=True, mode="r")[1][: weights.shape[1]]
    )
    solved = np.linalg.solve(weights[leading].T, weights.T)
    names = shortened(analysis.panel.names, 14)
    rows = [_largest(row, names, np.abs(row) * sizes, 5) for row in solved]
    return pd.DataFrame({"main_weights": rows}, pd.RangeIndex(1, len(rows) + 1, name="combination"))


def latest(panel: Panel, columns: Mapping[str, Array], data: Array | None = None) -> pd.DataFrame:
    """Each series' last observation, and what the estimates say of that date."""
    data = panel.values if data is None else data
    at = _last_cells(data)
    readings = {name: values[at] for name, values in {"data": data, **columns}.items()}
    return by_series(panel, {"date": panel.labels(at[0]), **readings})


def latest_readings(analysis: Analysis, lamb: float | None, se: Array | None) -> pd.DataFrame:
    """``se`` replaces the trend's standard error. Trend growth is a year's, without breaks."""
    panel = analysis.panel
    trend_se = analysis.trend_se if se is None else se
    readings = {"adjusted": analysis.adjusted} if analysis.parts.periods else {}
    readings |= {"trend": analysis.trend, "trend_se": trend_se, "cycle": analysis.cycle}
    if lamb is not None:
        readings["business_cycle"] = analysis.split(lamb).cycle
    if analysis.has_cycle:
        readings["cycle_se"] = analysis.cycle_se_with(trend_se)
        readings["revision_se"] = analysis.revision_se
        readings["trend_growth"] = analysis.growth
    gaps = readings.get("cycle" if analysis.has_cycle else "business_cycle")
    if gaps is not None and gaps.shape[1] > 1:
        swings = np.nanstd(np.where(np.isnan(analysis.series), np.nan, gaps), axis=0)
        readings["for_its_swings"] = gaps / np.maximum(swings, 1e-300)
    return latest(panel, readings, analysis.series)


def in_own_units(
    panel: Panel, latest: pd.DataFrame, levels: Mapping[str, Array] | None = None
) -> pd.DataFrame:
    """Return `latest` as a reader wants it: levels in the data's units, and gaps in percent.

    ``levels`` has those columns that are more than the exponential of a log. Without it, all the
    columns are gaps.
    """
    if not panel.logged.any():
        return latest
    table = latest.copy()
    for name in latest.select_dtypes(float):
        values = latest[name].to_numpy(copy=True)
        if levels is None or name in GAPS:
            values[panel.logged] = logs.percent(values[panel.logged])
        elif name not in ERRORS and name != "for_its_swings":
            values = levels.get(name, panel.in_own_units(values[None])[0])
        table[name] = values
    if levels is None or "cycle" in table:
        table["gaps_in"] = np.where(panel.logged, "%", "own units")
    return table


def last_levels(analysis: Analysis) -> dict[str, Array]:
    """Return the levels that go with `latest_readings`."""
    at = _last_cells(analysis.series)
    return {"adjusted": analysis.levels.adjusted[at], "trend": analysis.levels.trend[at]}


def _last_cells(data: Array) -> tuple[Indices, Indices]:
    last = len(data) - 1 - np.isnan(data[::-1]).argmin(axis=0)
    return last, np.arange(len(last))


def nowcast_in_own_units(panel: Panel, series: int, table: pd.DataFrame) -> pd.DataFrame:
    """Return a nowcast's table with its level once, and its growth in percent."""
    if not panel.logged[series]:
        return table.drop(columns="level")
    growth = {"growth": logs.percent(table["growth"]), "growth_se": table["growth_se"]}
    return table[["level"]].assign(**growth, published=table["published"], known=table["known"])


def coefficients(analysis: Analysis, values: Array) -> pd.DataFrame:
    """Regressors down, series across."""
    own = np.flatnonzero(analysis.is_effect("regressor", "calendar"))
    terms = analysis.terms
    built_in = analysis.specification.has_calendar or any(
        term in workdays.TERMS for _, term in terms.calendar
    )
    days = [
        name
        for names in workdays.TERMS.values()
        for name in names
        if built_in and analysis.panel.calendar.months
    ]
    used = [analysis.effect_list[k].name for k in own]
    names = list(dict.fromkeys([*terms.regressors, *days, *used]))
    table = np.zeros((len(names), analysis.parts.size))
    rows = np.array(list(map(names.index, used)), np.intp)
    table[rows, analysis.sample.effects.series[own]] = values[own]
    return pd.DataFrame(table, pd.Index(names, name="regressor"), analysis.panel.keys)


def events(analysis: Analysis, own_labels: bool = False) -> pd.DataFrame:
    """An outlier's size is the value less what all else leads one to expect."""
    panel = analysis.panel
    shifts = analysis.is_effect(*KINDS)
    cells = [np.argwhere(marks.T) for marks in analysis.terms.marks(panel)]
    series, rows = np.vstack(cells).T
    sizes = np.zeros(0)
    errors = np.ones(0)
    if len(rows):
        surprises, spreads = analysis.surprises(cells[0][:, 1], cells[0][:, 0])
        sizes = np.append(surprises, analysis.means.coefficients[shifts])
        errors = np.append(spreads, analysis.errors["coefficients"][shifts])
    kinds = np.repeat(KINDS, list(map(len, cells)))
    t = sizes / errors
    for more in shocks.large(analysis):
        rows = np.append(rows, more.rows)
        series = np.append(series, more.series)
        kinds = np.append(kinds, np.repeat(more.kind, len(more.rows)))
        sizes = np.append(sizes, more.sizes)
        t = np.append(t, more.t)
    columns = {
        "date": panel.date_at(rows) if own_labels else panel.labels(rows),
        "series": (panel.keys if own_labels else pd.Index(panel.names))[series],
        "kind": kinds,
        "size": sizes,
        "t": t,
    }
    return pd.DataFrame(columns).iloc[np.lexsort((series, rows))].reset_index(drop=True)


def diagnostics(analysis: Analysis) -> pd.DataFrame:
    table = pd.DataFrame(analysis.diagnoses, pd.Index(analysis.panel.names, name="series"))
    table["outliers"] = [", ".join(analysis.panel.labels(dates)) for dates in table["outliers"]]
    return table


def smoothness(compared: MethodTrends) -> pd.DataFrame:
    """The root mean square of each trend's second differences."""
    bends = {name: _rms(np.diff(trend, 2, axis=0)) for name, trend in compared.trends.items()}
    return by_series(compared.panel, bends)


def distances(compared: MethodTrends) -> pd.DataFrame:
    pairs = combinations(compared.trends.items(), 2)
    return by_series(compared.panel, {f"{a}-{b}": _rms(x - y) for (a, x), (b, y) in pairs})


def cycles(compared: MethodTrends) -> dict[str, pd.DataFrame]:
    panel = compared.panel
    frames = {name: pd.DataFrame(v) for name, v in compared.cycles.items()}
    named = {
        "latest_cycles": latest(panel, compared.cycles).drop(columns="data"),
        "cycle_sizes": by_series(
            panel, {name: frame.std().to_numpy() for name, frame in frames.items()}
        ),
    }
    with np.errstate(divide="ignore", invalid="ignore"):
        pairs = {
            f"{a}-{b}": x.corrwith(y).to_numpy()
            for (a, x), (b, y) in combinations(frames.items(), 2)
        }
    return named | ({"cycle_correlations": by_series(panel, pairs)} if pairs else {})


def arima(compared: MethodTrends) -> pd.DataFrame:
    fields = ("theta1", "theta2", "variance", "irregular_variance", "admissible")
    return by_series(compared.panel, {f: [getattr(m, f) for m in compared.arima] for f in fields})


def frobenius(compared: MethodTrends) -> dict[str, float]:
    """The paper's three relative errors of META against joint ML, where both were fitted."""
    if not {"meta", "ml"} <= compared.analyses.keys():
        return {}
    meta, ml = (
        {"noise_cov": e.covs["noise"], "slope_cov": e.covs["slope"], "omega": vma(e.decoupling)[2]}
        for e in (compared.analyses[method].parts for method in ("meta", "ml"))
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            key: float(np.linalg.norm(meta[key] - ml[key]) / np.linalg.norm(ml[key])) for key in ml
        }


def by_series(panel: Panel, columns: Mapping[str, object]) -> pd.DataFrame:
    return pd.DataFrame(columns, pd.Index(panel.names, name="series"))


def _rms(values: Array) -> Array:
    return np.sqrt(pd.DataFrame(values**2).mean().to_numpy())


def _largest(values: Array, names: list[str], sizes: Array | None = None, most: int = 3) -> str:
    sizes = np.abs(values) if sizes is None else sizes
    kept = [k for k in np.argsort(-sizes)[:most] if sizes[k] > 0.01 * sizes.max()]
    return ", ".join(f"{names[k]} {values[k]:+.{2}f}" for k in kept)


def parameters(errors: ParameterErrors) -> pd.DataFrame:
    """Return a row for each parameter, with its estimate, standard error and interval."""
    names = np.array(errors.analysis.panel.names, dtype=object)
    tables = []
    for name, uncertainty in errors.by_parameter.items():
        listed = np.ones(uncertainty.se.shape, dtype=bool)
        is_symmetric = listed.ndim == 2 and not name.startswith("theta")
        where = np.nonzero(np.triu(listed) if is_symmetric else listed)
        noun = {"snr": "component", "cycle_ar": "lag"}.get(name)
        row = [f"{noun} {k + 1}" for k in where[0]] if noun else names[where[0]]
        labels = {"parameter": name, "row": row, "column": "" if noun else names[where[1]]}
        numbers = {title: values[where] for title, values in uncertainty._asdict().items()}
        tables.append(pd.DataFrame(labels | numbers))
    return pd.concat(tables, ignore_index=True)
