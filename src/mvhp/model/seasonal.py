"""Seasonals: harmonics of a period, each a random walk that turns in the plane."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.polynomial import polynomial
from scipy import linalg

from mvhp.core.arrays import Array, Indices, Mask
from mvhp.model.part import Arima, Matrices, Part, Roots, State, identity, kron


class _Harmonics(Part):
    TITLE = "a seasonal"
    ADDS_TO = ("seasonal",)
    BY_SERIES = ("has_season",)
    has_season: Mask | None  # None if every series has

    @property
    def angles(self) -> tuple[float, ...]:
        raise NotImplementedError

    @property
    def _cov(self) -> Array:
        return getattr(self, self.COVS[0])

    @property
    def _series(self) -> Indices:
        return np.arange(len(self._cov))[... if self.has_season is None else self.has_season]

    def is_in(self, series: int) -> bool:
        return self.has_season is None or bool(self.has_season[series])

    def states(self) -> list[State]:
        count = len(_turns(self.angles)[0])
        return [State(k, self.COVS[0], True) for k in self._series.tolist()] * count

    def matrices(self) -> Matrices:
        turn, firsts = _turns(self.angles)
        at = self._series
        if not len(at):
            return Matrices(np.zeros((0, 0)), np.zeros((0, 0)), np.zeros((len(self._cov), 0)))
        shock_cov = kron(identity(len(turn)), self._cov[at][:, at])
        design = kron(firsts, identity(len(self._cov))[:, at])
        return Matrices(kron(turn, identity(len(at))), shock_cov, design)

    def gradient(self, gradient: Matrices) -> dict[str, Array]:
        at = self._series
        count = len(_turns(self.angles)[0])
        found = np.zeros(self._cov.shape)
        blocks = gradient.shock_cov.reshape(count, len(at), count, len(at))
        found[at[:, None], at] = np.einsum("aiaj->ij", blocks)
        return {self.COVS[0]: found}

    def spectra(self, angles: Array) -> dict[str, Array]:
        """A peak is cut off at the width that the frequencies can resolve."""
        away = np.subtract.outer([*self.angles, *np.negative(self.angles)], angles)
        return {self.COVS[0]: (0.5 / (2 - 2 * np.cos(away) + len(angles) ** -2.0)).sum(axis=0)}

    def unit_roots(self, series: int) -> list[float]:
        if not self.is_in(series):
            return []
        return [*self.angles, *(-angle for angle in self.angles if angle < np.pi)]

    def simulate(self, periods: int, root: Roots, rng: np.random.Generator) -> Array:
        seasonal = np.zeros((periods, len(self._cov)))
        for angle in self.angles:
            shocks = rng.standard_normal((periods - 1, 2 * len(self._cov))).view(complex)
            turn = np.exp(1j * angle * np.arange(1, periods))[:, None]
            seasonal[1:] += (turn * shocks.cumsum(axis=0)).real
        return seasonal @ root(self.COVS[0]).T * np.isin(range(len(self._cov)), self._series)

    def select(self, series: Indices) -> Self:
        chosen = super().select(series)
        return replace(chosen, has_season=None) if np.all(chosen.has_season) else chosen  # type: ignore[call-arg]


@dataclass(frozen=True, eq=False)
class Seasonal(_Harmonics):
    """Of a whole number of seasons, with all its harmonics."""

    seasonal: Array
    seasons: int
    has_season: Mask | None = None

    COVS = ("seasonal",)

    @property
    def angles(self) -> tuple[float, ...]:
        return tuple(np.pi * (2 * j / self.seasons) for j in range(1, self.seasons // 2 + 1))

    def arima(self) -> dict[str, Arima] | None:
        form = {"seasonal": Arima(_yearly_sums(self.angles, self.seasons))}
        return form if self.has_season is None else None


@dataclass(frozen=True, eq=False)
class Waves(_Harmonics):
    """Of fractional or long periods, with only their first harmonics."""

    waves: Array
    periods: tuple[float, ...]
    harmonics: tuple[int, ...]  # how many of each
    seasons: int | None = None  # whose harmonics the `Seasonal` has
    has_season: Mask | None = None

    COVS = ("waves",)

    @property
    def angles(self) -> tuple[float, ...]:
        return _first_harmonics(self.periods, self.harmonics, self.seasons)


@lru_cache(maxsize=16)
def _first_harmonics(
    periods: tuple[float, ...], counts: tuple[int, ...], seasons: int | None
) -> tuple[float, ...]:
    """As the periods show them, and without those so near another that no sample tells them
    apart."""
    taken = [0.5, *(j / seasons for j in range(1, seasons // 2 + 1))] if seasons else [0.5]
    first = len(taken)
    for period, count in zip(periods, counts, strict=True):
        for frequency in np.arange(1, count + 1) / period:
            shown = min(frequency, 1 - frequency)
            if np.abs(np.subtract(taken, shown)).min() > 0.05 / period:
                taken.append(float(shown))
    return tuple(2 * np.pi * frequency for frequency in taken[first:])


@lru_cache(maxsize=16)
def _turns(angles: tuple[float, ...]) -> tuple[Array, Array]:
    """One series' transition and design. The wave of two periods needs no second state."""
    blocks = [
        np.array([[np.cos(a), np.sin(a)], [-np.sin(a), np.cos(a)]]) if a < np.pi else -np.eye(1)
        for a in angles
    ]
    return linalg.block_diag(*blocks), np.hstack([np.eye(1, len(block)) for block in blocks])


@lru_cache(maxsize=8)
def _yearly_sums(angles: tuple[float, ...], seasons: int) -> tuple[tuple[float, ...], ...]:
    """The moving averages of unit shocks that add up to the seasonal's sum over a year."""
    rows = []
    whole = np.ones(seasons)
    for angle in angles:
        if angle < np.pi:
            rest = polynomial.polydiv(whole, [1, -2 * np.cos(angle), 1])[0]
            rows += [np.convolve(rest, tail) for tail in ([1, -np.cos(angle)], [0, np.sin(angle)])]
        else:
            rows.append(polynomial.polydiv(whole, [1, 1])[0])
    return tuple(map(tuple, rows))
