"""The engine of constant variances: a d x d matrix a frequency, and a Woodbury step a parity.

In the sine basis the covariance is ``C = D + U M U'`` (see `toeplitz`), with D block-diagonal. With
``W = D^-1``, ``H = U' W U``, ``J = (I + H M)^-1`` and ``K = M J``, its inverse is
``W - W U K U' W`` and its determinant that of D over that of J. M need not be invertible. Nothing
recurs over time: an evaluation costs O(n d^3).
"""

import numpy as np
from scipy.linalg import lapack

from mvhp.core.arrays import LOG_2PI, Array, cholesky, symmetric
from mvhp.core.dst import dst
from mvhp.engines import toeplitz
from mvhp.engines.interface import Score, Task
from mvhp.engines.toeplitz import Toeplitz, folded, unfolded
from mvhp.engines.unknowns import SineEngine
from mvhp.model.effects import Columns
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample

_SINGULAR = 1e-6  # a share of the series' variance
_TASKS = (Task.LOGLIK, Task.SCORE, Task.COMPLETE, Task.TESTS)
_BATCHED = 24  # series, up to which NumPy's loop over matrices beats ours over LAPACK's routines


class Spectral(SineEngine):
    """It serves any model whose parts have an ARIMA form, and the tasks that need no smoother."""

    def __init__(self, sample: Sample, parts: Parts, drawn: Array | None = None) -> None:
        super().__init__(sample, parts, drawn)
        roots = parts.unit_roots(0)
        self.differencing = toeplitz.differencing(roots)
        self._forms = toeplitz.forms(parts) or ()
        n = len(sample.y) - len(roots)
        self._n = n
        places = np.array([angle for angle in roots if 0 < angle < np.pi]) * (n + 1) / np.pi
        self._at_roots = np.rint(places[np.abs(places - np.rint(places)) < 1e-6]).astype(int) - 1

    @classmethod
    def cost(cls, sample: Sample, parts: Parts, task: Task) -> float:
        if parts.is_paper or task not in _TASKS or toeplitz.forms(parts) is None:
            return np.inf
        d = parts.size
        rank = len(parts.unit_roots(0)) + 1
        of_complete_panel = (
            5e-4
            + len(sample.y) * (1e-6 + 2e-9 * d * d * (d / 4 + rank * rank / 8 + 20))
            + 5e-10 * (rank * d) ** 3
        )
        return of_complete_panel + cls.columns_cost(sample, task, rank) * (1 + rank / 4)

    def transform(self, y: Array) -> Array:
        weights = self.differencing[::-1]
        start = y[0]
        z = sum(weights[lag] * (y[lag : lag + self._n] - start) for lag in np.flatnonzero(weights))
        return dst(np.ascontiguousarray(np.transpose(z)))

    def solver(self, parts: Parts) -> "_Blocks":
        covs = np.array(list(parts.covs.values()))
        margin = np.diag(_SINGULAR * parts.scale**2)
        ar = parts.cycle_ar
        covariances = toeplitz.of_forms(self._forms, ar, self._n)
        at_roots = [covariances[0].spectra[:, at % 2, at // 2] for at in self._at_roots]
        if any(
            lapack.dpotrf(np.tensordot(row / row.max(), covs, 1) - margin)[1] for row in at_roots
        ):
            covariances = toeplitz.of_forms(self._forms, ar, self._n, tuple(self._at_roots))
        with_ar = next((k for k, form in enumerate(self._forms) if form[2]), 0)
        return _Blocks(parts, self._n, *covariances, with_ar)

    def score(self, parts: Parts) -> Score:
        solver = self.solver(parts)
        return solver.score(*self.integrated(solver))


class _Blocks:
    """This `unknowns.Solver` holds the blocks W and the Woodbury terms."""

    def __init__(
        self,
        parts: Parts,
        n: int,
        covariances: Toeplitz,
        ar_derivatives: Toeplitz | None,
        with_ar: int,
    ) -> None:
        d = parts.size
        self._n = n
        self._d = d
        self._covs = parts.covs
        self.toeplitz = covariances
        self.ar_derivatives = ar_derivatives
        self._with_ar = list(parts.covs)[with_ar]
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
        shapes = columns.shapes
        projected = self._projected(columns)
        gram = -np.hstack(projected @ self._kernel) @ np.hstack(projected).T  # type: ignore[call-overload]
        for series, block in columns.blocks:
            later = slice(block.start, None)
            kernel = unfolded(self.inverse[:, :, series], self._n).T[columns.series[later]]
            gram[later, block] += (kernel * shapes[later]) @ shapes[block].T
        return gram

    def score(
        self, x: Array, columns: Columns | None, covariance: Array | None, extra: float
    ) -> Score:
        """Return the mean score over a stack of panels.

        With r = C^-1 x, the derivative along dC is the trace of ``(E r r' - C^-1) dC / 2``.
        """
        spectra, basis, corners = self.toeplitz
        inverse = self.inverse
        d = self._d
        data = folded(x.reshape(-1, d, self._n).T)
        data = data / np.sqrt(data.shape[-1])
        solved, projections = self._solved(data)
        loglik = extra - (self._n * d * LOG_2PI + self._logdet + (data * solved).sum()) / 2

        # E r r' - C^-1 is wanted in each frequency's block, and between U' and U.
        reduced = self._reduction @ projections
        inner = self._kernel
        between = reduced @ reduced.swapaxes(1, 2) - self._reduction @ self._gram
        if columns is None or covariance is None:
            middle = _expanded(basis, inner)
            by_basis = np.zeros(basis.shape)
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
        blocks = blocks.reshape(-1, d * d)
        between = _by_pair(between, d).reshape(-1, d * d)

        def along(spectra: Array, corners: Array) -> Array:
            count = len(spectra)
            return (spectra.reshape(count, -1) @ blocks + corners.reshape(count, -1) @ between) / 2

        gradient = dict(
            zip(self._covs, symmetric(along(spectra, corners).reshape(-1, d, d)), strict=True)
        )
        if self.ar_derivatives is None:
            return Score(float(loglik), gradient)
        rank = basis.shape[2]
        pulled = (self._kernel @ projections).reshape(2, rank, -1)
        by_basis += solved.reshape(2, basis.shape[1], -1) @ pulled.swapaxes(1, 2)
        traces = inverse.reshape(2, -1, d * d) @ _by_pair(inner, d).swapaxes(1, 2)
        by_basis -= np.einsum("shc,shca->sha", basis, traces.reshape(2, -1, rank, rank))
        derivatives = self.ar_derivatives
        ar_gradient = (
            along(derivatives.spectra, derivatives.corners) @ self._covs[self._with_ar].ravel()
        )
        ar_gradient += derivatives.basis.reshape(2, -1) @ by_basis.ravel()
        return Score(float(loglik), gradient | {f"{self._with_ar}_ar": ar_gradient})

    def _solved(self, x: Array) -> tuple[Array, Array]:
        """Return ``C^-1 x`` and ``U' W x``, for ``(2, h, d, b)`` values."""
        _, half, _, count = x.shape
        weighted = self.inverse @ x
        projections = self._basis.swapaxes(1, 2) @ weighted.reshape(2, half, -1)
        projections = projections.reshape(2, -1, count)
        pulled = (self._kernel @ projections).reshape(2, self._basis.shape[2], -1)
        return weighted - self.inverse @ (self._basis @ pulled).reshape(x.shape), projections

    def _projected(self, columns: Columns) -> Array:
        """Return X' W U, ``(2, m, r d)``."""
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
        basis = self._basis
        shapes = columns.shapes
        with_columns = [series for series, _ in columns.blocks]
        firsts = [block.start for _, block in columns.blocks]
        by_parity = folded(shapes.T)
        by_basis = np.zeros(basis.shape)
        for series, block in columns.blocks:
            with_x = np.add.reduceat((covariance[:, block] @ shapes[block]) * shapes, firsts)
            middle[:, :, series, with_columns] += folded(with_x.T)
            mixed = np.ascontiguousarray(by_parity[..., block]) @ crossed[:, block]
            mixed = mixed.reshape(*basis.shape, self._d)
            row = (basis[:, :, None] @ mixed)[:, :, 0]
            middle[:, :, series] -= row
            middle[:, :, :, series] -= row
            if self.ar_derivatives is not None:
                by_basis += (mixed @ self.inverse[:, :, series, :, None])[..., 0]
        return by_basis


def _inverted(spectra: Array, covs: Array, scale: Array, n: int) -> tuple[Array, float]:
    """Return the inverse of each frequency's block, and the sum of their log-determinants."""
    d = len(scale)
    units = np.outer(scale, scale)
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
    """Rearrange ``(2, r d, r d)`` to ``(2, r r, d d)``."""
    rank = matrix.shape[1] // d
    return matrix.reshape(2, rank, d, rank, d).swapaxes(2, 3).reshape(2, rank * rank, d * d)


def _by_block(pairs: Array, rank: int, d: int) -> Array:
    """Undo `_by_pair`."""
    return pairs.reshape(2, rank, rank, d, d).swapaxes(2, 3).reshape(2, rank * d, rank * d)


def _pairs(basis: Array) -> Array:
    return (basis[..., None] * basis[:, :, None]).reshape(*basis.shape[:2], -1)


def _sandwich(basis: Array, blocks: Array) -> Array:
    """Return ``U' W U``, by whichever order of products holds less."""
    _, half, rank = basis.shape
    d = blocks.shape[2]
    flat = blocks.reshape(2, half, -1)
    if rank <= max(d * d, 16):
        pairs = _pairs(basis).swapaxes(1, 2) @ flat
    else:
        pairs = basis.swapaxes(1, 2) @ (basis[..., None] * flat[:, :, None]).reshape(2, half, -1)
    return _by_block(pairs, rank, d)


def _expanded(basis: Array, inner: Array) -> Array:
    """Return each frequency's block of ``U inner U'``."""
    _, half, rank = basis.shape
    d = inner.shape[1] // rank
    pairs = _by_pair(inner, d)
    if rank <= max(d * d, 16):
        return (_pairs(basis) @ pairs).reshape(2, half, d, d)
    one_side = (basis @ pairs.reshape(2, rank, -1)).reshape(2, half, rank, d, d)
    return np.einsum("shb,shbij->shij", basis, one_side)
