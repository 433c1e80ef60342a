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
from mvhp.estimators.factor_search import Candidate
from mvhp.estimators.optimiser import Coordinates
from mvhp.model.parts import Parts

NOISE = 0
SLOPE = 1
_NAMES = ("noise", "slope")
_MOST_ENTRIES = 20_000_000  # of the information on the slope's loadings: 160 MB
_STEPS = 25  # of L-BFGS, for which the scaling holds
_LONGEST_STEP = 4.0  # standard errors
_COLLAPSED = 1e-2  # the squared size, in standard errors, below which a column is at a saddle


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
        """Return a weak prior that keeps each own slope variance away from zero.

        The likelihood often puts one at zero by chance, and a trend forced to be straight errs far
        more than one allowed to bend a little too much.
        """
        return 0.0 if self.own is None else float(np.log(np.abs(self.own[SLOPE])).sum())

    def covariances(self, weights: Array | None = None) -> list[Array]:
        """Return the two covariances of ``y @ weights``, or of y itself."""
        seen = self.columns if weights is None else [weights.T @ a for a in self.columns]
        matrices = [a @ a.T for a in seen]
        if self.spillover is not None:
            matrices[SLOPE] += self.spillover**2 * matrices[NOISE]
        if self.own is not None:
            for matrix, own in zip(matrices, self.own**2 + self.floor, strict=True):
                matrix += np.diag(own) if weights is None else product(weights.T * own, weights)
        return matrices

    def with_columns(self, which: int, columns: Array) -> Self:
        """Return the roots with other columns for the NOISE or the SLOPE."""
        noise, slope = self.columns
        return replace(self, columns=(columns, slope) if which == NOISE else (noise, columns))


class RootsIterate:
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
        self.log_posterior = self.loglik + roots.log_prior

    @cached_property
    def curvature(self) -> Array:
        return curvature(self.model, self.solved.shape[1])

    @property
    def parts(self) -> Parts:
        return Parts.paper(self.model.noise_cov, self.model.slope_cov, self.model)

    @property
    def ranks(self) -> dict[str, int]:
        return {name: a.shape[1] for name, a in zip(_NAMES, self.roots.columns, strict=True)}

    def on(self, engine: Engine) -> "RootsIterate":
        return RootsIterate(engine, self.roots, self.model)

    def around(self, tolerance: float) -> "Coordinates[RootsIterate]":
        origin = self._off_saddle(tolerance) if tolerance < np.inf else self
        scaling = _Scaling(origin)

        def at(step: Array) -> tuple[RootsIterate, Array]:
            iterate = RootsIterate(self._engine, scaling.roots(step), origin.model)
            return iterate, scaling.gradient(iterate, iterate.roots, iterate.turn)

        return Coordinates(origin, scaling.first, at, _STEPS, _LONGEST_STEP)

    def column_score(self, which: int) -> tuple[Array, Array]:
        """Return the gradient and curvature in ``A A'``, with what spills over to the slope."""
        share = (self.roots.spillover or 0.0) ** 2 if which == NOISE else 0.0
        return (
            self.gradient[which] + share * self.gradient[SLOPE],
            self.curvature[which] + share**2 * self.curvature[SLOPE],
        )

    def aligned(self, which: int) -> tuple[Array, Array]:
        """Return A's columns, orthogonal in the likelihood's metric, and their rising sizes."""
        columns = self.roots.columns[which]
        metric = self.column_score(which)[1].diagonal() ** 0.25
        scaled = metric[:, None] * (self.model.weights.T @ columns)
        sizes, turn = np.linalg.eigh(scaled.T @ scaled)
        return columns @ turn, sizes

    def candidates(self, name: str, count: int) -> list[Candidate]:
        """Return the columns whose outer products would help a covariance most."""
        gradient, information = self.column_score(_NAMES.index(name))
        scale = information.diagonal() ** -0.25
        last = len(information) - 1
        scaled = gradient * np.outer(scale, scale)
        values, vectors = linalg.eigh(scaled, subset_by_index=[last + 1 - count, last])
        directions = scale[:, None] * vectors
        gains = np.maximum(values, 0)
        # One step of Fisher scoring.
        sizes = 2 * gains / (directions**2 * (information @ directions**2)).sum(axis=0)
        columns = self.model.basis @ directions * np.sqrt(sizes)
        return [
            Candidate(gain, name, a) for gain, a in zip(sizes * gains / 2, columns.T, strict=True)
        ]

    def with_candidates(self, candidates: list[Candidate]) -> "RootsIterate":
        roots = self.roots
        for _, name, column in candidates:
            which = _NAMES.index(name)
            roots = roots.with_columns(which, np.column_stack([roots.columns[which], column]))
        if roots.may_spill and roots.spillover is None and roots.columns[NOISE].any():
            roots = replace(roots, spillover=0.0)
        return RootsIterate(self._engine, roots, self.model)

    def own_score(self) -> tuple[Array, Array]:
        """Return the gradient in q^2 and the information on it, each ``(2, d)``."""
        weights = self.model.weights
        return _diagonals(weights, self.gradient), _diagonals(weights**2, self.curvature) / 2

    def spillover_score(self) -> tuple[Array, Array]:
        """Return the gradient in the squared spillover, and the information on it."""
        columns = self.model.weights.T @ self.roots.columns[NOISE]
        common = columns @ columns.T
        return np.vdot(common, self.gradient[SLOPE]), np.vdot(common**2, self.curvature[SLOPE]) / 2

    def _off_saddle(self, tolerance: float) -> "RootsIterate":
        """Leave a saddle: a root at zero has no gradient, even where its variance should grow."""

        def scored(root: Array | float, score: Array, information: Array) -> Array | None:
            stuck = (score > 4 * root**2 * information) & (score**2 > tolerance * information)
            return (
                np.where(stuck, np.sqrt(np.abs(score) / information), root) if stuck.any() else None
            )

        roots = self.roots
        if roots.own is None:
            for which in (NOISE, SLOPE):
                columns, sizes = self.aligned(which)
                if len(sizes) and sizes[0] < _COLLAPSED:
                    ((gain, _, columns[:, 0]),) = self.candidates(_NAMES[which], 1)
                    if gain > tolerance:
                        roots = roots.with_columns(which, columns)
        else:
            own = scored(roots.own, *self.own_score())
            if own is not None:
                roots = replace(roots, own=own)
        if roots.spillover is not None:
            spillover = scored(roots.spillover, *self.spillover_score())
            if spillover is not None:
                roots = replace(roots, spillover=float(spillover))
        if roots is self.roots:
            return self
        return max(
            self,
            RootsIterate(self._engine, roots, self.model),
            key=lambda iterate: iterate.log_posterior,
        )


class _Scaling:
    """Coordinates around an iterate in which the curvature is near the identity.

    Columns move in the basis of the iterate's components, so steps are blind to units and mixing.
    """

    def __init__(self, iterate: RootsIterate) -> None:
        self._basis = iterate.model.basis
        noise, slope = (iterate.aligned(which)[0] for which in (NOISE, SLOPE))
        origin = self.origin = replace(iterate.roots, columns=(noise, slope))
        curvatures = []
        for which, columns in enumerate(origin.columns):
            score, information = iterate.column_score(which)
            along_columns = 2 * information @ (iterate.model.weights.T @ columns) ** 2
            at_zero = _root_curvature(0.0, score.diagonal(), information.diagonal() / 2)
            curvatures.append(along_columns + at_zero[:, None])
        if origin.own is not None:
            curvatures.append(_root_curvature(origin.own, *iterate.own_score()))
            curvatures[-1][SLOPE] += origin.own[SLOPE] ** -2
        if origin.spillover is not None:
            curvatures.append(
                np.array([_root_curvature(origin.spillover, *iterate.spillover_score())])
            )
        self._scales = [curvature**-0.5 for curvature in curvatures]
        # The slope's columns need a whole matrix for each component, where there is room for that.
        self._mixing = None
        if 0 < slope.size * slope.shape[1] < _MOST_ENTRIES:
            information = loading_information(
                iterate.model, iterate.solved, iterate.model.weights.T @ slope
            )
            self._mixing = np.linalg.inv(np.linalg.cholesky(1.5 * information))
            self._scales[SLOPE] = np.ones(slope.shape)
        ends = np.cumsum([curvature.size for curvature in curvatures])
        self._parts = list(map(slice, [0, *ends], ends))
        self.first = self.gradient(iterate, origin, np.eye(len(self._basis)))

    def roots(self, step: Array) -> Roots:
        """Return the roots after a step in these coordinates."""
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

    def gradient(self, iterate: RootsIterate, roots: Roots, turn: Array) -> Array:
        """Return the log posterior's gradient where the weights are the origin's times ``turn``."""
        weights = iterate.model.weights
        gradient = iterate.gradient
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


def _root_curvature(root: Array | float, score: Array, information: Array) -> Array:
    """Return the curvature along the root of a variance, ``4 root^2 information - 2 score``.

    To keep it positive, the gradient counts as downhill by at least half its standard deviation.
    """
    return 4 * root**2 * information + np.maximum(-2 * score, np.sqrt(information))


def _diagonals(weights: Array, matrices: Array) -> Array:
    """Return the diagonal of ``weights @ matrix @ weights.T`` for each of the matrices."""
    return np.array([np.einsum("ij,ij->i", product(weights, each), weights) for each in matrices])
