"""The seasonal: harmonics of the year, each a random walk that turns in the plane."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import polynomial
from scipy import linalg

from mvhp.core.arrays import Array
from mvhp.model.part import Arima, Matrices, Part, Roots, State, each, identity, kron


@dataclass(frozen=True, eq=False)
class Seasonal(Part):
    seasonal: Array
    seasons: int

    ADDS_TO, COVS = ("seasonal",), ("seasonal",)

    @property
    def angles(self) -> tuple[float, ...]:
        return tuple(np.pi * (2 * j / self.seasons) for j in range(1, self.seasons // 2 + 1))

    def states(self) -> list[State]:
        return each(len(self.seasonal), *[State(0, "seasonal", True)] * len(self.unit_roots(0)))

    def matrices(self) -> Matrices:
        (turn, firsts), unit = _turns(self.angles), identity(len(self.seasonal))
        shock_cov = kron(identity(len(turn)), self.seasonal)
        return Matrices(kron(turn, unit), shock_cov, kron(firsts, unit))

    def gradient(self, rates: Matrices) -> dict[str, Array]:
        d, count = len(self.seasonal), len(rates.shock_cov) // len(self.seasonal)
        return {"seasonal": np.einsum("aiaj->ij", rates.shock_cov.reshape(count, d, count, d))}

    def spectra(self, angles: Array) -> dict[str, Array]:
        """A peak is cut off at the width that the frequencies can resolve."""
        away = np.subtract.outer([*self.angles, *np.negative(self.angles)], angles)
        return {"seasonal": (0.5 / (2 - 2 * np.cos(away) + len(angles) ** -2.0)).sum(axis=0)}

    def unit_roots(self, series: int) -> list[float]:
        return [*self.angles, *(-angle for angle in self.angles if angle < np.pi)]

    def arima(self) -> dict[str, Arima] | None:
        return {"seasonal": Arima(_yearly_sums(self.angles, self.seasons))}

    def simulate(self, periods: int, root: Roots, rng: np.random.Generator) -> Array:
        seasonal = np.zeros((periods, len(self.seasonal)))
        for angle in self.angles:
            shocks = rng.standard_normal((periods - 1, 2 * len(self.seasonal))).view(complex)
            turn = np.exp(1j * angle * np.arange(1, periods))[:, None]
            seasonal[1:] += (turn * shocks.cumsum(axis=0)).real
        return seasonal @ root("seasonal").T


@lru_cache(maxsize=16)
def _turns(angles: tuple[float, ...]) -> tuple[Array, Array]:
    """One series' transition and readout. The wave of two periods needs no second state."""
    blocks = [
        np.array([[np.cos(a), np.sin(a)], [-np.sin(a), np.cos(a)]]) if a < np.pi else -np.eye(1)
        for a in angles
    ]
    return linalg.block_diag(*blocks), np.hstack([np.eye(1, len(block)) for block in blocks])


@lru_cache(maxsize=8)
def _yearly_sums(angles: tuple[float, ...], seasons: int) -> tuple[tuple[float, ...], ...]:
    """The moving averages of unit shocks that add up to the seasonal's sum over a year."""
    rows, whole = [], np.ones(seasons)
    for angle in angles:
        if angle < np.pi:
            rest = polynomial.polydiv(whole, [1, -2 * np.cos(angle), 1])[0]
            rows += [np.convolve(rest, tail) for tail in ([1, -np.cos(angle)], [0, np.sin(angle)])]
        else:
            rows.append(polynomial.polydiv(whole, [1, 1])[0])
    return tuple(map(tuple, rows))
