"""What the report and the figures show of a forecast."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from mvhp.core.arrays import Array, Indices
from mvhp.report.page.chart import BLUE, DARK, ORANGE, Chart, Line
from mvhp.report.page.overview import Newest
from mvhp.report.page.views import PERIODS, last_periods
from mvhp.report.tables.layout import Shown
from mvhp.results.prediction import Prediction

COVERAGES = (0.95, 0.8, 0.5)  # of the fan's bands
_HORIZONS_BACK = 3  # how much of the past is drawn
_LEAST_BACK = 40  # periods


class Fan(NamedTuple):
    """One series' lines in its own units, over all the rows up to the horizon."""

    rows: Indices  # those worth drawing
    data: Array
    forecast: Array
    bands: list[tuple[Array, Array]]
    baseline: Array | None


def fan(prediction: Prediction, k: int) -> Fan:
    """Return the fan, which starts at the series' last value. A slower series shows its path."""
    analysis = prediction.analysis
    stop = prediction.rows.stop
    past = analysis.panel.in_own_units(analysis.series)[:, k]
    last = int(np.flatnonzero(~np.isnan(past))[-1])

    def ahead(of: Prediction, deviations: float = 0) -> Array:
        values = of.longer.filled + deviations * of.longer.filled_se
        return np.where(np.arange(stop) < last, np.nan, of.in_own_units(values)[:stop, k])

    widths = special.ndtri((1 + np.array(COVERAGES)) / 2)
    back = max(_HORIZONS_BACK * prediction.horizon, _LEAST_BACK)
    return Fan(
        rows=np.arange(max(last - back, int(np.isnan(past).argmin())), stop),
        data=np.pad(past, (0, prediction.horizon), constant_values=np.nan),
        forecast=ahead(prediction),
        bands=[(ahead(prediction, -width), ahead(prediction, width)) for width in widths],
        baseline=ahead(prediction.baseline) if prediction.scenario else None,
    )


def chart(prediction: Prediction, k: int, name: str) -> Chart:
    """Return the fan chart of a series."""
    rows, data, forecast, bands, baseline = fan(prediction, k)
    label = "scenario" if prediction.scenario else "forecast"
    lines = [Line("data", data, DARK), Line(label, forecast, BLUE, 2, band=bands[0], joins=True)]
    lines += [Line("", forecast, BLUE, 0.1, band=band) for band in bands[1:]]
    if baseline is not None:
        lines.append(Line("baseline", baseline, ORANGE, dashed=True, joins=True))
    title = f"{name}: the {label}, with bands of 50, 80 and 95%"
    every = np.arange(int(np.isnan(data).argmin()), len(data))
    return Chart.of(title, prediction.longer.panel, every, lines).opening_on(len(rows))


def table(forecasts: pd.DataFrame) -> Shown:
    """Return the next periods of one series' rows of the summary's table."""
    soonest = forecasts.head(PERIODS)[::-1]
    columns = [name for name in ("value", "lower", "upper", "baseline") if name in soonest]
    levels = {name: soonest[name].to_numpy() for name in columns}
    caption = "Lower and upper bound the 95% band."
    return last_periods("The next periods", caption, list(soonest.index), levels)


def newest(
    prediction: Prediction, names: Sequence[str], forecasts: Sequence[pd.DataFrame]
) -> list[Newest]:
    """Return each series' row of the overview: its furthest forecast, beside its last value."""
    analysis = prediction.analysis
    data = analysis.panel.in_own_units(analysis.y)
    paths = np.vstack([analysis.panel.in_own_units(analysis.series), prediction.level()])
    rows = np.arange(len(paths))[-prediction.horizon - _LEAST_BACK :]
    overview = []
    for k, (name, own) in enumerate(zip(names, forecasts, strict=True)):
        path = Chart("", rows.astype(float), (), False, [Line("", paths[rows, k], BLUE)])
        last = float(data[~np.isnan(data[:, k]), k][-1])
        value = float(own["value"].iloc[-1])
        overview.append(Newest(name, own.index[-1], last, "forecast", value, False, np.nan, path))
    return overview
