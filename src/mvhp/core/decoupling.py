"""The change of variables that turns a panel into independent scalar models (Proposition 2)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import lapack

from mvhp.core.arrays import EPS, Array, Mask, symmetric


@dataclass(frozen=True, eq=False)
class Decoupling:
    """A model as components ``y @ weights``, each with its own two variances.

    ``weights`` is V, the inverse of P'. Holding two variances, and not their ratio delta, makes a
    common trend (no slope variance) and a noise-free component ordinary cases.
    """

    weights: Array
    noise: Array
    slope: Array

    @cached_property
    def basis(self) -> Array:
        """P, which takes components back to series."""
        return np.asarray(np.linalg.inv(self.weights).T, dtype=float)

    @cached_property
    def noise_cov(self) -> Array:
        return self.covariance(self.noise)

    @cached_property
    def slope_cov(self) -> Array:
        return self.covariance(self.slope)

    @property
    def snr(self) -> Array:
        """Delta's diagonal; infinite for a noise-free component."""
        with np.errstate(divide="ignore"):
            return self.slope / self.noise

    def covariance(self, variances: Array) -> Array:
        """The covariance of the series when the components have these variances."""
        return symmetric((self.basis * variances) @ self.basis.T)

    def operator(self, gains: Array) -> Array:
        """The matrix that multiplies each component by its gain."""
        return (self.basis * gains) @ self.weights.T

    def canonical(self) -> Self:
        """The paper's form: unit noise, the largest ratio first, and fixed signs.

        A noise-free component gets a unit slope variance. The largest loading of each component,
        measured against the size of its series, is positive.
        """
        size = np.where(self.noise > 0, self.noise, self.slope)
        loadings = self.basis * np.sqrt(6 * self.noise + self.slope)
        loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
        signs = np.sign(loadings[np.abs(loadings).argmax(axis=0), np.arange(len(size))])
        order = np.argsort(-self.snr, kind="stable")
        scales = (signs / np.sqrt(size))[order]
        variances = (self.noise / size)[order], (self.slope / size)[order]
        return type(self)(self.weights[:, order] * scales, *variances).with_basis(
            self.basis[:, order] / scales
        )

    def with_basis(self, basis: Array) -> Self:
        """Where P is known already, there is no need to invert."""
        self.__dict__["basis"] = basis
        return self


def diagonalise(noise_cov: Array, slope_cov: Array) -> Decoupling:
    """Decouple against Gamma_0 = 6 noise + slope, which is definite when either is singular.

    This is the bare step for inner loops. It raises ``LinAlgError`` where Gamma_0 is singular.
    """
    weights = _slope_shares(noise_cov, slope_cov)[1]
    return Decoupling(weights, *np.maximum(_along(np.array([noise_cov, slope_cov]), weights), 0))


def decouple(noise_cov: Array, slope_cov: Array) -> Decoupling:
    """The canonical decoupling, accurate at both ends of delta's range, with exact zeros."""
    if is_diagonal(noise_cov) and is_diagonal(slope_cov):
        return independent(np.diag(noise_cov), np.diag(slope_cov))
    shares, weights = _slope_shares(noise_cov, slope_cov)
    # Large deltas crowd together at a slope share of one; the noise tells them apart.
    crowded = shares > 0.5
    if crowded.sum() > 1:
        block = weights[:, crowded]
        weights[:, crowded] = block @ np.linalg.eigh(block.T @ noise_cov @ block)[1]
    noise, slope = (_above_rounding(cov, weights) for cov in (noise_cov, slope_cov))
    if not (noise + slope).all():
        raise np.linalg.LinAlgError("a combination of the series has no variance")
    return Decoupling(weights, noise, slope).canonical()


def independent(noise: Array, slope: Array) -> Decoupling:
    """The canonical model of unrelated series with these variances."""
    if not (noise + slope).all():
        raise np.linalg.LinAlgError("a series has no variance")
    size = np.where(noise > 0, noise, slope)
    order = np.argsort(-Decoupling(size, noise, slope).snr, kind="stable")
    weights, basis = np.zeros((2, len(size), len(size)))
    places = order, np.arange(len(size))
    weights[places] = size[order] ** -0.5
    basis[places] = size[order] ** 0.5
    return Decoupling(weights, (noise / size)[order], (slope / size)[order]).with_basis(basis)


def is_diagonal(matrix: Array | Mask) -> bool:
    return bool(np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal()))


def _slope_shares(noise_cov: Array, slope_cov: Array) -> tuple[Array, Array]:
    """Of Gamma_0 in each component, and the weights."""
    shares, weights, failed = lapack.dsygvd(slope_cov, 6 * noise_cov + slope_cov)
    if failed:
        raise np.linalg.LinAlgError("a combination of the series has no variance")
    return shares, weights


def _along(cov: Array, weights: Array) -> Array:
    """The variance of each column of weights."""
    return (weights * (cov @ weights)).sum(axis=-2)


def _above_rounding(cov: Array, weights: Array) -> Array:
    """As `_along`, with zero for what rounding the entries of ``cov`` could have made."""
    variances = _along(cov, weights)
    rounding = 4 * EPS * _along(np.abs(cov), np.abs(weights)) + (1e3 * EPS) ** 2 * variances.max()
    return np.where(variances > rounding, variances, 0.0)
