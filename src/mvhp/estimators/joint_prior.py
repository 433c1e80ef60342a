"""The terms of a prior as one function of the vector of parameters."""

from collections.abc import Sequence

import numpy as np

from mvhp.core.arrays import Array
from mvhp.estimators.parameter_space import ParameterSpace
from mvhp.estimators.prior_terms import Normal, NormalSum, PriorTerm
from mvhp.model.parameters import Values


class JointPrior:
    """The normal terms are summed once into a quadratic, and the others at each evaluation."""

    def __init__(self, space: ParameterSpace, terms: Sequence[PriorTerm]) -> None:
        self.terms = tuple(terms)
        self._space = space
        normal = [term for term in terms if isinstance(term, Normal | NormalSum)]
        self._others = [term for term in terms if not isinstance(term, Normal | NormalSum)]
        zeros = space.values(np.zeros(len(space.start)))
        self._at_zero, self._slope_at_zero = self._sum(normal, zeros)
        self.normal_diagonal, self._directions = self._curvature(normal, zeros)

    def evaluate(self, vector: Array, values: Values) -> tuple[float, Array]:
        """Return the log density and its gradient at a vector with these values."""
        pull = self.normal_diagonal * vector + self._directions @ vector @ self._directions
        normal = self._at_zero + float(vector @ (self._slope_at_zero - pull / 2))
        log_density, gradient = self._sum(self._others, values)
        return normal + log_density, gradient + self._slope_at_zero - pull

    def curvature(self, values: Values) -> tuple[Array, Array]:
        """Return a diagonal, and the rows whose outer products with themselves add to it."""
        diagonal, directions = self._curvature(self._others, values)
        return diagonal + self.normal_diagonal, np.vstack([self._directions, directions])

    def _sum(self, terms: Sequence[PriorTerm], values: Values) -> tuple[float, Array]:
        total = 0.0
        gradient = np.zeros(len(self._space.start))
        for term in terms:
            log_density, of_term = term.evaluate(values)
            total += log_density
            for name, by_parameter in of_term.items():
                gradient[self._space.places[name]] += by_parameter
        return total, gradient

    def _curvature(self, terms: Sequence[PriorTerm], values: Values) -> tuple[Array, Array]:
        space = self._space
        diagonal = np.zeros(len(space.start))
        directions: list[Array] = []
        for term in terms:
            curvature = term.curvature(values)
            diagonal[space.places[term.parameter]] += curvature.diagonal
            directions += map(space.vector, curvature.directions)
        return diagonal, np.reshape(directions, (-1, len(diagonal)))
