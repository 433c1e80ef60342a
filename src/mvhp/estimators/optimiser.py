"""The one optimiser: L-BFGS, in coordinates that are whitened anew every few steps."""

from collections.abc import Callable
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from mvhp import progress
from mvhp.core.arrays import Array

# The gradients that L-BFGS remembers: as many as the longest first round has steps.
_MEMORY = 25
# Near the mode the curvature changes slowly, so rounds lengthen, up to so many times the first.
_LONGEST_ROUND = 4
# A fit has converged if a Newton step would gain less log posterior than the larger of this gain
# and this multiple of its tolerance. The curvature is approximate, so the multiple is generous.
_NEGLIGIBLE_GAIN = 1e-2
_TOLERANCE_MULTIPLE = 30


class Iterate(Protocol):
    """Values of the parameters, with the log posterior and its gradient there."""

    @property
    def log_posterior(self) -> float:
        """The log-likelihood plus the log prior."""

    def around(self, tolerance: float) -> "Coordinates[Self]":
        """Return coordinates here, or beside a saddle if leaving it gains over ``tolerance``."""


IterateT = TypeVar("IterateT", bound=Iterate)


class Coordinates(NamedTuple, Generic[IterateT]):
    """Coordinates around an iterate, in which the curvature is near the identity."""

    origin: IterateT
    gradient: Array
    at: Callable[[Array], tuple[IterateT, Array]]  # the iterate after a step, and its gradient
    steps: int  # for which the whitening can be trusted far from the mode
    longest_step: float  # of the first one


def maximise(
    iterate: IterateT, tolerance: float, activity: str, rounds: int = 200
) -> tuple[IterateT, bool]:
    """Return the mode, and whether it was reached, once a round gains less than ``tolerance``."""
    gain = np.inf
    for done in range(rounds):
        around = iterate.around(tolerance if gain >= tolerance else np.inf)
        newton_gain = float(around.gradient @ around.gradient) / 2
        if min(gain, newton_gain) < tolerance:
            converged = newton_gain < max(_NEGLIGIBLE_GAIN, _TOLERANCE_MULTIPLE * tolerance)
            return around.origin, converged
        steps = around.steps * min(1 + done // 2, _LONGEST_ROUND)
        previous = around.origin.log_posterior
        iterate = _best_of_round(around, tolerance, steps, activity)
        gain = iterate.log_posterior - previous
    return iterate, False


def _best_of_round(
    around: Coordinates[IterateT], tolerance: float, steps: int, activity: str
) -> IterateT:
    """Return the best iterate that so many steps of L-BFGS visit."""
    from scipy import optimize  # Its import is slow, and META needs none.

    best = around.origin
    # L-BFGS begins with a step of length one. Make that the Newton step, within reason.
    unit = min(float(np.linalg.norm(around.gradient)), around.longest_step)

    def loss(step: Array) -> tuple[float, Array]:
        nonlocal best
        if not step.any():
            return 0.0, -unit * around.gradient
        progress.report(f"{activity}: log-likelihood {best.log_posterior:,.1f}")
        try:
            trial, gradient = around.at(unit * step)
        except np.linalg.LinAlgError:  # Slope back towards the origin, where the model is regular.
            return unit**2, step * unit**2
        if trial.log_posterior > best.log_posterior:
            best = trial
        return around.origin.log_posterior - trial.log_posterior, -unit * gradient

    previous = 0.0

    def stop_once_slow(intermediate_result: optimize.OptimizeResult) -> None:
        nonlocal previous
        improvement = previous - intermediate_result.fun
        previous = intermediate_result.fun
        if improvement < tolerance / 2:
            raise StopIteration

    optimize.minimize(
        loss,
        np.zeros(len(around.gradient)),
        jac=True,
        method="L-BFGS-B",
        callback=stop_once_slow,
        options={"maxiter": steps, "maxcor": min(steps, _MEMORY), "gtol": 0, "ftol": 0},
    )
    return best
