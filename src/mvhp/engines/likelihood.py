"""The exact Gaussian log-likelihood of a complete panel, and its gradient, in O(n d^2 + d^3)."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mvhp.core import sine
from mvhp.core.arrays import LOG_2PI, Array
from mvhp.core.decoupling import Decoupling, diagonalise


class ComponentScore(NamedTuple):
    """A log-likelihood, and its gradient in the two covariances *of the components*.

    For the covariances of the series, the gradient is ``V @ gradient @ V.T``.
    """

    loglik: float
    gradient: Array  # (2, d, d): noise, slope
    solved: Array  # (d, n) the components' inverse covariances times their (expected) data


def score_solved(components: Array, solution: sine.Solution, model: Decoupling) -> ComponentScore:
    """Return the mean score of a stack of transformed components, once they are solved for.

    Its ``solved`` is that of the first in the stack.
    """
    count, d, n = components.shape
    root, diagonal, boundary = sine.spectrum(n)
    solved, projections, inverse, pivots = solution
    logdet = np.log(pivots).sum() - np.log(inverse).sum()
    quadratic = np.vdot(components, solved) / count
    jacobian = n * np.linalg.slogdet(model.weights)[1]
    loglik = jacobian - (n * d * LOG_2PI + logdet + quadratic) / 2

    # With G the covariance and r = G^-1 x, the derivative along dG is (r' dG r - tr G^-1 dG) / 2.
    gradient = np.zeros((2, d, d))
    for r, on_boundary in zip(solved, projections, strict=True):
        differenced = r * root
        gradient[0] += differenced @ differenced.T + on_boundary @ on_boundary.T
        gradient[1] += r @ r.T
    gradient /= count
    corrected = ((inverse * inverse) @ (boundary**2).T / pivots).sum(axis=1)
    traces = gradient.reshape(2, -1)[:, :: d + 1]
    traces[0] -= inverse @ diagonal + model.slope * corrected
    traces[1] -= inverse.sum(axis=1) - model.noise * corrected
    return ComponentScore(float(loglik), gradient / 2, solved[0])


def curvature(model: Decoupling, n: int) -> Array:
    """Return the Fisher information on each entry of the components' covariances, roughly.

    It is ``(2, d, d)``, and twice the information on the diagonal. It only scales steps, so
    approximate eigenvalues of K will do.
    """
    noise, slope = _sensitivities(model, n)
    return np.array([noise @ noise.T, slope @ slope.T])


def loading_information(model: Decoupling, solved: Array, loadings: Array) -> Array:
    """Return the ``(d, r, r)`` information on each component's loadings on r slope shocks.

    It is that of a regression on the smoothed shocks. The expected information will not do for a
    component with no trend of its own: a few slow waves then decide its loadings, and the data's
    own waves are far from orthogonal.
    """
    n = solved.shape[1]
    inverse, pivots = sine.invert(model.noise, model.slope, n)
    shocks = loadings.T @ solved
    information = np.array([(shocks * row) @ shocks.T for row in inverse])
    for vector, pivot in zip(sine.spectrum(n).boundary, pivots.T, strict=True):
        projections = inverse @ (shocks * vector).T * np.sqrt(model.noise / pivot)[:, None]
        information -= projections[:, :, None] * projections[:, None]
    spectra = _sensitivities(model, n)[1]
    unknown = np.maximum(1 - (loadings**2).T @ spectra, 0.01)  # the share of each shock, by wave
    return information + (spectra @ unknown.T)[:, None] * np.eye(len(shocks))


def scoring_step(model: Decoupling, gradient: Array, n: int) -> Decoupling:
    """Take a step of Fisher scoring. The information is a 2 x 2 block for each pair of components.

    Variances that the step would make negative become zero.
    """
    noise, slope = _sensitivities(model, n)
    on_noise = noise @ noise.T
    crossed = noise @ slope.T
    on_slope = slope @ slope.T
    scale = 2 / (on_noise * on_slope - crossed**2)
    local = diagonalise(
        np.diag(model.noise) + scale * (on_slope * gradient[0] - crossed * gradient[1]),
        np.diag(model.slope) + scale * (on_noise * gradient[1] - crossed * gradient[0]),
    )
    return Decoupling(model.weights @ local.weights, local.noise, local.slope)


def _sensitivities(model: Decoupling, n: int) -> tuple[Array, Array]:
    """Return the ``(d, n)`` derivatives of each component's log spectrum in its two variances."""
    eigenvalues = _eigenvalues(n)
    inverse = sine.inverse_spectra(model.noise, model.slope, eigenvalues)
    return inverse * eigenvalues, inverse


@lru_cache(maxsize=4)
def _eigenvalues(n: int) -> Array:
    """Return the eigenvalues of K, to within a few percent."""
    return (2 * np.sin((np.arange(1, n + 1) + 0.5) * (np.pi / (2 * n + 4)))) ** 4
