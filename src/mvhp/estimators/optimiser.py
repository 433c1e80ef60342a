"""The one climber: L-BFGS, in coordinates that are scaled anew every few steps."""

from collections.abc import Callable
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from mvhp import progress
from mvhp.core.arrays import Array


class Point(Protocol):
    """Parameters, with the likelihood and its gradient there."""

    @property
    def height(self) -> float:
        """The log-likelihood plus the log prior."""

    def around(self, tolerance: float) -> "Coordinates[Self]":
        """From here, or from beside a saddle if leaving it gains over ``tolerance``."""


P = TypeVar("P", bound=Point)


class Coordinates(NamedTuple, Generic[P]):
    """Around a point, such that the curvature is near the identity."""

    origin: P
    gradient: Array
    at: Callable[[Array], tuple[P, Array]]  # the point after a step, and the gradient there
    steps: int  # for which the scaling holds at first; it ages more slowly near the peak
    stride: float  # the longest first step


def climb(point: P, tolerance: float, activity: str, rounds: int = 200) -> tuple[P, bool]:
    """Climb until a round gains less than ``tolerance``; say whether that is a maximum."""
    gain = np.inf
    for done in range(rounds):
        around = point.around(tolerance if gain >= tolerance else np.inf)
        expected = float(around.gradient @ around.gradient) / 2
        if min(gain, expected) < tolerance:
            return around.origin, expected < max(1e-2, 30 * tolerance)
        before = point.height
        point = _round(around, tolerance, around.steps * (1 + min(done, 6) // 2), activity)
        gain = point.height - before
    return point, False


def _round(around: Coordinates[P], tolerance: float, steps: int, activity: str) -> P:
    from scipy import optimize  # Its import is slow, and META needs none.

    # L-BFGS begins with a step of length one. Make that the Newton step, within reason.
    best = origin = around.origin
    stride = min(float(np.linalg.norm(around.gradient)), around.stride)

    def objective(step: Array) -> tuple[float, Array]:
        nonlocal best
        if not step.any():
            return 0.0, -stride * around.gradient
        progress.report(f"{activity}: log-likelihood {best.height:,.1f}")
        try:
            trial, gradient = around.at(stride * step)
        except np.linalg.LinAlgError:
            return stride**2, step * stride**2
        best = trial if trial.height > best.height else best
        return origin.height - trial.height, -stride * gradient

    last = 0.0

    def watch(intermediate_result: optimize.OptimizeResult) -> None:
        nonlocal last
        if last - (last := intermediate_result.fun) < tolerance / 2:
            raise StopIteration

    options = {"maxiter": steps, "maxcor": 25, "gtol": 0, "ftol": 0}
    start = 0 * around.gradient
    optimize.minimize(
        objective, start, jac=True, method="L-BFGS-B", callback=watch, options=options
    )
    return best
