"""One run of the Kalman filter over a sample, and of the smoother back, in bounded memory."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mvhp import progress
from mvhp.core.arrays import Array, Indices, Mask, slices
from mvhp.engines import replay
from mvhp.engines.interface import QUANTITIES
from mvhp.engines.kernels.records import (
    Dates,
    Dynamics,
    Gradients,
    Pairs,
    Record,
    Sparse,
    aligned_zeros,
    padded,
)
from mvhp.engines.observations import Observations
from mvhp.engines.system import System
from mvhp.model.part import Matrices
from mvhp.model.parts import Parts

_BETWEEN_LOOKS = 2e9  # operations, after which Python gets to report progress and see Ctrl-C
_BYTES_PER_ENTRY = 32  # that a stretch holds, with the copies that its readers make
_NO_PAIRS = np.zeros((0, 2), np.intp)
_NONE_WANTED = np.zeros((0, 0), bool)


class Stretch(NamedTuple):
    """Some dates, and the record of them. The pass that yields it will write over that."""

    dates: slice
    places: slice  # of their observations
    data: Dates
    record: Record
    columns: int  # without their padding

    @property
    def errors(self) -> Array:
        """The ``(observations, columns)`` innovations; once smoothed, the smoothing errors."""
        return self.record.errors[:, : self.columns]

    @property
    def whitened(self) -> Array:
        """The innovations over their standard deviations."""
        return self.errors / np.sqrt(self.record.error_variances)[:, None]

    @property
    def means(self) -> Array:
        """The ``(dates, targets, columns)`` means."""
        states = self.record.gains.shape[1]
        return self.record.targets[..., states : states + self.columns]


class Filtered(NamedTuple):
    """What the likelihood needs of a forward pass."""

    gram: Array  # of the columns' whitened innovations
    logdet: float
    passed: list[tuple[int, Array]]  # the observations without variance, each with its innovations


class Form(NamedTuple):
    """One model's matrices, also as the compiled recursions take them."""

    matrices: Matrices
    start_cov: Array
    dynamics: Dynamics


class KalmanPass:
    """It serves one model after another, and keeps its memory from one to the next.

    ``targets`` are some states, or the names of quantities. The first ``ahead`` of them are read
    before each date's observations, and the others after. Only names need all the states.
    """

    def __init__(
        self,
        system: System,
        observations: Observations,
        values: Array,
        targets: Indices | tuple[str, ...] = (),
        ahead: int = 0,
    ) -> None:
        from mvhp.engines.kernels.matrix_forms import sparse

        self._system = system
        self._observations = observations
        self._values = values
        self._columns = len(observations.units) + values.shape[1]
        self._ahead = ahead
        self._noise = observations.noise.copy()
        self._last_form: tuple[Parts, Form] | None = None

        self._names = targets if isinstance(targets, tuple) else ()
        n = system.size if self._names else system.carried
        self._size = n
        states = np.array([] if self._names else targets, np.intp)
        self._of_states = sparse(np.eye(n)[states])
        self._target_count = len(states) + len(self._names) * system.d

        dates = len(system.scales)
        entries_per_date = (len(values) / dates + self._target_count) * (n + self._columns)
        entries = min(replay.KEPT_BYTES / _BYTES_PER_ENTRY, _BETWEEN_LOOKS / n)
        self._stretches = slices(dates, int(max(entries / entries_per_date, dates**0.5)))
        self._last: Stretch | None = None

    def form(self, parts: Parts) -> Form:
        """Return a model as this pass takes it."""
        if self._last_form and self._last_form[0] is parts:
            return self._last_form[1]
        from mvhp.engines.kernels.matrix_forms import sparse, steps

        matrices = self._system.matrices(parts)
        n = self._size
        dynamics = Dynamics(
            transition=steps(matrices.transition[:n, :n].copy()),
            transposed=steps(matrices.transition[:n, :n].T.copy()),
            shock_cov=sparse(matrices.shock_cov[:n, :n].copy()),
            design=sparse(matrices.design[:, :n].copy()),
        )
        form = Form(matrices, self._system.start_cov(matrices), dynamics)
        self._last_form = parts, form
        return form

    def forward(self, form: Form) -> Iterator[Stretch]:
        """Filter, and yield each stretch."""
        n = self._size
        start = self._observations.first_moments(form.start_cov[:n, :n], self._values.shape[1])
        if n < self._system.size:
            places, dates, states = self._observations.left_out
            variances = form.matrices.shock_cov.diagonal()[states]
            self._noise[places] = self._system.scales[dates, states] ** 2 * variances
        self._form = form
        self._targets = self._weights(form)
        self._replay: replay.Replay[Stretch] = replay.Replay(start, self._stretches)
        return self._replay.forward(self._filter)

    def filtered(self, form: Form) -> Filtered:
        """Filter, and return the sums over all stretches."""
        gram: Any = 0.0
        logdet = 0.0
        passed = []
        for stretch in self.forward(form):
            whitened = stretch.whitened
            gram = gram + whitened.T @ whitened
            variances = stretch.record.error_variances
            if variances.max(initial=0) == np.inf:
                places = np.flatnonzero(variances == np.inf)
                passed += [(stretch.places.start + k, stretch.errors[k].copy()) for k in places]
                variances = np.delete(variances, places)
            logdet += np.log(variances).sum()
        return Filtered(gram, logdet, passed)

    def backward(self, mix: Array, wanted: Mask | None) -> Iterator[Stretch]:
        """Smooth the columns times ``mix``, and yield each stretch, the last one first.

        Variances are smoothed where ``wanted``.
        """
        pairs = Pairs(_NO_PAIRS, _NO_PAIRS, _NO_PAIRS)
        return self._backward(mix, wanted, pairs, self._zero_gradients(pairs))

    def gradients(self, mix: Array, errors: Array | None = None) -> Gradients:
        """Smooth the columns times ``mix``, and return the log-likelihood's gradient.

        That in the transition and the design is taken if the targets are the moving states.
        ``errors`` gets the last column's smoothing errors.
        """
        system = self._system
        pairs = Pairs(system.shock_pairs, _NO_PAIRS, _NO_PAIRS)
        if self._target_count:
            pairs = Pairs(system.shock_pairs, system.moving_pairs, system.loaded_pairs)
        gradients = self._zero_gradients(pairs)
        for stretch in self._backward(mix, None, pairs, gradients):
            if errors is not None:
                errors[stretch.places] = stretch.errors[:, -1]
        if self._size < system.size:
            places, dates, states = self._observations.left_out
            by_variance = gradients.noise[places] * system.scales[dates, states] ** 2
            gradients.shock_cov.flat[:: system.size + 1] += np.bincount(
                states, by_variance, system.size
            )
            gradients.scales[dates, states] = 2 * gradients.noise[places] * self._noise[places]
        return gradients

    def by_start(self) -> Array:
        """After smoothing, return the gradient in the first state's covariance."""
        n = self._size
        r = self._adjoints[:, n:]
        gradient = np.zeros((self._system.size,) * 2)
        gradient[:n, :n] = (r @ r.T - self._adjoints[:, :n]) / 2
        return gradient

    def _zero_gradients(self, pairs: Pairs) -> Gradients:
        system = self._system
        return Gradients(
            shock_cov=np.zeros((system.size, system.size)),
            scales=np.zeros(system.scales.shape),
            transition=np.zeros(len(pairs.transition)),
            design=np.zeros(self._form.matrices.design.shape),
            noise=np.zeros(len(self._values)),
        )

    def _backward(
        self, mix: Array, wanted: Mask | None, pairs: Pairs, gradients: Gradients
    ) -> Iterator[Stretch]:
        from mvhp.engines.kernels import smoothing

        n = self._size
        columns = mix.shape[1]
        wide_mix = np.zeros((len(mix), padded(columns)))
        wide_mix[:, :columns] = mix
        self._adjoints = aligned_zeros(n, n + padded(columns))
        for stretch in self._replay.backward(self._filter):
            dates = stretch.dates
            record = Record(stretch.errors @ wide_mix, *stretch.record[1:])
            smoothing.backward(
                self._adjoints,
                self._form.dynamics,
                self._form.matrices.shock_cov,
                stretch.data,
                self._system.scales[dates],
                record,
                wide_mix,
                _NONE_WANTED if wanted is None else wanted[dates],
                pairs,
                gradients._replace(
                    scales=gradients.scales[dates], noise=gradients.noise[stretch.places]
                ),
            )
            yield Stretch(dates, stretch.places, stretch.data, record, columns)

    def _weights(self, form: Form) -> Sparse:
        """Return each target's weights on the states."""
        if not self._names:
            return self._of_states
        from mvhp.engines.kernels.matrix_forms import sparse

        d = self._system.d
        rows = [QUANTITIES.index(name) * d + k for name in self._names for k in range(d)]
        return sparse(form.matrices.design[rows])

    def _filter(self, dates: slice, moments: Array) -> Stretch:
        """Move the ``moments`` over some dates in place, and return the record of them."""
        from mvhp.engines.kernels import filtering

        system = self._system
        observations = self._observations
        if dates.start:
            progress.report("Filtering", dates.start / len(system.scales))
        if self._last is None or self._last.dates != dates:
            self._last = None  # Its memory is free before more is taken.
            self._last = self._blank(dates)
        stretch = self._last
        filtering.forward(
            moments,
            self._form.dynamics,
            stretch.data,
            system.scales[dates],
            self._targets,
            self._ahead,
            stretch.record,
        )
        for k, name in enumerate(self._names):
            if name in observations.shapes:
                rows = k * system.d + observations.effect_series
                columns = np.arange(system.unknowns, len(observations.units))
                stretch.means[:, rows, columns] += observations.shapes[name][dates]
        return stretch

    def _blank(self, dates: slice) -> Stretch:
        """Return some dates with an empty record."""
        data = self._observations.at(dates, self._values, self._noise)
        count, columns = data.values.shape
        n = self._size
        shape = (dates.stop - dates.start, self._target_count)
        record = Record(
            errors=aligned_zeros(count, columns),
            error_variances=np.zeros(count),
            gains=aligned_zeros(count, n),
            targets=aligned_zeros(*shape, n + columns),
            variances=np.zeros(shape),
        )
        return Stretch(dates, self._observations.places_of(dates), data, record, self._columns)
