"""The engine of any model: a d x d matrix for each frequency, and one Woodbury step a parity.

In the sine basis the covariance is ``C = D + U M U'`` (see `toeplitz`), with D block-diagonal. With
``W = D^-1``, ``H = U' W U``, ``J = (I + H M)^-1`` and ``K = M J``, its inverse is
``W - W U K U' W`` and its determinant that of D over that of J. M need not be invertible. Nothing
recurs over time: an evaluation costs O(n d^3).
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from mvhp.core import toeplitz
from mvhp.core.arrays import LOG_2PI, Array, cholesky, symmetric
from mvhp.core.parts import Parts
from mvhp.core.sample import Columns
from mvhp.core.toeplitz import folded, unfolded

_SINGULAR = 1e-6  # a share of the series' variance
_BATCHED = 24  # series, up to which NumPy's loop over matrices beats ours over LAPACK's routines


class Score(NamedTuple):
    loglik: float
    gradient: Array  # (p, d, d) in each part's covariance
    ar_gradient: Array  # (2,) in the cycle's coefficients; empty without one


class Spectral:
    """An `unknowns.Engine`."""

    def __init__(self, parts: Parts, n: int) -> None:
        self._n, self._d = n, d = n, parts.size
        self._cycle_cov = parts.covs.get("cycle")
        margin = np.diag(_SINGULAR * parts.scale**2)
        singular = bool(parts.seasons and lapack.dpotrf(parts.covs["seasonal"] - margin)[1])
        self.toeplitz, self.ar_rates = toeplitz.of_parts(
            tuple(parts.covs), parts.cycle_ar, parts.seasons, n, singular
        )
        self._last: tuple[Columns, Array] | None = None
        spectra, self._basis, corners = self.toeplitz
        covs = np.array(list(parts.covs.values()))
        self.inverse, self._logdet = _inverted(spectra, covs, parts.scale, n)  # W

        size = self._basis.shape[2] * d
        corner = _by_block(
            corners.reshape(len(covs), -1).T @ covs.reshape(len(covs), -1), size // d, d
        )
        self._gram = _sandwich(self._basis, self.inverse)  # H
        scale = np.tile(parts.scale, size // d)
        units = scale[:, None] / scale  # LU's pivoting is not blind to them.
        self._reduction = (self._gram @ corner) * units  # J, once it is inverted in place
        for capacitance in self._reduction:
            capacitance.flat[:: size + 1] += 1
            factor, pivots, failed = lapack.dgetrf(capacitance.T)
            swaps = np.count_nonzero(pivots != np.arange(size))
            if failed or (swaps + np.count_nonzero(factor.diagonal() < 0)) % 2:
                raise np.linalg.LinAlgError("a combination of the series has no variance")
            self._logdet += np.log(np.abs(factor.diagonal())).sum()
            inverse = lapack.dgetri(factor, pivots, lwork=64 * size, overwrite_lu=True)[0]
            np.divide(inverse.T, units, out=capacitance)
        self._kernel = symmetric(corner @ self._reduction)  # K

    def solve(self, x: Array) -> Array:
        solved = self._solved(folded(x.reshape(-1, self._d, self._n).T))[0]
        return unfolded(solved, self._n).T.reshape(x.shape)

    def gram(self, columns: Columns) -> Array:
        shapes, projected = columns.shapes, self._projected(columns)
        gram = -np.hstack(projected @ self._kernel) @ np.hstack(projected).T  # type: ignore[call-overload]
        for series, block in columns.blocks:
            later = slice(block.start, None)
            kernel = unfolded(self.inverse[:, :, series], self._n).T[columns.series[later]]
            gram[later, block] += (kernel * shapes[later]) @ shapes[block].T
        return gram

    def mean_precision(self, weights: Array) -> Array:
        return np.tensordot(folded(weights), self.inverse, 2) / self._n

    def score(
        self,
        x: Array,
        columns: Columns | None = None,
        covariance: Array | None = None,
        extra: float = 0,
    ) -> Score:
        """With r = C^-1 x, the derivative along dC is the trace of ``(E r r' - C^-1) dC / 2``.

        A stack of panels gives their mean.
        """
        (spectra, basis, corners), inverse, d = self.toeplitz, self.inverse, self._d
        data = folded(x.reshape(-1, d, self._n).T)
        data = data / np.sqrt(data.shape[-1])
        solved, projections = self._solved(data)
        loglik = extra - (self._n * d * LOG_2PI + self._logdet + (data * solved).sum()) / 2

        # E r r' - C^-1 is wanted in each frequency's block, and between U' and U.
        reduced, inner = self._reduction @ projections, self._kernel
        between = reduced @ reduced.swapaxes(1, 2) - self._reduction @ self._gram
        if columns is None or covariance is None:
            middle, by_basis = _expanded(basis, inner), np.zeros(basis.shape)
        else:
            projected = self._projected(columns)
            with_basis = covariance @ projected
            spread = projected.swapaxes(1, 2) @ with_basis
            between += self._reduction @ spread @ self._reduction.swapaxes(1, 2)
            inner = inner + inner @ spread @ inner
            middle = _expanded(basis, inner)
            by_basis = self._add_spread(middle, columns, covariance, with_basis @ self._kernel)
        blocks = inverse @ middle @ inverse
        blocks -= inverse
        blocks += solved @ solved.swapaxes(2, 3)
        blocks, between = blocks.reshape(-1, d * d), _by_pair(between, d).reshape(-1, d * d)

        def along(spectra: Array, corners: Array) -> Array:
            count = len(spectra)
            return (spectra.reshape(count, -1) @ blocks + corners.reshape(count, -1) @ between) / 2

        gradient = symmetric(along(spectra, corners).reshape(-1, d, d))
        if self.ar_rates is None or self._cycle_cov is None:
            return Score(float(loglik), gradient, np.zeros(0))
        rank = basis.shape[2]
        pulled = (self._kernel @ projections).reshape(2, rank, -1)
        by_basis += solved.reshape(2, basis.shape[1], -1) @ pulled.swapaxes(1, 2)
        traces = inverse.reshape(2, -1, d * d) @ _by_pair(inner, d).swapaxes(1, 2)
        by_basis -= np.einsum("shc,shca->sha", basis, traces.reshape(2, -1, rank, rank))
        rates = self.ar_rates
        ar_gradient = along(rates.spectra, rates.corners) @ self._cycle_cov.ravel()
        return Score(
            float(loglik), gradient, ar_gradient + rates.basis.reshape(2, -1) @ by_basis.ravel()
        )

    def _solved(self, x: Array) -> tuple[Array, Array]:
        """``C^-1 x`` and ``U' W x``, for ``(2, h, d, b)`` values."""
        _, half, _, count = x.shape
        weighted = self.inverse @ x
        projections = self._basis.swapaxes(1, 2) @ weighted.reshape(2, half, -1)
        projections = projections.reshape(2, -1, count)
        pulled = (self._kernel @ projections).reshape(2, self._basis.shape[2], -1)
        return weighted - self.inverse @ (self._basis @ pulled).reshape(x.shape), projections

    def _projected(self, columns: Columns) -> Array:
        """``(2, m, r d)``: X' W U."""
        if self._last and self._last[0] is columns:
            return self._last[1]
        shapes, basis = (
            np.ascontiguousarray(x.swapaxes(1, 2)) for x in (folded(columns.shapes.T), self._basis)
        )
        out = np.empty((2, len(columns), len(self._kernel[0])))
        for series, block in columns.blocks:
            products = (shapes[:, block, None] * basis[:, None]).reshape(2, -1, basis.shape[2])
            out[:, block] = (products @ self.inverse[:, :, series]).reshape(2, -1, out.shape[2])
        self._last = columns, out
        return out

    def _add_spread(
        self, middle: Array, columns: Columns, covariance: Array, crossed: Array
    ) -> Array:
        """Add the coefficients' share to ``middle``, and return their share of U's gradient."""
        basis, shapes = self._basis, columns.shapes
        own = [series for series, _ in columns.blocks]
        firsts = [block.start for _, block in columns.blocks]
        by_parity, by_basis = folded(shapes.T), np.zeros(basis.shape)
        for series, block in columns.blocks:
            with_x = np.add.reduceat((covariance[:, block] @ shapes[block]) * shapes, firsts)
            middle[:, :, series, own] += folded(with_x.T)
            mixed = np.ascontiguousarray(by_parity[..., block]) @ crossed[:, block]
            mixed = mixed.reshape(*basis.shape, self._d)
            row = (basis[:, :, None] @ mixed)[:, :, 0]
            middle[:, :, series] -= row
            middle[:, :, :, series] -= row
            if self.ar_rates is not None:
                by_basis += (mixed @ self.inverse[:, :, series, :, None])[..., 0]
        return by_basis


def _inverted(spectra: Array, covs: Array, scale: Array, n: int) -> tuple[Array, float]:
    """The inverse of each frequency's block, and the sum of their log-determinants."""
    d, units = len(scale), np.outer(scale, scale)
    flat = spectra.reshape(len(covs), -1).T @ (covs / units).reshape(len(covs), -1)
    blocks = flat.reshape(-1, d, d)
    blocks[n:] = np.eye(d)  # the padding
    logdet = 2 * n * np.log(scale).sum()
    if d <= _BATCHED:
        logdet += 2 * np.log(np.linalg.cholesky(blocks).diagonal(axis1=1, axis2=2)).sum()
        blocks[:] = np.linalg.inv(blocks)
    else:
        for block in blocks:
            factor = cholesky(block.T)
            logdet += 2 * np.log(factor.diagonal()).sum()
            lower = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
            np.add(lower, lower.T, out=block)
            block.flat[:: d + 1] /= 2
    blocks[n:] = 0
    blocks /= units
    return blocks.reshape(2, -1, d, d), float(logdet)


def _by_pair(matrix: Array, d: int) -> Array:
    """``(2, r r, d d)`` from ``(2, r d, r d)``."""
    rank = matrix.shape[1] // d
    return matrix.reshape(2, rank, d, rank, d).swapaxes(2, 3).reshape(2, rank * rank, d * d)


def _by_block(pairs: Array, rank: int, d: int) -> Array:
    """The inverse of `_by_pair`."""
    return pairs.reshape(2, rank, rank, d, d).swapaxes(2, 3).reshape(2, rank * d, rank * d)


def _pairs(basis: Array) -> Array:
    return (basis[..., None] * basis[:, :, None]).reshape(*basis.shape[:2], -1)


def _sandwich(basis: Array, blocks: Array) -> Array:
    """``U' W U``, by whichever order of products holds less."""
    (_, half, rank), d = basis.shape, blocks.shape[2]
    flat = blocks.reshape(2, half, -1)
    if rank <= max(d * d, 16):
        pairs = _pairs(basis).swapaxes(1, 2) @ flat
    else:
        pairs = basis.swapaxes(1, 2) @ (basis[..., None] * flat[:, :, None]).reshape(2, half, -1)
    return _by_block(pairs, rank, d)


def _expanded(basis: Array, inner: Array) -> Array:
    """Each frequency's block of ``U inner U'``."""
    _, half, rank = basis.shape
    d = inner.shape[1] // rank
    pairs = _by_pair(inner, d)
    if rank <= max(d * d, 16):
        return (_pairs(basis) @ pairs).reshape(2, half, d, d)
    one_side = (basis @ pairs.reshape(2, rank, -1)).reshape(2, half, rank, d, d)
    return np.einsum("shb,shbij->shij", basis, one_side)
