"""A sample's values and judgements, in the order in which the Kalman filter takes them."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from mvhp.core.arrays import Array, Indices
from mvhp.engines.interface import QUANTITIES
from mvhp.engines.kernels.records import Dates, aligned_zeros, padded
from mvhp.engines.system import System
from mvhp.model.effects import Columns
from mvhp.model.sample import Judgement, Sample

OBSERVED = QUANTITIES.index("observed")
LEVELS = ("trend", "signal", "filled", "observed")  # the quantities that move with a series' origin
_IS_LEVEL = np.isin(QUANTITIES, LEVELS)
# Shares of a series' variance. Below the first a value has none left; below the second a judgement
# repeats or contradicts what is known.
_NO_VARIANCE = 1e-17
_SETTLED = 1e-11


class LeftOut(NamedTuple):
    """Some observations, each with its date and the state of its noise."""

    places: Indices
    dates: Indices
    states: Indices


class Observations:
    """Each array has an entry for each observation: by date, and judgements after the data.

    The filter runs on columns: one for each diffuse state, each drift and each effect, and then the
    data. An observation of a mean over a span enters as the sum.
    """

    def __init__(self, sample: Sample, system: System) -> None:
        unit = system.unit
        self._sample = sample
        self._system = system
        judgements = sample.judgements
        periods, d = sample.y.shape
        self._data_count = int(sample.seen.sum())

        of_data = np.column_stack([np.full(self._data_count, OBSERVED), *np.nonzero(sample.seen)])
        judged = np.array([(QUANTITIES.index(j.of), j.row, j.series) for j in judgements], np.intp)
        cells = np.vstack([of_data, judged.reshape(-1, 3)])
        self._order = np.argsort(cells[:, 1], kind="stable")
        self.quantities, self.dates, self.series = np.ascontiguousarray(cells[self._order].T)
        self.firsts = np.searchsorted(self.dates, np.arange(-1, periods + 1))  # of each date
        is_data = self.quantities == OBSERVED

        self.rows = self.quantities * d + self.series  # of the design
        self.lengths = np.where(is_data, sample.lengths[self.dates, self.series], 1)
        places_of_judgements = np.argsort(self._order)[self._data_count :]
        self._spanned = places_of_judgements[[judgement.span > 1 for judgement in judgements]]
        self.rows[self._spanned] = len(QUANTITIES) * d + np.arange(len(self._spanned))
        self.lengths[self._spanned] = [judgement.span for judgement in system.spanned]

        errors = np.append(np.zeros(self._data_count), [judgement.se for judgement in judgements])
        self.noise = (errors[self._order] * self.lengths) ** 2
        self.least_variances = np.where(is_data, _NO_VARIANCE, _SETTLED) * unit[self.series] ** 2

        # Each unknown is counted in a unit that makes its column as large as the shocks.
        heights = np.abs(sample.effects.shapes).max(axis=1, initial=1e-300)
        self.effect_series = sample.effects.series
        self.effect_units = unit[sample.effects.series] / heights
        states = np.append(system.diffuse, system.drifting)
        self.units = np.append(unit[system.series[states]], self.effect_units)

    def __len__(self) -> int:
        return len(self.rows)

    def judgement(self, place: int) -> Judgement:
        """Return the judgement that an observation is."""
        return self._sample.judgements[self._order[place] - self._data_count]

    def origins(self, data: Array) -> Array:
        """Return each series' first value in a stack of panels, ``(b, d)``."""
        return data[:, self._sample.seen.argmax(axis=0), np.arange(data.shape[2])]

    def values(self, data: Array) -> Array:
        """Return ``(observations, b)`` values less their origins. The first has the judgements."""
        judged = np.zeros((len(self._sample.judgements), len(data)))
        judged[:, 0] = [judgement.value for judgement in self._sample.judgements]
        values = np.vstack([data[:, self._sample.seen].T, judged])[self._order]
        is_level = _IS_LEVEL[self.quantities, None]
        origins = np.where(is_level, self.origins(data).T[self.series], 0)
        return (values - origins) * self.lengths[:, None]

    def of_columns(self, columns: Columns) -> Array:
        """Return what further effects would add to the data, ``(observations, m)``."""
        pairs = zip(columns.shapes, columns.series, strict=True)
        means = np.array([self._sample.means(shape, series) for shape, series in pairs])
        shows = (columns.series == self.series[:, None]) & (self.quantities == OBSERVED)[:, None]
        return means.T[self.dates] * shows * self.lengths[:, None]

    @cached_property
    def left_out(self) -> LeftOut:
        """The observations whose noise is among the states that a pass need not carry."""
        system = self._system
        states = system.errors[system.errors >= system.carried]
        by_series = np.full(system.d, -1)
        by_series[system.series[states]] = states
        places = np.flatnonzero(by_series[self.series] >= 0)
        return LeftOut(places, self.dates[places], by_series[self.series[places]])

    def places_of(self, dates: slice) -> slice:
        """Return the observations of some dates."""
        return slice(self.firsts[dates.start], self.firsts[dates.stop])

    def at(self, dates: slice, values: Array, noise: Array) -> Dates:
        """Return some dates as the filter takes them, given all `values` and their own variances.

        The column of a start or a drift has zeros, and an effect shows as minus itself.
        """
        system = self._system
        places = self.places_of(dates)
        firsts = self.firsts[dates.start : dates.stop + 1] - places.start
        unknowns = len(self.units)
        columns = aligned_zeros(firsts[-1], padded(unknowns + values.shape[1]))
        columns[:, system.unknowns : unknowns] = -self._effects(places)
        columns[:, unknowns : unknowns + values.shape[1]] = values[places]
        drifts = np.eye(system.unknowns, columns.shape[1]) * self.units[: system.unknowns, None]
        return Dates(
            restarts=system.restarts[dates],
            drifting=system.drifting,
            drifts=drifts[len(system.diffuse) :],
            firsts=firsts,
            most=int(np.diff(firsts).max()),
            rows=self.rows[places],
            noise=noise[places],
            least=self.least_variances[places],
            values=columns,
        )

    @cached_property
    def shapes(self) -> dict[str, Array]:
        """What each effect adds to the quantities that it is in, ``(N + 1, effects)``."""
        sample = self._sample
        if not len(sample.effects):
            return {}
        effects = sample.effects.shapes * self.effect_units[:, None]
        sums = effects.copy()
        for series in sample.spans:
            at = sample.effects.series == series
            sums[at] = sample.means(effects[at], series) * sample.lengths[:, series]
        shifts = effects * sample.shifts[:, None]
        shapes = {"observed": sums, "filled": effects, "signal": effects, "trend": shifts}
        shapes["periodic"] = effects - shifts
        shapes["growth"] = np.diff(shifts, prepend=0)
        before = np.zeros((1, len(effects)))
        return {name: np.concatenate([before, shape.T]) for name, shape in shapes.items()}

    def first_moments(self, start_cov: Array, panels: int) -> Array:
        """Return ``[P | A]`` before the first date, where each diffuse state's column holds it."""
        n = len(start_cov)
        diffuse = self._system.diffuse
        moments = aligned_zeros(n, n + padded(len(self.units) + panels))
        moments[:, :n] = start_cov
        moments[diffuse, n + np.arange(len(diffuse))] = self.units[: len(diffuse)]
        return moments

    def _effects(self, places: slice) -> Array:
        """Return what each effect adds to some of the observations, ``(observations, effects)``."""
        owners = self._sample.effects.series
        added = np.zeros((places.stop - places.start, len(owners)))
        for name in self.shapes.keys() & {"observed", *(j.of for j in self._sample.judgements)}:
            at = np.flatnonzero(self.quantities[places] == QUANTITIES.index(name))
            is_owner = self.series[places][at, None] == owners
            added[at] = self.shapes[name][self.dates[places][at] + 1] * is_owner
        for place, judgement in zip(self._spanned, self._system.spanned, strict=True):
            if places.start <= place < places.stop and judgement.of in self.shapes:
                span = slice(judgement.row + 2 - judgement.span, judgement.row + 2)
                sums = self.shapes[judgement.of][span].sum(axis=0)
                added[place - places.start] = sums * (owners == judgement.series)
        return added
