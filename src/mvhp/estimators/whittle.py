"""The one curvature: Whittle's information, from the derivatives of the parts' spectra.

With S the spectrum and W its inverse, the information on two parameters p and q is the sum over
frequencies of ``tr(W dS/dp W dS/dq)``. It only scales the optimiser's steps, so it may be rough.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from mvhp.core.arrays import Array, Indices, frequencies, slices
from mvhp.estimators.parameter_space import ParameterSpace
from mvhp.model.parameters import LoadingDerivative, OwnDerivative, SharedDerivative, Values
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample

# So many parameters have their information taken together. Beyond that its cost, which grows with
# their cube, outweighs the steps that it saves.
_BLOCK = 400
_COARSE_FREQUENCIES = 24  # enough to scale steps to within a tenth
_REGULAR = 1 + 1e-12  # on the spectrum's diagonal, so that a covariance of low rank has an inverse


class Quadrature(NamedTuple):
    """The frequencies at which the information is taken, and how much data there is."""

    angles: Array
    weights: Array  # They add up to about a half.
    counts: Array  # (d,) the values of each series

    @classmethod
    def fourier(cls, sample: Sample) -> Self:
        """Return a frequency for each second difference, as a likelihood without priors needs."""
        periods, d = sample.y.shape
        n = periods - 2
        return cls(frequencies(n), np.full(n, 0.5 / n), np.full(d, float(n)))

    @classmethod
    def coarse(cls, sample: Sample) -> Self:
        """Return a few frequencies, which are closer where the spectrum is steep."""
        angles = frequencies(_COARSE_FREQUENCIES) ** 2 / np.pi
        return cls(angles, np.gradient(angles) / (2 * np.pi), sample.seen.sum(axis=0).astype(float))


class Whittle:
    """A model, frequency by frequency."""

    def __init__(self, parts: Parts, quadrature: Quadrature) -> None:
        self.angles = quadrature.angles
        self.fields: Mapping[str, Any] = parts.values
        self._quadrature = quadrature
        self._units = parts.spectra(self.angles)
        spectrum = parts.spectrum(self.angles)
        np.einsum("kii->ki", spectrum)[:] *= _REGULAR
        self.inverse = np.linalg.inv(spectrum)  # (frequencies, d, d)

    def unit(self, shock: str) -> Array:
        """Return each series' spectrum under unit shocks of a kind, ``(frequencies, d or 1)``."""
        return self._units[shock].reshape(len(self.angles), -1)

    def information_on_variances(self, shock: str) -> Array:
        """Return the ``(d,)`` information on each series' variance of a kind of shock."""
        _, weights, counts = self._quadrature
        return weights @ (self.unit(shock) ** 2 * self._squared_diagonal) * counts

    def information(self, space: ParameterSpace, values: Values) -> Iterator[tuple[slice, Array]]:
        """Yield blocks of series, each with its places in the vector and its information.

        The last block takes the shared parameters along. Their ties with the others are kept only
        where that block is the only one.
        """
        columns = _Columns(space, values, self)
        counts = self._quadrature.counts
        for series in slices(space.size, _BLOCK // space.width):
            block = self._by_series(columns, series)
            sizes = np.repeat(counts[series], space.width)
            places = slice(series.start * space.width, series.stop * space.width)
            if series.stop == space.size and columns.shared:
                block = self._with_shared(block, columns, is_only_block=series.start == 0)
                sizes = np.append(sizes, np.full(len(columns.shared), counts.max()))
                places = slice(places.start, len(space.start))
            yield places, block * np.sqrt(np.outer(sizes, sizes))

    @cached_property
    def _squared_diagonal(self) -> Array:
        return self.inverse.diagonal(axis1=1, axis2=2).real ** 2

    def _by_series(self, columns: "_Columns", series: slice) -> Array:
        """Return the information of one observation on these series' rows of the table.

        Below, i and j are series, w are own derivatives, and a and b are directions of loadings.
        """
        weights = self._quadrature.weights[:, None, None]
        inverse = self.inverse[:, series, series]
        n, size, _ = inverse.shape
        own = columns.own[:, series]
        solved = columns.solved[:, series]
        width = len(columns.own_places) + len(columns.loading_places)
        block = np.empty((size, size, width, width))
        with_own = columns.own_places[:, None]
        with_loading = columns.loading_places[:, None]

        if len(with_own):  # w_i w_j |W_ij|^2
            squares = (inverse * inverse.conj()).real * weights
            block[:, :, with_own, with_own.T] = _paired(squares, own, own)
        if len(with_own) and len(with_loading):  # 2 w_i Re(W_ij conj(W b)_i)
            products = (own[..., None] * solved.conj()[:, :, None]).reshape(n, size, -1)
            mixed = 2 * ((inverse * weights).transpose(1, 2, 0) @ products.swapaxes(0, 1)).real
            mixed = mixed.reshape(size, size, len(with_own), -1)
            block[:, :, with_own, with_loading.T] = mixed
            block[:, :, with_loading, with_own.T] = mixed.transpose(1, 0, 3, 2)
        if len(with_loading):  # 2 Re((W a)_j (W b)_i + W_ij b* W a)
            count = len(with_loading)
            crossed = (solved * weights).reshape(n, -1).T @ solved.reshape(n, -1)
            crossed = crossed.reshape(size, count, size, count).transpose(2, 0, 1, 3)
            direct = (inverse * weights).reshape(n, -1).T @ columns.gram.conj().reshape(n, -1)
            total = crossed + direct.reshape(size, size, count, count)
            block[:, :, with_loading, with_loading.T] = 2 * total.real
        return block.swapaxes(1, 2).reshape(size * width, -1)

    def _with_shared(self, block: Array, columns: "_Columns", is_only_block: bool) -> Array:
        """Return the block with rows and columns for the shared parameters."""
        weights = self._quadrature.weights
        count = len(columns.shared)
        shares = self.inverse @ np.array(columns.shared)
        weighted = shares * weights[:, None, None]
        whole = np.zeros((len(block) + count,) * 2)
        whole[:-count, :-count] = block
        traces = weighted.reshape(count, -1) @ shares.swapaxes(2, 3).reshape(count, -1).T
        whole[-count:, -count:] = traces.real
        if is_only_block:
            sandwich = weighted @ self.inverse
            diagonals = sandwich.diagonal(axis1=2, axis2=3).real
            ties = np.empty((count, len(self.inverse[0]), len(block) // len(self.inverse[0])))
            ties[..., columns.own_places] = np.einsum("pni,nic->pic", diagonals, columns.own)
            ties[..., columns.loading_places] = 2 * (sandwich @ columns.directions).real.sum(axis=1)
            whole[-count:, :-count] = ties.reshape(count, -1)
            whole[:-count, -count:] = whole[-count:, :-count].T
        return whole


class _Columns:
    """The spectrum's derivatives in the table's columns and the shared entries, by kind."""

    def __init__(self, space: ParameterSpace, values: Values, whittle: Whittle) -> None:
        own: dict[int, Array] = {}
        directions: dict[int, Array] = {}
        shared: dict[int, Array] = {}
        for transform in space.transforms:
            for name, derivatives in transform.derivatives(values, whittle).items():
                # The first series' places in the vector are the columns of the table.
                for place, derivative in zip(
                    space.places[name].ravel().tolist(), derivatives, strict=False
                ):
                    match derivative:
                        case OwnDerivative(weights):
                            own[place] = weights
                        case LoadingDerivative(direction):
                            directions[place] = direction
                        case SharedDerivative(matrices):
                            shared[place] = matrices
        empty = np.zeros((len(whittle.angles), space.size, 0))
        self.own_places: Indices = np.array(list(own), np.intp)
        self.own = np.dstack([empty, *own.values()])  # (frequencies, d, columns)
        self.loading_places: Indices = np.array(list(directions), np.intp)
        self.directions = np.dstack([empty, *directions.values()])
        self.solved = whittle.inverse @ self.directions
        self.gram = self.directions.conj().swapaxes(1, 2) @ self.solved
        self.shared = [shared[place] for place in sorted(shared)]


def _paired(matrices: Array, left: Array, right: Array) -> Array:
    """Return the sum over frequencies n of ``matrices[n, i, j] left[n, i, a] right[n, j, b]``."""
    by_column = np.ascontiguousarray(matrices.transpose(1, 2, 0))  # (i, j, n)
    lefts = np.ascontiguousarray(left.swapaxes(0, 1))  # (i, n, a)
    rights = np.ascontiguousarray(right.T)  # (b, j, n)
    return np.stack([(by_column * column) @ lefts for column in rights], axis=3)
