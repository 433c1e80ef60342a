"""The paper's covariances as ``A A' + diag(q^2)``, and well-scaled coordinates for them.

Square roots keep both matrices positive semidefinite and turn a boundary optimum into an ordinary
one. Joint ML has square A and no q, common trends a narrow A for the slope, and the factor model
both A and q.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import linalg

from mvhp.core.arrays import Array, product
from mvhp.core.decoupling import Decoupling, diagonalise
from mvhp.engines.interface import Engine
from mvhp.engines.likelihood import curvature, loading_information
from mvhp.estimators.factor_search import Offer
from mvhp.estimators.optimiser import Coordinates
from mvhp.model.parts import Parts

NOISE = 0
SLOPE = 1
_NAMES = ("noise", "slope")
_MOST_ENTRIES = 20_000_000


@dataclass(frozen=True, eq=False)
class Roots:
    """Both covariances by their square roots, indexed by NOISE and SLOPE."""

    columns: tuple[Array, Array]  # A, each (d, rank)
    own: Array | None = None  # q, (2, d)
    floor: Array | float = 0.0  # a fixed addition to q^2
    spillover: float | None = None  # the noise's A, times this, joins the slope's
    may_spill: bool = False  # once there is such an A

    @property
    def log_prior(self) -> float:
        """A weak pull of each own slope variance away from zero.

        The likelihood often puts one at zero by chance, and a trend forced to be straight errs far
        more than one allowed to bend a little too much.
        """
        return 0.0 if self.own is None else float(np.log(np.abs(self.own[SLOPE])).sum())

    def covariances(self, weights: Array | None = None) -> list[Array]:
        """The two covariances of ``y @ weights``, or of y itself."""
        seen = self.columns if weights is None else [weights.T @ a for a in self.columns]
        matrices = [a @ a.T for a in seen]
        if self.spillover is not None:
            matrices[SLOPE] += self.spillover**2 * matrices[NOISE]
        if self.own is not None:
            for matrix, own in zip(matrices, self.own**2 + self.floor, strict=True):
                matrix += np.diag(own) if weights is None else product(weights.T * own, weights)
        return matrices

    def with_columns(self, which: int, columns: Array) -> Self:
        noise, slope = self.columns
        return replace(self, columns=(columns, slope) if which == NOISE else (noise, columns))


class Point:
    """A model, with the likelihood's gradient and curvature in the basis of its components.

    It is decoupled from the basis of a ``near`` model, where even near-identities are well scaled.
    """

    def __init__(self, engine: Engine, roots: Roots, near: Decoupling) -> None:
        local = diagonalise(*roots.covariances(near.weights))
        self._engine = engine
        self.roots = roots
        self.turn = local.weights
        self.model = Decoupling(product(near.weights, local.weights), local.noise, local.slope)
        self.loglik, self.gradient, self.solved = engine.component_score(self.model)
        self.height = self.loglik + roots.log_prior

    @cached_property
    def curvature(self) -> Array:
        return curvature(self.model, self.solved.shape[1])

    @property
    def parts(self) -> Parts:
        return Parts.paper(self.model.noise_cov, self.model.slope_cov, self.model)

    @property
    def ranks(self) -> dict[str, int]:
        return {name: a.shape[1] for name, a in zip(_NAMES, self.roots.columns, strict=True)}

    def on(self, engine: Engine) -> "Point":
        return Point(engine, self.roots, self.model)

    def around(self, tolerance: float) -> "Coordinates[Point]":
        origin = self._off_saddle(tolerance) if tolerance < np.inf else self
        scaling = _Scaling(origin)

        def at(step: Array) -> tuple[Point, Array]:
            point = Point(self._engine, scaling.roots(step), origin.model)
            return point, scaling.gradient(point, point.roots, point.turn)

        return Coordinates(origin, scaling.first, at, 25, 4.0)

    def column_rates(self, which: int) -> tuple[Array, Array]:
        """The gradient and curvature in ``A A'``, through both covariances if it spills over."""
        share = (self.roots.spillover or 0.0) ** 2 if which == NOISE else 0.0
        return (
            self.gradient[which] + share * self.gradient[SLOPE],
            self.curvature[which] + share**2 * self.curvature[SLOPE],
        )

    def aligned(self, which: int) -> tuple[Array, Array]:
        """A's columns turned orthogonal in the likelihood's metric, and their sizes, rising."""
        columns = self.roots.columns[which]
        metric = self.column_rates(which)[1].diagonal() ** 0.25
        scaled = metric[:, None] * (self.model.weights.T @ columns)
        sizes, turn = np.linalg.eigh(scaled.T @ scaled)
        return columns @ turn, sizes

    def offers(self, name: str, count: int) -> list[Offer]:
        """The columns whose outer products would help a covariance most, each with its gain."""
        gradient, bend = self.column_rates(_NAMES.index(name))
        scale = bend.diagonal() ** -0.25
        last = len(bend) - 1
        scaled = gradient * np.outer(scale, scale)
        values, vectors = linalg.eigh(scaled, subset_by_index=[last + 1 - count, last])
        directions = scale[:, None] * vectors
        rates = np.maximum(values, 0)
        # One step of Fisher scoring.
        sizes = 2 * rates / (directions**2 * (bend @ directions**2)).sum(axis=0)
        columns = self.model.basis @ directions * np.sqrt(sizes)
        return [Offer(gain, name, a) for gain, a in zip(sizes * rates / 2, columns.T, strict=True)]

    def with_offers(self, offers: list[Offer]) -> "Point":
        roots = self.roots
        for _, name, column in offers:
            which = _NAMES.index(name)
            roots = roots.with_columns(which, np.column_stack([roots.columns[which], column]))
        if roots.may_spill and roots.spillover is None and roots.columns[NOISE].any():
            roots = replace(roots, spillover=0.0)
        return Point(self._engine, roots, self.model)

    def own_rates(self) -> tuple[Array, Array]:
        """The gradient in q^2, and the information on it."""
        weights = self.model.weights
        return _diagonals(weights, self.gradient), _diagonals(weights**2, self.curvature) / 2

    def spillover_rates(self) -> tuple[Array, Array]:
        """The gradient in the squared spillover, and the information on it."""
        columns = self.model.weights.T @ self.roots.columns[NOISE]
        common = columns @ columns.T
        return np.vdot(common, self.gradient[SLOPE]), np.vdot(common**2, self.curvature[SLOPE]) / 2

    def _off_saddle(self, tolerance: float) -> "Point":
        """Leave a saddle: a root at zero has no gradient, even where its variance should grow."""

        def scored(root: Array | float, rate: Array, information: Array) -> Array | None:
            stuck = (rate > 4 * root**2 * information) & (rate**2 > tolerance * information)
            return (
                np.where(stuck, np.sqrt(np.abs(rate) / information), root) if stuck.any() else None
            )

        roots = self.roots
        if roots.own is None:
            for which in (NOISE, SLOPE):
                columns, sizes = self.aligned(which)
                if len(sizes) and sizes[0] < 1e-2:
                    ((gain, _, columns[:, 0]),) = self.offers(_NAMES[which], 1)
                    if gain > tolerance:
                        roots = roots.with_columns(which, columns)
        elif (own := scored(roots.own, *self.own_rates())) is not None:
            roots = replace(roots, own=own)
        if (
            roots.spillover is not None
            and (spillover := scored(roots.spillover, *self.spillover_rates())) is not None
        ):
            roots = replace(roots, spillover=float(spillover))
        if roots is self.roots:
            return self
        return max(self, Point(self._engine, roots, self.model), key=lambda point: point.height)


class _Scaling:
    """Coordinates around a point in which the curvature is near the identity.

    Columns move in the basis of the point's components, so steps are blind to units and mixing.
    """

    def __init__(self, point: Point) -> None:
        self._basis = point.model.basis
        noise, slope = (point.aligned(which)[0] for which in (NOISE, SLOPE))
        origin = self.origin = replace(point.roots, columns=(noise, slope))
        bends = [
            2 * bend @ (point.model.weights.T @ columns) ** 2
            + _root_curvature(0.0, rate.diagonal(), bend.diagonal() / 2)[:, None]
            for which, columns in enumerate(origin.columns)
            for rate, bend in [point.column_rates(which)]
        ]
        if origin.own is not None:
            bends.append(_root_curvature(origin.own, *point.own_rates()))
            bends[-1][SLOPE] += origin.own[SLOPE] ** -2
        if origin.spillover is not None:
            bends.append(np.array([_root_curvature(origin.spillover, *point.spillover_rates())]))
        self._scales = [bend**-0.5 for bend in bends]
        # The slope's columns need a whole matrix for each component, where there is room for that.
        self._mixing = None
        if 0 < slope.size * slope.shape[1] < _MOST_ENTRIES:
            information = loading_information(
                point.model, point.solved, point.model.weights.T @ slope
            )
            self._mixing = np.linalg.inv(np.linalg.cholesky(1.5 * information))
            self._scales[SLOPE] = np.ones(slope.shape)
        ends = np.cumsum([bend.size for bend in bends])
        self._parts = list(map(slice, [0, *ends], ends))
        self.first = self.gradient(point, origin, np.eye(len(self._basis)))

    def roots(self, step: Array) -> Roots:
        noise, slope, *rest = (
            scale * step[part].reshape(scale.shape)
            for scale, part in zip(self._scales, self._parts, strict=True)
        )
        origin = self.origin
        if self._mixing is not None:
            slope = (slope[:, None] @ self._mixing)[:, 0]
        columns = origin.columns[0] + self._basis @ noise, origin.columns[1] + self._basis @ slope
        own = None if origin.own is None else origin.own + rest[0]
        spillover = None if origin.spillover is None else origin.spillover + rest[1].item()
        return replace(origin, columns=columns, own=own, spillover=spillover)

    def gradient(self, point: Point, roots: Roots, turn: Array) -> Array:
        """The gradient of the height at a point whose weights are the origin's times ``turn``."""
        weights = point.model.weights
        gradient = point.gradient
        noise, slope = (weights.T @ a for a in roots.columns)
        parts = [turn @ (gradient[NOISE] @ noise), turn @ (gradient[SLOPE] @ slope)]
        if self._mixing is not None:
            parts[SLOPE] = (self._mixing @ parts[SLOPE][..., None])[..., 0]
        if roots.own is not None:
            parts.append(_diagonals(weights, gradient) * roots.own)
            parts[-1][SLOPE] += 0.5 / roots.own[SLOPE]
        if roots.spillover is not None:
            spilled = gradient[SLOPE] @ noise
            parts[NOISE] += roots.spillover**2 * turn @ spilled
            parts.append(roots.spillover * np.vdot(noise, spilled))
        scaled = [(part * scale).ravel() for part, scale in zip(parts, self._scales, strict=True)]
        return 2 * np.concatenate(scaled)


def _root_curvature(root: Array | float, rate: Array, information: Array) -> Array:
    """The curvature along the root of a variance, ``4 root^2 information - 2 rate``.

    To keep it positive, the rate counts as downhill by at least half its standard deviation.
    """
    return 4 * root**2 * information + np.maximum(-2 * rate, np.sqrt(information))


def _diagonals(weights: Array, matrices: Array) -> Array:
    return np.array([np.einsum("ij,ij->i", product(weights, each), weights) for each in matrices])
