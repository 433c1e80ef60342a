"""The periods of a panel's seasonals, and which of its series have a season at all."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from mvhp.core.arrays import Array, Mask
from mvhp.errors import DataError, DataWarning, OptionError, listing
from mvhp.estimators import support
from mvhp.estimators.specification import ModelSpecification
from mvhp.inference import seasonality
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample
from mvhp.panel import checks
from mvhp.panel.panel import Panel
from mvhp.specification import arguments
from mvhp.specification.terms import Effect

Given = bool | float | Sequence[float]
_YEAR = 365.25
_SHORT_PERIOD = 60
_BY_UNIT = {"W": (_YEAR / 7,), "D": (7, _YEAR), "B": (5, _YEAR * 5 / 7)}


def checked(given: object) -> tuple[float, ...]:
    """Return the periods that were given, shortest first."""
    entries = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    periods = {
        arguments.between("seasonal, if not True or False,", entry, 1, math.inf, 12)
        for entry in entries
    }
    if min(periods, default=0) < 2:
        raise OptionError(f"A seasonal needs a period of at least 2, such as 12, not {given!r}.")
    return tuple(sorted(periods))


def periods(panel: Panel, given: Given) -> tuple[float, ...]:
    """Return the periods that were given or, for True, those of the panel's calendar."""
    if not isinstance(given, bool | np.bool_):
        return checked(given)
    calendar = panel.calendar
    if not given:
        return ()
    if calendar.unit in _BY_UNIT and (calendar.step == 1 or calendar.unit == "W"):
        return tuple(period / calendar.step for period in _BY_UNIT[calendar.unit])
    if calendar.unit == "P" and calendar.pattern and calendar.pattern.cycle == 7 * 86_400_000_000:
        week = len(calendar.pattern.offsets)
        return week, _YEAR * week / 7
    if not calendar.months or (calendar.per_year or 0) % 1 or (calendar.per_year or 0) < 2:
        what = (
            f"The data is {calendar.name}"
            if calendar.per_year
            else "The data has no known frequency"
        )
        if (calendar.months or 0) >= 12:
            raise DataError(
                f"{what}, so it has no seasons and needs no adjustment. For a pattern that repeats "
                "over years, give its length, such as seasonal=4 (--seasons 4)."
            )
        raise DataError(
            f"{what}, so its seasons cannot be told from its dates. Give their number, such as "
            "seasonal=7 (--seasons 7) for the days of a week, or drop it."
        )
    return (12 // calendar.months,)


def least_observations(periods: tuple[float, ...], to_forecast: bool = False) -> int:
    """Return three rounds of a short period; of a long one two, less a tenth for holidays.

    For a forecast, even a rough season is better than none, so two rounds of a short one will do.
    """
    rounds = 2 if to_forecast else 3
    needed = (rounds * p if p <= _SHORT_PERIOD and p % 1 == 0 else 1.8 * p for p in periods)
    return round(max(needed, default=0))


def require_length(panel: Panel, periods: tuple[float, ...]) -> None:
    """Refuse a panel that is too short for these seasonals."""
    if not periods:
        return
    longest = periods[-1]
    least = least_observations(periods)
    rounds = "three" if least == 3 * longest else "two"
    shorter = (
        f", or take only the shorter season with seasonal={periods[0]:g} (--seasons {periods[0]:g})"
    )
    remedy = shorter if len(periods) > 1 else ", or drop seasonal="
    purpose = f"a seasonal ({rounds} years of {longest:.5g} seasons)"
    if len(panel.values) < 2 * longest - 1:
        checks.require_observations(panel, max(least, int(2 * longest)), purpose, remedy)
    checks.require_observations(panel, least, purpose, remedy)


def is_evident(panel: Panel, period: float) -> bool:
    """Return whether any series has a stable season, by a test that needs no model."""
    level = support.SIGNIFICANCE / len(panel.names)
    return any(seasonality.stable(series, round(period)) < level for series in panel.values.T)


def shown(sample: Sample, parts: Parts) -> Mask:
    """Return the series with a season, by a test of a fixed one, or by QS of one that moves."""
    has_season = parts.has_season.copy()
    for k in np.flatnonzero(has_season).tolist() if parts.periods == (parts.seasons,) else ():
        if not seasonality.qs(sample.y[:, k], int(parts.periods[0]))[1] < support.SIGNIFICANCE / 2:
            has_season[k] = support.stable_season(sample, parts, k) < support.SIGNIFICANCE
    return has_season


def notes(panel: Panel, model: ModelSpecification | None) -> Iterator[DataWarning]:
    """Warn of series that are too short for their season, and of a clock that is put forward."""
    if model is None or not model.periods:
        return
    if model.is_separate:
        least = least_observations(model.periods, to_forecast=True)
        short = np.flatnonzero((~np.isnan(panel.values)).sum(axis=0) < least)
        if len(short):
            yield too_short([panel.names[k] for k in short], model.periods[-1], least)
    index = panel.container.index
    if isinstance(index, pd.DatetimeIndex) and index.tz and not panel.calendar.unit:
        year = pd.date_range(index[-1], periods=12, freq="30D")
        if len({time.utcoffset() for time in year}) > 1:
            yield DataWarning(
                f"The clocks of {index.tz} change for summer time, but the season keeps to elapsed "
                "time. A pattern that follows the local clock then slips by an hour. To follow it, "
                "drop the time zone with tz_localize(None), and average the repeated hour."
            )


def seasonal_regressors(
    sample: Sample, effects: Sequence[Effect], periods: tuple[float, ...]
) -> Iterator[DataWarning]:
    """Warn of regressors that stay in the adjusted series, and carry a season into it."""
    if not periods:
        return
    pairs = zip(effects, sample.effects.shapes, strict=True)
    shapes = {effect.name: shape for effect, shape in pairs if effect.kind == "regressor"}
    seasonal = [
        name
        for name, shape in shapes.items()
        if seasonality.equal_means(np.diff(shape), round(periods[0])) < support.SIGNIFICANCE
    ]
    if seasonal:
        yield DataWarning(
            f"The regressors {listing(seasonal)} are seasonal, and their effect stays in the "
            "adjusted series, which so keeps a season. To take one out, name it in "
            "calendar_regressors= (--calendar-regressors)."
        )


def too_short(names: Sequence[str], period: float, least: int) -> DataWarning:
    """Return the warning on series that are forecast without a season."""
    return DataWarning(
        f"There are too few values of {listing(names)} for a season of {period:.5g} periods, which "
        f"needs {least}. The forecast has no such season."
    )


def tests(panel: Panel, periods: tuple[float, ...], before: Array, after: Array) -> pd.DataFrame:
    """Return QS at the shortest period; for weeks and days, also a test of their monthly means."""
    if not periods:
        periods = (panel.calendar.per_year or 0,) if panel.calendar.months else ()
    if not periods or periods[0] < 2:
        raise OptionError(
            f"No seasons are known for {listing(panel.names)}. Fit with seasonal= first."
        )
    columns: dict[str, Array] = {}
    for when, values in (("before", before), ("after", after)):
        results = np.transpose([seasonality.qs(series, round(periods[0])) for series in values.T])
        columns |= {f"qs_{when}": results[0], f"p_{when}": results[1]}
    if panel.calendar.unit and not panel.calendar.months:
        months = panel.extents()[1].astype("M8[D]").astype("M8[M]").astype(int)
        for when, values in (("before", before), ("after", after)):
            means = pd.DataFrame(values).groupby(months).mean().to_numpy()[1:-1]
            columns[f"yearly_p_{when}"] = np.array(
                [seasonality.stable(series, 12) for series in means.T]
            )
    return pd.DataFrame(columns, panel.keys.rename("series"))
