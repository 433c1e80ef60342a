"""Any parts' covariances as ``A A' + diag(q^2)``, in one vector with the cycle's coefficients.

Square roots keep each matrix positive semidefinite and make a boundary optimum an ordinary one.
The AR(2) is held by the inverse hyperbolic tangents of its partial autocorrelations, so it stays
stationary.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from mvhp.core import autoregression
from mvhp.core.arrays import Array, Indices, frequencies, slices
from mvhp.core.autoregression import Coefficients
from mvhp.model.parts import Parts

_LARGEST = 1 - 1e-6  # partial autocorrelation
_FLOOR = 1e-10  # of own noise, which bounds the likelihood of series that others explain
_BLOCK = 400  # parameters whose information is taken together


class Whittle(NamedTuple):
    """The model frequency by frequency, which tells roughly how much the data knows of it."""

    inverse: Array  # (n, d, d) of the spectrum
    spectra: Array  # (p, n) of each covariance's unit shocks
    ar_rates: Array  # (2, n): the derivatives of the cycle's in its coefficients

    @classmethod
    def of(cls, parts: Parts, n: int) -> "Whittle":
        angles = frequencies(n)
        spectra = parts.spectra(angles)
        rates = np.zeros((0, n))
        ar = parts.cycle_ar
        if ar:
            moves = np.exp(-1j * np.outer([1, 2], angles)) * autoregression.response(ar, angles)
            rates = 2 * moves.real * spectra["cycle"]
        blocks = np.tensordot(np.transpose(list(spectra.values())), list(parts.covs.values()), 1)
        np.einsum("kii->ki", blocks)[:] *= 1 + 1e-12
        return cls(np.linalg.inv(blocks), np.array(list(spectra.values())), rates)


@dataclass(frozen=True, eq=False)
class Loadings:
    """Row i holds series i's entries of each part's A, then of each q."""

    names: tuple[str, ...]
    values: Array  # (d, columns)
    part_of: Indices  # (columns,)
    common: int  # columns of an A; the rest are the q of each part, or there are none
    angles: Array  # (2,) or empty
    fixed: dict[str, Any]  # the model's other parameters

    @classmethod
    def of(
        cls,
        common: dict[str, Array],
        own: Array | None,
        ar: Coefficients | None,
        fixed: dict[str, Any],
    ) -> Self:
        part_of = np.repeat(np.arange(len(common)), [a.shape[1] for a in common.values()])
        values = np.hstack(list(common.values()))
        count = len(part_of)
        if own is not None:
            values = np.hstack([values, own])
            part_of = np.append(part_of, np.arange(len(common)))
        partial = np.array([ar[0] / (1 - ar[1]), ar[1]] if ar else [])
        angles = np.arctanh(partial.clip(-_LARGEST, _LARGEST) * _LARGEST)
        return cls(tuple(common), values, part_of, count, angles, fixed)

    @property
    def vector(self) -> Array:
        return np.append(self.values, self.angles)

    @property
    def own(self) -> Array:
        return self.values[:, self.common :]

    @property
    def ranks(self) -> dict[str, int]:
        counts = np.bincount(self.part_of[: self.common], minlength=len(self.names))
        return dict(zip(self.names, counts.tolist(), strict=True))

    def at(self, vector: Array) -> Self:
        size = self.values.size
        return replace(self, values=vector[:size].reshape(self.values.shape), angles=vector[size:])

    def with_column(self, part: int, column: Array) -> Self:
        values = np.column_stack([column, self.values])
        part_of = np.append(part, self.part_of)
        return replace(self, values=values, part_of=part_of, common=self.common + 1)

    @cached_property
    def parts(self) -> Parts:
        common = self.values[:, : self.common]
        d = len(self.values)
        picks = self.part_of[: self.common] == np.arange(len(self.names))[:, None]
        covs = (common * picks[:, None]) @ common.T
        if self.own.size:
            covs.reshape(len(covs), -1)[:, :: d + 1] += self.own.T**2
            covs[0].flat[:: d + 1] += _FLOOR
        ar = None
        if len(self.angles):
            first, second = (_LARGEST * np.tanh(self.angles)).tolist()
            ar = first * (1 - second), second
        return Parts.of(**dict(zip(self.names, covs, strict=True)), **self.fixed, cycle_ar=ar)

    @cached_property
    def ar_jacobian(self) -> Array:
        """The coefficients down, the angles across."""
        if not len(self.angles):
            return np.zeros((0, 0))
        tangents = np.tanh(self.angles)
        first, second = _LARGEST * tangents
        return np.array([[1 - second, -first], [0, 1]]) * (_LARGEST * (1 - tangents**2))

    def gradient(self, by_cov: Array, by_ar: Array) -> Array:
        """In `vector`, from that in the covariances and in the cycle's coefficients."""
        rates = np.empty(self.values.shape)
        columns = np.arange(self.common)
        products = by_cov @ self.values[:, : self.common]
        rates[:, : self.common] = products[self.part_of[: self.common], :, columns].T
        if self.own.size:
            rates[:, self.common :] = by_cov.diagonal(axis1=1, axis2=2).T * self.own
        return np.append(2 * rates, by_ar @ self.ar_jacobian)

    def information(self, whittle: Whittle, by_cov: Array) -> Iterator[tuple[slice, Array]]:
        """Whittle's information on `vector`, in blocks of series; the last takes the angles along.

        A root near zero has none, so each entry also gets the curvature that the slope in its
        variance gives it, counted as downhill by at least half a standard deviation.
        """
        d, width = self.values.shape
        inverse, spectra, _ = whittle
        on_variances = spectra**2 @ inverse.diagonal(axis1=1, axis2=2) ** 2 / 2
        rates = by_cov.diagonal(axis1=1, axis2=2)
        floor = np.maximum(-2 * rates, np.sqrt(on_variances))[self.part_of].T
        common = self.values[:, : self.common]
        weighted = inverse @ common
        for group in slices(d, _BLOCK // width):
            block = self._block(group, inverse[:, group, group], weighted, spectra)
            block.flat[:: len(block) + 1] += floor[group].ravel()
            places = slice(group.start * width, group.stop * width)
            if group.stop == d and len(self.angles):
                block = self._with_angles(block, group, whittle)
                places = slice(places.start, None)
            yield places, block

    def _block(self, group: slice, inverse: Array, weighted: Array, spectra: Array) -> Array:
        """Entry (i, c) moves its part by ``e_i a' + a e_i'``; a is A's column c or ``q_i e_i``."""
        count, size, width, k = *inverse.shape[:2], self.values.shape[1], self.common
        weights = spectra[self.part_of].T
        own = self.own[group]
        across = weighted[:, group] * weights[:, None, :k]  # W a, for each i
        gram = (self.values[:, :k].T @ weighted) * weights[:, :k, None] * weights[:, None, :k]
        block = np.empty((size, width, size, width))
        flat = inverse.reshape(count, -1)
        first = (flat.T @ gram.reshape(count, -1)).reshape(size, size, k, k)
        second = (across.reshape(count, -1).T @ across.reshape(count, -1)).reshape(size, k, size, k)
        block[:, :k, :, :k] = first.swapaxes(1, 2) + second.transpose(0, 3, 2, 1)
        for c, (q, weight) in enumerate(zip(own.T, weights.T[k:], strict=True), k):
            mixed = inverse.transpose(1, 2, 0) @ (across * weight[:, None, None]).swapaxes(0, 1)
            block[:, c, :, :k] = mixed = 2 * q[:, None, None] * mixed
            block[:, :k, :, c] = mixed.transpose(1, 2, 0)
            squares = ((flat**2).T @ (weights[:, k:] * weight[:, None])).reshape(size, size, -1)
            block[:, c, :, k:] = 2 * squares * q[:, None, None] * own
        return block.reshape(size * width, -1)

    def _with_angles(self, block: Array, group: slice, whittle: Whittle) -> Array:
        """Their ties with the loadings are kept only where one block holds all of those."""
        inverse = whittle.inverse
        rates = self.ar_jacobian.T @ whittle.ar_rates
        shares = inverse @ self.parts.covs["cycle"]
        out = np.pad(block, (0, 2))
        out[-2:, -2:] = (rates * np.einsum("kij,kji->k", shares, shares)) @ rates.T / 2 + np.eye(
            2
        ) / 10
        if not group.start:
            spectra = whittle.spectra[self.part_of]
            both = shares @ inverse
            moved = both @ self.values
            moved[..., self.common :] = both.diagonal(axis1=1, axis2=2)[..., None] * self.own
            out[-2:, :-2] = rates @ (moved * spectra.T[:, None]).reshape(len(moved), -1)
            out[:-2, -2:] = out[-2:, :-2].T
        return out
