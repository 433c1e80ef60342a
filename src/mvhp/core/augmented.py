"""De Jong's augmented Kalman filter, for any model and any sample.

The diffuse start and the effects are unknown columns, filtered beside the data. Their coefficients
come by least squares on the whitened innovations. Everything runs on series of unit scale.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from mvhp import progress
from mvhp.core import replay, state_space
from mvhp.core.arrays import LOG_2PI, Array, Indices, Mask, cholesky, symmetric
from mvhp.core.parts import Parts
from mvhp.core.sample import Judgement, Sample, trailing_means
from mvhp.core.state_space import Matrix

_SETTLED = 1e-11  # a variance below which a judgement can only repeat or contradict what is known
_NEGLIGIBLE = 1e-9  # of a row of the design, outside the span of the earlier rows


class Contradiction(np.linalg.LinAlgError):
    """An exact judgement differs from a value that the data and the others already fix."""

    def __init__(self, judgement: Judgement, implied: float) -> None:
        super().__init__("a judgement contradicts what is known")
        self.judgement, self.implied = judgement, implied


class Smoothed(NamedTuple):
    """By readout: means ``(b, N, d)`` and variances ``(N, d)``; and the same of the effects."""

    means: dict[str, Array]
    variances: dict[str, Array]


class _Update(NamedTuple):
    design: Matrix  # Z
    whitener: Array  # inverse Cholesky factor of F
    explained: Array  # whitener @ Z @ P; the gain is explained' @ whitener
    whitened: Array  # whitener @ errors, a column for each that is filtered


class _Step(NamedTuple):
    updates: list[_Update]
    state: Array  # after them
    cov: Array


class Augmented:
    """The passes over a stack of panels that are observed alike. Judgements join the first."""

    def __init__(self, sample: Sample, parts: Parts, data: Array, growth: bool = False) -> None:
        self._sample, self._scale, self._count = sample, parts.scale, len(data)
        growth = growth or any(each.of == "growth" for each in sample.judgements)
        self._system = state_space.system(
            parts.rescaled(1 / self._scale), sample.spans, len(sample.y), growth
        )
        first = sample.seen.argmax(axis=0)
        self._origin = data[:, first, np.arange(len(first))][:, None]
        self._data = (data - self._origin) / self._scale
        self._sizes = np.abs(sample.effects.shapes).max(axis=1, initial=0)
        shapes = sample.effects.shapes / np.where(self._sizes > 0, self._sizes, 1)[:, None]
        means = shapes.copy()
        for series, block in sample.effects.blocks:
            means[block] = trailing_means(shapes[block], int(sample.spans[series]))
        shifts = shapes * sample.shifts[:, None]
        self._effects = {"observed": means, "filled": shapes, "signal": shapes, "trend": shifts}
        self._effects["growth"] = np.diff(shifts, prepend=0)
        self._start = np.pad(self._system.diffuse, ((0, 0), (self._count, len(shapes))))
        self._judgements = defaultdict(list)
        for judgement in sample.judgements:
            self._judgements[judgement.row].append(judgement)
        self._redundant: dict[Judgement, Array] = {}

    def loglik(self) -> float:
        return self._regression()[2]

    def smooth(self, names: tuple[str, ...], wanted: Mapping[str, Mask]) -> Smoothed:
        """The means of the readouts in ``names``, and the variances where they are ``wanted``."""
        system, count, (periods, d) = self._system, self._count, self._sample.y.shape
        coefficients, factor, _ = self._regression()
        # Carry the data at those coefficients and, for variances, their independent errors.
        errors = lapack.dtrtri(factor, lower=True)[0].T if wanted else factor[:, :0]
        mix = np.block(
            [[np.eye(count), np.zeros((count, errors.shape[1]))], [coefficients, errors]]
        )
        means = {name: np.empty((count, periods, d)) for name in names}
        variances = {name: np.full((periods, d), np.nan) for name in wanted}
        start = self._start @ mix, system.start_cov.copy()
        pull, weight = np.zeros_like(start[0]), np.zeros_like(start[1])  # r and N
        step_bytes = start[0].nbytes + 2 * start[1].nbytes
        for t, step in replay.backwards(partial(self._forward, mix), start, periods, step_bytes):
            progress.report("Smoothing", 1 - t / periods)
            state = step.state + step.cov @ pull
            for name in names:
                means[name][:, t] = self._read(name, t, state[:, :count], mix[:, :count]).T
            for name, where in wanted.items():
                if len(series := np.flatnonzero(where[t])):
                    rows = system.readouts[name][series]
                    cov = rows @ step.cov
                    spread = self._read(name, t, state[:, count:], mix[:, count:])[series]
                    own = (rows @ cov.T).diagonal() - np.einsum("ij,ij->i", cov @ weight, cov)
                    variances[name][t, series] = np.maximum(own, 0) + (spread**2).sum(axis=1)
            for design, whitener, explained, whitened in reversed(step.updates):
                pull += design.T @ (whitener.T @ (whitened - explained @ pull))
                if wanted:
                    gain = whitener.T @ explained
                    weight -= (design.T @ (gain @ weight)).T
                    weight += design.T @ (design.T @ (whitener.T @ whitener) - (gain @ weight).T).T
            pull = system.transition.T @ pull
            if wanted:
                weight = symmetric(system.transition.T @ (system.transition.T @ weight).T)

        units = self._scale[self._sample.effects.series] / self._sizes
        effects = slice(len(coefficients) - len(units), None)
        return Smoothed(
            {name: self._restored(name, values) for name, values in means.items()}
            | {"coefficients": coefficients[effects].T * units},
            {name: values * self._scale**2 for name, values in variances.items()}
            | {"coefficients": (errors[effects] ** 2).sum(axis=1) * units**2},
        )

    def filter(self, names: tuple[str, ...]) -> tuple[Smoothed, Array]:
        """Each date from the data up to it, and the standardised innovations.

        NaN marks what depends on a combination of the columns that the data has not yet shown.
        """
        system, (periods, d) = self._system, self._sample.y.shape
        means, variances = ({name: np.full((periods, d), np.nan) for name in names} for _ in "mv")
        innovations = np.full((periods, d), np.nan)
        columns = np.eye(self._start.shape[1])
        gram, unseen, bare = np.zeros_like(columns), columns[1:, 1:].copy(), self._start[:, 1:]
        inverse, estimate, pending = unseen.copy(), columns[0].copy(), len(unseen)

        def unexplained(name: str, t: int) -> Array:
            """The part of each series' row of the design that no earlier row spans."""
            return (
                self._read(name, t, bare, columns[:, 1:]) @ unseen if pending else np.zeros((d, 1))
            )

        steps = self._forward(None, slice(0, periods), self._start.copy(), system.start_cov.copy())
        for t, step in enumerate(steps):
            progress.report("Filtering", t / periods)
            if len(series := np.flatnonzero(self._sample.seen[t])):
                lower = lapack.dtrtri(step.updates[0].whitener, lower=True)[0]
                errors, new = lower @ step.updates[0].whitened, unexplained("observed", t)[series]
                spread = (lower**2).sum(axis=1) + ((errors[:, 1:] @ inverse) ** 2).sum(axis=1)
                sizes = np.linalg.norm(new, axis=1)
                known = sizes < _NEGLIGIBLE
                innovations[t, series[known]] = (errors @ estimate / np.sqrt(spread))[known]
                if not known.all():
                    new = new[~known] / sizes[~known, None] @ unseen
                    unseen -= new.T @ new
                    pending -= len(new)
                gram += step.updates[0].whitened.T @ step.updates[0].whitened
                inverse = lapack.dtrtri(cholesky(gram[1:, 1:] + unseen), lower=True)[0].T
                estimate[1:] = -inverse @ (gram[0, 1:] @ inverse)
            for name in names:
                rows, values = system.readouts[name], self._read(name, t, step.state, columns)
                known = np.linalg.norm(unexplained(name, t), axis=1) < _NEGLIGIBLE
                own = np.maximum((rows @ (rows @ step.cov).T).diagonal(), 0)
                means[name][t, known] = (values @ estimate)[known]
                variances[name][t, known] = (own + ((values[:, 1:] @ inverse) ** 2).sum(axis=1))[
                    known
                ]
            bare = system.transition @ bare if pending else bare
        return Smoothed(
            {name: self._restored(name, values[None]) for name, values in means.items()},
            {name: values * self._scale**2 for name, values in variances.items()},
        ), innovations

    def _regression(self) -> tuple[Array, Array, float]:
        """The columns' coefficients, the Cholesky factor of their precision, and the likelihood."""
        sample, count, periods = self._sample, self._count, len(self._sample.y)
        gram, loglik, observed = np.zeros((self._start.shape[1],) * 2), 0.0, 0
        steps = self._forward(
            None, slice(0, periods), self._start.copy(), self._system.start_cov.copy()
        )
        for t, step in enumerate(steps):
            progress.report("Filtering", t / periods)
            for update in step.updates:
                gram += update.whitened.T @ update.whitened
                loglik += np.log(update.whitener.diagonal()).sum()
                observed += len(update.whitener)
        factor = cholesky(gram[count:, count:])
        coefficients = -linalg.cho_solve((factor, True), gram[count:, :count], check_finite=False)
        for judgement, errors in self._redundant.items():
            error = errors[0] + errors[count:] @ coefficients[:, 0]
            if abs(error) > 1e-6:
                raise Contradiction(
                    judgement, judgement.value - error * self._scale[judgement.series]
                )
        loglik -= (gram[0, 0] + gram[0, count:] @ coefficients[:, 0]) / 2
        loglik -= np.log(factor.diagonal()).sum() + (observed - len(factor)) * LOG_2PI / 2
        # Back to the data's units, and to flat priors in those of the start and the effects.
        judged = [each.series for each in sample.judgements if each not in self._redundant]
        logs, flat = np.log(self._scale), self._system.diffuse.shape[1] // len(self._scale)
        loglik += logs @ (flat - sample.seen.sum(axis=0)) - logs[judged].sum()
        loglik += logs[sample.effects.series].sum() - np.log(self._sizes).sum()
        return coefficients, factor, float(loglik + self._system.log_jacobian)

    def _forward(
        self, mix: Array | None, dates: slice, state: Array, cov: Array
    ) -> Iterator[_Step]:
        """Filter the columns, or their ``mix``, moving ``state`` and ``cov`` along in place."""
        system, pattern = self._system, b""
        for t in range(dates.start, dates.stop):
            if pattern != (pattern := self._sample.seen[t].tobytes()):
                series = np.flatnonzero(self._sample.seen[t])
                design = system.readouts["observed"][series]
            updates = []
            if len(series):
                inputs = self._inputs("observed", t, series, self._data[:, t, series].T)
                updates.append(
                    _update(design, inputs if mix is None else inputs @ mix, 0, state, cov)
                )
            for judgement in self._judgements.get(t, ()):
                updates += self._judge(judgement, mix, state, cov)
            yield _Step(updates, state.copy(), cov.copy())
            state[:] = system.transition @ state
            np.add(system.transition @ (system.transition @ cov).T, system.shock_cov, out=cov)

    def _judge(
        self, judgement: Judgement, mix: Array | None, state: Array, cov: Array
    ) -> list[_Update]:
        name, t, series, value, se = judgement
        values, one = np.zeros((1, self._count)), np.array([series])
        values[0, 0] = (value - self._restored(name, 0 * self._origin)[0, 0, series]) / self._scale[
            series
        ]
        design, inputs = self._system.readouts[name][one], self._inputs(name, t, one, values)
        inputs, noise = inputs if mix is None else inputs @ mix, (se / self._scale[series]) ** 2
        if (design @ (design @ cov).T).item() + noise > _SETTLED:
            return [_update(design, inputs, noise, state, cov)]
        if mix is None:
            self._redundant[judgement] = (inputs - design @ state)[0]
        return []

    def _inputs(self, name: str, t: int, series: Indices, values: Array) -> Array:
        """What each column shows of a readout: the data its values, and an effect minus itself."""
        inputs = np.zeros((len(series), self._start.shape[1]))
        inputs[:, : self._count] = values
        if len(self._sizes) and name in self._effects:
            inputs[:, -len(self._sizes) :] = -self._loadings(name, t)[series]
        return inputs

    def _loadings(self, name: str, t: int) -> Array:
        series = self._sample.effects.series
        return (series == np.arange(len(self._scale))[:, None]) * self._effects[name][:, t]

    def _read(self, name: str, t: int, state: Array, mix: Array) -> Array:
        values = self._system.readouts[name] @ state
        if len(self._sizes) and name in self._effects:
            values += self._loadings(name, t) @ mix[-len(self._sizes) :]
        return values

    def _restored(self, name: str, values: Array) -> Array:
        return values * self._scale + self._origin * (
            name in ("trend", "signal", "filled", "observed")
        )


def _update(design: Matrix, inputs: Array, noise: float, state: Array, cov: Array) -> _Update:
    crossed = design @ cov
    whitener = lapack.dtrtri(cholesky(design @ crossed.T + noise), lower=True, overwrite_c=True)[0]
    explained, whitened = whitener @ crossed, whitener @ (inputs - design @ state)
    state += explained.T @ whitened
    cov -= explained.T @ explained
    return _Update(design, whitener, explained, whitened)
