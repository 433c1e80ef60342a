"""The models that the studies simulate from."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from mvhp.core.arrays import Array
from mvhp.datasets import paper

Covariances = tuple[Array, Array]


def papers(rng: Generator, d: int) -> Covariances:
    return paper.NOISE_COV, paper.SLOPE_COV


def three_trends(rng: Generator, d: int) -> Covariances:
    trends = np.column_stack([0.2 * rng.normal(1, 0.5, d), 0.08 * rng.normal(size=(d, 2))])
    factors = 0.4 * rng.normal(size=(d, 2))
    noise = factors @ factors.T + np.diag(rng.uniform(0.5, 2, d))
    return noise, trends @ trends.T + 0.001 * np.eye(d)


def unrelated(rng: Generator, d: int) -> Covariances:
    return np.eye(d), np.diag(np.geomspace(1e-4, 0.1, d))


def wishart(rng: Generator, d: int) -> Covariances:
    """Dense covariances with no factor structure."""
    noise, slope = rng.normal(size=(2, d, 2 * d)) / np.sqrt(2 * d)
    return noise @ noise.T, 0.02 * slope @ slope.T


def neighbours(rng: Generator, d: int) -> Covariances:
    """Correlation that fades with distance along a line."""
    distance = np.abs(np.subtract.outer(np.arange(d), np.arange(d)))
    return 0.5**distance, 0.02 * 0.7**distance


def mixed_neighbours(rng: Generator, d: int) -> Covariances:
    """As `neighbours`, with ratios that differ widely between series."""
    noise, slope = neighbours(rng, d)
    sizes = 10 ** rng.uniform(-1, 0.5, d)
    return noise, slope * np.outer(sizes, sizes)


def proportional(rng: Generator, d: int) -> Covariances:
    """Dense covariances with one ratio throughout, for which filtering alone is the optimum."""
    noise = wishart(rng, d)[0]
    return noise, 0.01 * noise


def trend_neighbours(rng: Generator, d: int) -> Covariances:
    return np.eye(d), 0.02 * neighbours(rng, d)[0]


def noise_neighbours(rng: Generator, d: int) -> Covariances:
    return neighbours(rng, d)[0], 0.02 * np.eye(d)


def draw(
    rng: Generator, noise: Array, slope: Array, periods: int, df: float | None = None
) -> tuple[Array, Array]:
    """Data and trend; with ``df``, both shocks are multivariate Student t of the same variance."""

    def shocks(cov: Array) -> Array:
        values = rng.multivariate_normal(np.zeros(len(cov)), cov, periods, method="eigh")
        return values * np.sqrt((df - 2) / rng.chisquare(df, (periods, 1))) if df else values

    trend = shocks(slope).cumsum(axis=0).cumsum(axis=0)
    return trend + shocks(noise), trend


class Design(NamedTuple):
    name: str
    covariances: Callable[[Generator, int], Covariances]
    series: int
    periods: int
    draws: int
    target: float | None = None
    df: float | None = None
    ragged: bool = False


DESIGNS = [
    Design("the paper's matrices", papers, 8, 479, 200, 1.05),
    Design("the paper's matrices", papers, 8, 120, 300, 1.17),
    Design("3 common trends", three_trends, 30, 300, 60, 1.12),
    Design("3 common trends", three_trends, 100, 500, 12, 1.10),
    Design("3 common trends", three_trends, 120, 80, 40, 1.7),
    Design("unrelated", unrelated, 20, 200, 60, 1.06),
    Design("dense, no factors", wishart, 4, 60, 200),
    Design("dense, no factors", wishart, 12, 200, 60),
    Design("neighbours", neighbours, 20, 150, 60),
    Design("neighbours", neighbours, 6, 100, 200),
    Design("neighbours", neighbours, 40, 400, 12),
    Design("neighbours, mixed ratios", mixed_neighbours, 20, 150, 60),
    Design("neighbours in trends only", trend_neighbours, 20, 150, 60),
    Design("neighbours in noise only", noise_neighbours, 20, 150, 60),
    Design("one ratio throughout", proportional, 10, 200, 100),
    Design("the paper's matrices, t(4)", papers, 8, 120, 200, df=4),
    Design("unrelated, t(4)", unrelated, 20, 200, 60, df=4),
    Design("dense, no factors, t(4)", wishart, 12, 200, 60, df=4),
    Design("the paper's matrices, ragged", papers, 8, 240, 60, ragged=True),
    Design("3 common trends, ragged", three_trends, 30, 300, 20, ragged=True),
    Design("unrelated, ragged", unrelated, 20, 200, 30, ragged=True),
]


def ragged(rng: np.random.Generator, y: Array) -> Array:
    """Starts spread over the first fifth of the sample, and ends over its last four periods."""
    rows, (periods, d) = np.arange(len(y))[:, None], y.shape
    kept = (rows >= rng.integers(periods // 5, size=d)) & (rows < periods - rng.integers(4, size=d))
    return np.where(kept, y, np.nan)
