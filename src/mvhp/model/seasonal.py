"""Seasonals: harmonics of a period, each a random walk that turns in the plane."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from types import MappingProxyType
from typing import Self

import numpy as np
from numpy.polynomial import polynomial
from scipy import linalg

from mvhp import limits
from mvhp.core.arrays import Array, Indices, Mask
from mvhp.model.covariances import OwnVariances
from mvhp.model.parameters import Fixed, Transform
from mvhp.model.part import Arima, Matrices, Part, SquareRoots, State, identity, kron
from mvhp.model.record import ANY, SERIES, Entry
from mvhp.model.specification import Declaration

# Harmonics closer than this many cycles a period take twenty periods' lengths to tell apart.
_DISTINCT = 0.05
# Where one variance serves a week and a year of days, the year's harmonics get this share of it.
# They are many, and the shape of a year changes more slowly than that of a week.
_WAVES_SHARE = 0.01


class _Harmonics(Part):
    """A sum of harmonics, whose shocks all have one covariance across series."""

    TITLE = "a seasonal"
    ADDS_TO = ("seasonal",)
    BY_SERIES = ("has_season",)
    has_season: Mask | None  # None if every series has

    @property
    def angles(self) -> tuple[float, ...]:
        """The frequencies of the harmonics, in radians a period."""
        raise NotImplementedError

    @property
    def _cov(self) -> Array:
        return getattr(self, self.COVS[0])

    @property
    def _series(self) -> Indices:
        """The series that have a season."""
        if self.has_season is None:
            return np.arange(len(self._cov))
        return np.flatnonzero(self.has_season)

    def is_in(self, series: int) -> bool:
        return self.has_season is None or bool(self.has_season[series])

    def states(self) -> list[State]:
        count = len(_turns(self.angles)[0])
        return [State(k, self.COVS[0], diffuse=True) for k in self._series.tolist()] * count

    def matrices(self) -> Matrices:
        turn, firsts = _turns(self.angles)
        series = self._series
        if not len(series):
            return Matrices(np.zeros((0, 0)), np.zeros((0, 0)), np.zeros((len(self._cov), 0)))
        shock_cov = kron(identity(len(turn)), self._cov[series][:, series])
        design = kron(firsts, identity(len(self._cov))[:, series])
        return Matrices(kron(turn, identity(len(series))), shock_cov, design)

    def gradient(self, gradient: Matrices) -> dict[str, Array]:
        series = self._series
        count = len(_turns(self.angles)[0])
        by_cov = np.zeros(self._cov.shape)
        blocks = gradient.shock_cov.reshape(count, len(series), count, len(series))
        by_cov[series[:, None], series] = np.einsum("aiaj->ij", blocks)
        return {self.COVS[0]: by_cov}

    def spectra(self, angles: Array) -> dict[str, Array]:
        """A peak is cut off at the width that the frequencies can resolve."""
        away = np.subtract.outer([*self.angles, *np.negative(self.angles)], angles)
        return {self.COVS[0]: (0.5 / (2 - 2 * np.cos(away) + len(angles) ** -2.0)).sum(axis=0)}

    def unit_roots(self, series: int) -> list[float]:
        if not self.is_in(series):
            return []
        return [*self.angles, *(-angle for angle in self.angles if angle < np.pi)]

    def simulate(self, periods: int, root: SquareRoots, rng: np.random.Generator) -> Array:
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
    """The seasonal of a whole number of seasons, with all its harmonics."""

    seasonal: Array
    seasons: int
    has_season: Mask | None = None

    COVS = ("seasonal",)
    RECORD = MappingProxyType({"seasons": Entry(int, ()), "has_season": Entry(bool, (SERIES,))})

    @classmethod
    def declare(cls, declaration: Declaration) -> list[Transform]:
        shocks = declaration.specification.shocks
        if "seasonal" not in shocks:
            return []
        covariance = declaration.covariance("seasonal")
        if "waves" in shocks and declaration.specification.common_cycle:
            assert isinstance(covariance, OwnVariances)
            covariance = replace(covariance, tied={"waves": _WAVES_SHARE})
        return [covariance, Fixed(declaration.seasonal)]

    @property
    def angles(self) -> tuple[float, ...]:
        return tuple(np.pi * (2 * j / self.seasons) for j in range(1, self.seasons // 2 + 1))

    def faults(self) -> Iterator[str]:
        if not 2 <= self.seasons <= limits.MAX_STATES:
            yield f"'seasons' must be from 2 to {limits.MAX_STATES}"

    def arima(self) -> dict[str, Arima] | None:
        form = {"seasonal": Arima(_yearly_sums(self.angles, self.seasons))}
        return form if self.has_season is None else None


@dataclass(frozen=True, eq=False)
class Waves(_Harmonics):
    """The seasonals of fractional or long periods, with only their first harmonics."""

    waves: Array
    periods: tuple[float, ...]
    harmonics: tuple[int, ...]  # how many of each
    seasons: int | None = None  # whose harmonics the `Seasonal` has
    has_season: Mask | None = None

    COVS = ("waves",)
    RECORD = MappingProxyType(
        {
            "periods": Entry(float, (ANY,)),
            "harmonics": Entry(int, (ANY,)),
            "has_season": Entry(bool, (SERIES,)),
        }
    )

    @classmethod
    def declare(cls, declaration: Declaration) -> list[Transform]:
        shocks = declaration.specification.shocks
        if "waves" not in shocks:
            return []
        if "seasonal" in shocks and declaration.specification.common_cycle:
            return []  # The `Seasonal` has tied it to its own.
        return [declaration.covariance("waves"), Fixed(declaration.seasonal)]

    @property
    def angles(self) -> tuple[float, ...]:
        return _first_harmonics(self.periods, self.harmonics, self.seasons)

    def faults(self) -> Iterator[str]:
        if min(self.periods) <= 2:
            yield "'periods' must be above 2"
        if len(self.harmonics) != len(self.periods):
            yield "'harmonics' has not one count for each period"
        if min(self.harmonics) < 1 or 2 * sum(self.harmonics) > limits.MAX_STATES:
            yield f"'harmonics' must be positive, and add up to at most {limits.MAX_STATES // 2}"


@lru_cache(maxsize=16)
def _first_harmonics(
    periods: tuple[float, ...], counts: tuple[int, ...], seasons: int | None
) -> tuple[float, ...]:
    """Return the harmonics' frequencies, aliased into (0, pi), without near-duplicates."""
    taken = [0.5, *(j / seasons for j in range(1, seasons // 2 + 1))] if seasons else [0.5]
    first = len(taken)
    for period, count in zip(periods, counts, strict=True):
        for frequency in np.arange(1, count + 1) / period:
            shown = min(frequency, 1 - frequency)
            if np.abs(np.subtract(taken, shown)).min() > _DISTINCT / period:
                taken.append(float(shown))
    return tuple(2 * np.pi * frequency for frequency in taken[first:])


@lru_cache(maxsize=16)
def _turns(angles: tuple[float, ...]) -> tuple[Array, Array]:
    """Return one series' transition and design. The wave of two periods needs no second state."""
    blocks = [
        np.array([[np.cos(a), np.sin(a)], [-np.sin(a), np.cos(a)]]) if a < np.pi else -np.eye(1)
        for a in angles
    ]
    return linalg.block_diag(*blocks), np.hstack([np.eye(1, len(block)) for block in blocks])


@lru_cache(maxsize=8)
def _yearly_sums(angles: tuple[float, ...], seasons: int) -> tuple[tuple[float, ...], ...]:
    """Return the moving averages of unit shocks that add up to the seasonal's yearly sum."""
    rows = []
    whole = np.ones(seasons)
    for angle in angles:
        if angle < np.pi:
            rest = polynomial.polydiv(whole, [1, -2 * np.cos(angle), 1])[0]
            rows += [np.convolve(rest, tail) for tail in ([1, -np.cos(angle)], [0, np.sin(angle)])]
        else:
            rows.append(polynomial.polydiv(whole, [1, 1])[0])
    return tuple(map(tuple, rows))
