"""One run of the Kalman filter over a sample, and of the smoother back, in bounded memory."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from mvhp import progress
from mvhp.core.arrays import Array, Mask, slices
from mvhp.engines import replay
from mvhp.engines.interface import QUANTITIES
from mvhp.engines.observations import Observations
from mvhp.engines.system import System
from mvhp.model.part import Matrices
from mvhp.model.parts import Parts

if TYPE_CHECKING:
    from mvhp.engines.kernels.matrix_forms import Sparse, Steps

_BETWEEN_LOOKS = 2e9  # operations, after which Python gets to report progress and see Ctrl-C
_BYTES_PER_ENTRY = 32  # that a stretch holds, with the copies that the smoother makes
_NO_PAIRS = np.zeros((0, 2), np.intp)


class Gradients(NamedTuple):
    """The log-likelihood's gradient, which the smoother adds up."""

    shock_cov: Array  # (states, states)
    scales: Array  # (N + 1, states), in their logs
    transition: Array  # at `System.moving_pairs`
    design: Array  # (rows, states)

    @classmethod
    def zero(cls, system: System, rows: int) -> Self:
        """Return zeros for a design of so many rows."""
        n = system.size
        moving = np.zeros(len(system.moving_pairs) if rows else 0)
        return cls(np.zeros((n, n)), np.zeros(system.scales.shape), moving, np.zeros((rows, n)))


_NO_GRADIENTS = Gradients(np.zeros((0, 0)), np.zeros((0, 0)), np.zeros(0), np.zeros((0, 0)))


class Stretch(NamedTuple):
    """The filter's record of some dates. A *target* is a linear function of the state."""

    dates: slice
    places: slice  # of their observations
    errors: Array  # (observations, columns) the innovations; once smoothed, the smoothing errors
    error_variances: Array  # infinite for an observation that was passed over
    gains: Array  # (observations, states)
    targets: Array  # (dates, targets, states + columns): covariances with the state, then means
    variances: Array  # (dates, targets)

    @property
    def whitened(self) -> Array:
        """The innovations over their standard deviations."""
        return self.errors / np.sqrt(self.error_variances)[:, None]


class Filtered(NamedTuple):
    """What the likelihood needs of a forward pass."""

    gram: Array  # of the columns' whitened innovations
    logdet: float
    passed: list[tuple[int, Array]]  # the observations without variance, each with its innovations


class Form(NamedTuple):
    """One model's matrices, also as the compiled recursions take them."""

    matrices: Matrices
    start_cov: Array
    transition: "Steps"
    transposed: "Steps"
    shock_cov: "Sparse"
    design: "Sparse"

    @classmethod
    def of(cls, system: System, parts: Parts, unit: Array) -> Self:
        """Return the form of a model. The diffuse states start with a variance of one ``unit``."""
        from mvhp.engines.kernels import (
            matrix_forms,
        )  # Its import is slow, and the paper's model needs none.

        matrices = system.matrices(parts)
        return cls(
            matrices=matrices,
            start_cov=system.start_cov(matrices, unit),
            transition=matrix_forms.steps(matrices.transition),
            transposed=matrix_forms.steps(matrices.transition.T.copy()),
            shock_cov=matrix_forms.sparse(matrices.shock_cov),
            design=matrix_forms.sparse(matrices.design),
        )


class KalmanPass:
    """``targets`` are rows of weights on the states, or the names of quantities.

    The first ``ahead`` of them are read before each date's observations, and the others after.
    """

    def __init__(
        self,
        system: System,
        observations: Observations,
        form: Form,
        values: Array,
        targets: Array | tuple[str, ...] = (),
        ahead: int = 0,
    ) -> None:
        from mvhp.engines.kernels import recursions as kernels
        from mvhp.engines.kernels.matrix_forms import sparse

        self._kernels = kernels
        self._system = system
        self._observations = observations
        self._form = form
        self._values = values
        self._ahead = ahead
        n = system.size

        self._names: tuple[str, ...] = ()
        if isinstance(targets, tuple):
            self._names = targets
            rows = [
                QUANTITIES.index(name) * system.d + k for name in targets for k in range(system.d)
            ]
            targets = form.matrices.design[rows]
        self._target_count = len(targets)
        self._targets = sparse(targets)

        start = observations.first_moments(form.start_cov, values.shape[1])
        self.adjoints = np.zeros((0, 0))  # after `backward`, ``[N | r]`` at the start

        dates = len(system.scales)
        entries_per_date = (len(values) / dates + self._target_count) * start.shape[1]
        at_once = entries_at_once(n) / entries_per_date
        stretches = slices(dates, int(max(at_once, dates**0.5)))
        self._replay = replay.Replay(self._filter, start, stretches)

    def forward(self) -> Iterator[Stretch]:
        """Filter, and yield each stretch."""
        return self._replay.forward()

    def filtered(self) -> Filtered:
        """Filter, and return the sums over all stretches."""
        gram: Any = 0.0
        logdet = 0.0
        passed = []
        for stretch in self.forward():
            whitened = stretch.whitened
            gram = gram + whitened.T @ whitened
            variances = stretch.error_variances
            if variances.max(initial=0) == np.inf:
                places = np.flatnonzero(variances == np.inf)
                passed += [(stretch.places.start + k, stretch.errors[k]) for k in places]
                variances = np.delete(variances, places)
            logdet += np.log(variances).sum()
        return Filtered(gram, logdet, passed)

    def backward(
        self, mix: Array, wanted: Mask | None = None, gradients: Gradients = _NO_GRADIENTS
    ) -> Iterator[Stretch]:
        """Smooth the columns times ``mix``, and yield each stretch, the last one first.

        Variances are smoothed where ``wanted``. ``gradients`` are added up in place.
        """
        system = self._system
        n = system.size
        self.adjoints = np.zeros((n, n + mix.shape[1]))
        shock_pairs = system.shock_pairs if gradients.shock_cov.size else _NO_PAIRS
        moving_pairs = system.moving_pairs if gradients.design.size else _NO_PAIRS
        loaded_pairs = system.loaded_pairs if gradients.design.size else _NO_PAIRS
        for filtered in self._replay.backward():
            dates = filtered.dates
            stretch = filtered._replace(
                errors=filtered.errors @ mix, targets=_mixed(filtered.targets, mix)
            )
            self._kernels.backward(
                adjoints=self.adjoints,
                transposed=self._form.transposed,
                shock_cov=self._form.matrices.shock_cov,
                scales=system.scales[dates],
                restarts=system.restarts[dates],
                design=self._form.design,
                firsts=self._observations.firsts_in(dates),
                rows=self._observations.rows[stretch.places],
                variances=stretch.error_variances,
                errors=stretch.errors,
                gains=stretch.gains,
                targets=stretch.targets,
                target_variances=stretch.variances,
                wanted=np.zeros(stretch.variances.shape, bool) if wanted is None else wanted[dates],
                shock_pairs=shock_pairs,
                moving_pairs=moving_pairs,
                loaded_pairs=loaded_pairs,
                by_shock_cov=gradients.shock_cov,
                by_scale=gradients.scales[dates],
                by_transition=gradients.transition,
                by_design=gradients.design,
            )
            yield stretch

    def _filter(self, dates: slice, moments: Array) -> Stretch:
        """Move the ``moments`` over some dates in place, and return the record of them."""
        system = self._system
        observations = self._observations
        n = system.size
        if dates.start:
            progress.report("Filtering", dates.start / len(system.scales))
        places = slice(observations.firsts[dates.start], observations.firsts[dates.stop])
        errors = np.concatenate([observations.of_unknowns(places), self._values[places]], axis=1)
        shape = (dates.stop - dates.start, self._target_count)
        stretch = Stretch(
            dates=dates,
            places=places,
            errors=errors,
            error_variances=observations.noise[places].copy(),
            gains=np.empty((len(errors), n)),
            targets=np.empty((*shape, moments.shape[1])),
            variances=np.empty(shape),
        )
        self._kernels.forward(
            moments=moments,
            transition=self._form.transition,
            shock_cov=self._form.shock_cov,
            scales=system.scales[dates],
            restarts=system.restarts[dates],
            design=self._form.design,
            firsts=observations.firsts_in(dates),
            rows=observations.rows[places],
            least=observations.least_variances[places],
            variances=stretch.error_variances,
            errors=stretch.errors,
            gains=stretch.gains,
            weights=self._targets,
            ahead=self._ahead,
            targets=stretch.targets,
            target_variances=stretch.variances,
        )
        for k, name in enumerate(self._names):
            if name in observations.shapes:
                rows = k * system.d + observations.effect_series
                columns = n + np.arange(len(system.diffuse), len(observations.units))
                stretch.targets[:, rows, columns] += observations.shapes[name][dates]
        return stretch


def entries_at_once(states: int) -> float:
    """Return how many entries a stretch may record, for the sake of memory and of Ctrl-C."""
    return min(replay.KEPT_BYTES / _BYTES_PER_ENTRY, _BETWEEN_LOOKS / states)


def _mixed(targets: Array, mix: Array) -> Array:
    """Return the targets with their means times ``mix``: in place, if that keeps their number."""
    dates, count, width = targets.shape
    n = width - len(mix)
    if not count:
        return np.empty((dates, 0, n + mix.shape[1]))
    means = (targets.reshape(-1, width)[:, n:] @ mix).reshape(dates, count, -1)
    if len(mix) != mix.shape[1]:
        return np.concatenate([targets[..., :n], means], axis=2)
    targets[..., n:] = means
    return targets
