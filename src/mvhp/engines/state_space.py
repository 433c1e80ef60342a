"""The engine of every model and sample: de Jong's augmented Kalman filter and smoother.

The diffuse start and the effects are unknown columns, filtered beside the data. Their coefficients
come by least squares on the whitened innovations, which makes the start exactly diffuse. The
smoother then runs on the data at those coefficients, and on their independent errors: summing over
all of these gives variances and the gradient.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from mvhp import progress
from mvhp.core.arrays import LOG_2PI, Array, Indices, Mask, cholesky, slices
from mvhp.engines import replay
from mvhp.engines.interface import (
    QUANTITIES,
    Contradiction,
    Engine,
    Moments,
    Score,
    Singular,
    Task,
    Tests,
    swept,
)
from mvhp.engines.system import System
from mvhp.model.effects import Columns
from mvhp.model.part import Matrices
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample

_LEVELS = (
    "trend",
    "signal",
    "filled",
    "observed",
)  # the quantities that move with a series' origin
_SETTLED = 1e-11  # a share of variance below which a judgement repeats or contradicts what is known
_BETWEEN_LOOKS = 2e9  # operations, after which Python gets to report progress and see Ctrl-C
_OBSERVED = QUANTITIES.index("observed")
_NONE = np.zeros((0, 2), np.intp)


class StateSpace(Engine):
    """Values run by date, judgements after the data. Columns run: start, effects, then data."""

    def __init__(self, sample: Sample, parts: Parts, growth: bool = False) -> None:
        super().__init__(sample, parts)
        judged = sample.judgements
        d = parts.size
        self._growth = growth or any(each.of == "growth" for each in judged)
        self.system = System(sample, parts, self._growth)
        self.unit = parts.scale
        cells = np.column_stack([np.full(sample.seen.sum(), _OBSERVED), *np.nonzero(sample.seen)])
        more = np.array([(QUANTITIES.index(j.of), j.row, j.series) for j in judged], np.intp)
        cells = np.vstack([cells, more.reshape(-1, 3)])
        self._order = np.argsort(cells[:, 1], kind="stable")
        self.kinds, self.dates, self.series = np.ascontiguousarray(cells[self._order].T)
        self.rows = self.kinds * d + self.series
        self.firsts = np.searchsorted(self.dates, np.arange(-1, len(sample.y) + 1))
        noise = np.append(np.zeros(len(cells) - len(judged)), [j.se**2 for j in judged])
        self.noise = noise[self._order]
        self.least = (
            np.where(self.kinds == _OBSERVED, 1e-17, _SETTLED) * self.unit[self.series] ** 2
        )
        self._lengths = np.where(
            self.kinds == _OBSERVED, sample.lengths[self.dates, self.series], 1
        )
        self.spanned = np.argsort(self._order)[sample.seen.sum() :][[j.span > 1 for j in judged]]
        self.rows[self.spanned] = len(QUANTITIES) * d + np.arange(len(self.spanned))
        self._lengths[self.spanned] = [each.span for each in self.system.spanned]
        self.noise *= self._lengths**2
        # Each unknown is counted in a unit that makes its column as large as the shocks.
        self._sizes = self.unit[sample.effects.series] / np.abs(sample.effects.shapes).max(
            axis=1, initial=1e-300
        )
        self.units = np.append(self.unit[self.system.series[self.system.diffuse]], self._sizes)

    @classmethod
    def cost(cls, sample: Sample, parts: Parts, task: Task) -> float:
        n = (
            sum(len(part.select(np.zeros(1, np.intp)).states()) for part in parts.members)
            * parts.size
        )
        steps = sample.seen.sum() + 4 * len(sample.y)
        return 4e-4 + 4e-10 * float(steps) * n * (2 * n + len(sample.effects) + 10)

    def loglik(self, parts: Parts) -> float:
        return self._loglik(_Pass(self, parts, self._values))

    def score(self, parts: Parts) -> Score:
        n = self.system.size
        periods, d = self.sample.y.shape
        system = self.system
        run = _Pass(self, parts, self._values, np.eye(n)[system.moving])
        loglik = self._loglik(run)
        pulls = np.zeros((periods, d))
        rates = _Rates(
            np.zeros((n, n)),
            np.zeros((periods + 1, n)),
            np.zeros(len(system.moving_pairs)),
            np.zeros((len(QUANTITIES) * d + len(self.spanned), n)),
        )
        for stretch in run.backward(True, rates=rates):
            at = stretch.values
            pulls[self.dates[at], self.series[at]] = stretch.errors[:, -1]
        if self.sample.spans:  # A sum pulls on each of its periods alike.
            pulls = np.nan_to_num(self.sample.spread(pulls))
        transition = np.zeros((n, n))
        rows, probes = system.moving_pairs.T
        transition[rows, system.moving[probes]] = rates.moving
        weight = run.both[:, :n]
        pull = run.both[:, n:]
        found = Matrices(transition, rates.shocks, rates.design[_OBSERVED * d :][:d])
        gradient = system.gradient(
            parts, run.matrices, found, run.start_cov, (pull @ pull.T - weight) / 2
        )
        return Score(loglik, gradient, pulls, system.by_shock(rates.scales))

    def scale_gradient(self, parts: Parts, scales: Mapping[str, Array]) -> dict[str, Array]:
        """That part of the `score`, at these scales, which then stay."""
        n = self.system.size
        system = self.system
        system.rescale(scales)
        run = _Pass(self, parts, self._values)
        self._loglik(run)
        rates = _Rates(np.zeros((n, n)), 0 * system.scales, np.zeros(0), np.zeros((0, n)))
        for _ in run.backward(True, rates=rates):
            pass
        return system.by_shock(rates.scales)

    def smooth(
        self, parts: Parts, data: Array, names: tuple[str, ...], wanted: Mapping[str, Mask]
    ) -> Moments:
        if "growth" in names and not self._growth:
            return StateSpace(self.sample, parts, True).smooth(parts, data, names, wanted)
        count, periods, d = data.shape
        names = tuple(dict.fromkeys([*names, *wanted]))
        run = _Pass(self, parts, self.values(data), names)
        n = self.system.size
        self._loglik(run)
        asked = np.zeros((periods + 1, len(names), d), bool)
        for name, where in wanted.items():
            asked[1:, names.index(name)] = where
        means = np.empty((periods + 1, len(names) * d, count))
        variances = np.empty((periods + 1, len(names) * d))
        for stretch in run.backward(bool(wanted), asked.reshape(periods + 1, -1)):
            probed = stretch.probed[..., n:]
            dates = stretch.dates
            means[dates] = probed[..., -count:]
            errors = probed[..., :-count]
            variances[dates] = stretch.variances.clip(0) + np.einsum("twk,twk->tw", errors, errors)
        found = self._moments(names, means, variances, data)
        effects = run.mix[len(self.system.diffuse) : -count] * self._sizes[:, None]
        found.means["coefficients"] = effects[:, -count:].T
        found.variances["coefficients"] = (effects[:, :-count] ** 2).sum(axis=1)
        return found if wanted else found._replace(variances={})

    def filter(self, parts: Parts) -> Moments:
        from mvhp.engines import kernels

        names = ("observed", "trend", "signal", "cycle")
        periods, d = self.sample.y.shape
        means, variances = np.empty((2, periods + 1, len(names) * d))
        factor = np.zeros((len(self.units), len(self.units) + 1))
        for stretch in _Pass(self, parts, self._values, names, d).forward():
            probed = np.ascontiguousarray(stretch.probed[..., self.system.size :])
            kernels.regress(
                factor,
                self.firsts_in(stretch.dates),
                stretch.whitened,
                d,
                probed,
                stretch.variances,
            )
            variances[stretch.dates] = stretch.variances.clip(0)
            means[stretch.dates] = probed[..., -1] + 0 * stretch.variances
        return self._moments(names, means[..., None], variances, self.sample.y[None])

    def tests(self, parts: Parts, completed: Callable[[], Array]) -> tuple[Array, Tests]:
        pulls = self.score(parts).pulls
        assert pulls is not None

        def exact(columns: Columns) -> tuple[Array, Array]:
            shapes = np.array(
                [
                    self.sample.means(*pair)
                    for pair in zip(columns.shapes, columns.series, strict=True)
                ]
            )
            own = columns.series == self.series[:, None]
            values = (
                shapes.T[self.dates] * own * (self._lengths * (self.kinds == _OBSERVED))[:, None]
            )
            gram = _Pass(self, parts, values).solved()[0]
            return swept(gram, len(self.units)), columns.project(pulls.T)

        return pulls, exact

    def values(self, data: Array) -> Array:
        """``(values, b)``, each series from its first value. Judgements join the first panel."""
        judged = np.zeros((len(self.sample.judgements), len(data)))
        judged[:, 0] = [each.value for each in self.sample.judgements]
        values = np.vstack([data[:, self.sample.seen].T, judged])[self._order]
        moved = np.isin(QUANTITIES, _LEVELS)[self.kinds, None] * self._origin(data).T[self.series]
        return (values - moved) * self._lengths[:, None]

    def firsts_in(self, dates: slice) -> Indices:
        """Where each date's values start among those of these dates."""
        return self.firsts[dates.start : dates.stop + 1] - self.firsts[dates.start]

    @cached_property
    def shapes(self) -> dict[str, Array]:
        """``(N + 1, effects)``: what each effect adds to the quantities that it is in."""
        own = self.sample.effects.shapes * self._sizes[:, None]
        sample = self.sample
        sums = own.copy()
        shifts = own * sample.shifts[:, None]
        for k in sample.spans:
            at = sample.effects.series == k
            sums[at] = sample.means(own[at], k) * sample.lengths[:, k]
        found = {"observed": sums, "filled": own, "signal": own, "trend": shifts}
        found["growth"] = np.diff(shifts, prepend=0)
        return {name: np.pad(v.T, ((1, 0), (0, 0))) for name, v in found.items() if len(own)}

    @cached_property
    def _values(self) -> Array:
        return self.values(self.sample.y[None])

    def _origin(self, data: Array) -> Array:
        return data[:, self.sample.seen.argmax(axis=0), np.arange(data.shape[2])]

    def _loglik(self, run: "_Pass") -> float:
        """Of the first panel. This also finds the judgements that contradict."""
        gram, logdet, passed = run.solved()
        known = len(self.units)
        factor = cholesky(gram[:known, :known])
        inverse = lapack.dtrtri(factor, lower=True)[0]
        explained = inverse @ gram[:known, known:]
        run.mix = np.eye(len(gram))
        run.mix[:known, :known] = inverse.T
        run.mix[:known, known:] = -inverse.T @ explained
        for place, errors in passed:
            if self.kinds[place] == _OBSERVED:
                raise Singular(self.series[[place]])
            judgement = self.sample.judgements[self._order[place] - self.sample.seen.sum()]
            error = errors @ run.mix[:, known]
            if abs(error) > 1e-6 * self.unit[judgement.series]:
                raise Contradiction(judgement, judgement.value - error / judgement.span)
        squares = gram[known, known] - explained[:, 0] @ explained[:, 0]
        count = len(self.rows) - len(passed) - known
        volume = np.log(self.units / factor.diagonal()).sum() + self.system.log_jacobian
        return float(volume - (count * LOG_2PI + logdet + squares) / 2)

    def _moments(
        self, names: tuple[str, ...], means: Array, variances: Array, data: Array
    ) -> Moments:
        found = Moments({}, {})
        origin = self._origin(data)[:, None]
        d = data.shape[2]
        for k, name in enumerate(names):
            own = slice(k * d, (k + 1) * d)
            per = self.sample.lengths if name == "observed" else 1
            found.means[name] = means[1:, own].transpose(2, 0, 1) / per + origin * (name in _LEVELS)
            found.variances[name] = variances[1:, own] / per**2
        return found


class _Rates(NamedTuple):
    shocks: Array
    scales: Array
    moving: Array
    design: Array


class _Stretch(NamedTuple):
    """The filter's record of some dates."""

    dates: slice
    values: slice
    errors: Array
    error_variances: Array
    gains: Array
    probed: Array
    variances: Array

    @property
    def whitened(self) -> Array:
        return self.errors / np.sqrt(self.error_variances)[:, None]


class _Pass:
    """One run of the filter, and back. ``probes`` are rows of weights, or names of quantities."""

    mix: Array  # takes the columns to the coefficients' errors, then the data at the coefficients

    def __init__(
        self,
        engine: StateSpace,
        parts: Parts,
        values: Array,
        probes: Array | tuple[str, ...] = (),
        ahead: int = 0,
    ) -> None:
        from mvhp.engines import kernels  # Its import is slow, and the paper's model needs none.

        self._kernels = kernels
        self._engine = engine
        self._values = values
        self._ahead = ahead
        n = engine.system.size
        system = engine.system
        self.matrices = transition, shock_cov, design = system.matrices(parts)
        self._names = probes if isinstance(probes, tuple) else ()
        if isinstance(probes, tuple):
            quantities = design[: len(QUANTITIES) * parts.size].reshape(len(QUANTITIES), -1, n)
            probes = quantities[[QUANTITIES.index(name) for name in probes]].reshape(-1, n)
        self._width = len(probes)
        self._probes = kernels.sparse(probes)
        self._transition = kernels.sparse(transition)
        self._shock_cov = kernels.sparse(shock_cov)
        self._design = kernels.sparse(design)
        self.start_cov = system.start_cov(self.matrices, engine.unit)
        self.both = np.zeros((n, n + len(engine.units) + values.shape[1]))
        self.both[:, :n] = self.start_cov
        starts = np.arange(len(system.diffuse))
        self.both[system.diffuse, n + starts] = engine.units[starts]
        entries = (len(values) / len(system.scales) + self._width) * self.both.shape[1]
        at_once = min(replay.KEPT_BYTES / 32, _BETWEEN_LOOKS / n) / entries
        at_once = int(max(at_once, len(system.scales) ** 0.5))
        self._replay = replay.Replay(self._filtered, self.both, slices(len(system.scales), at_once))

    def forward(self) -> Iterator[_Stretch]:
        return self._replay.forward()

    def solved(self) -> tuple[Array, float, list[tuple[int, Array]]]:
        """The columns' Gram matrix, the log-determinant, and the values that were passed over."""
        gram = np.zeros(())
        logdet = 0.0
        passed = []
        for stretch in self.forward():
            whitened = stretch.whitened
            used = stretch.error_variances < np.inf
            gram = gram + whitened.T @ whitened
            logdet += np.log(stretch.error_variances[used]).sum()
            passed += [(stretch.values.start + k, stretch.errors[k]) for k in np.flatnonzero(~used)]
        return gram, logdet, passed

    def backward(
        self, with_errors: bool, wanted: Mask | None = None, rates: _Rates | None = None
    ) -> Iterator[_Stretch]:
        n = self._engine.system.size
        system = self._engine.system
        engine = self._engine
        mix = self.mix if with_errors else self.mix[:, len(engine.units) :]
        transposed = self._kernels.sparse(self.matrices.transition.T.copy())
        self.both = np.zeros((n, n + mix.shape[1]))
        pairs = (_NONE, _NONE, _NONE)
        if rates is not None:
            more = (system.moving_pairs, system.loaded_pairs) if self._width else (_NONE, _NONE)
            pairs = system.shock_pairs, *more
        for stretch in self._replay.backward():
            dates, values, errors, error_variances, gains, probed, variances = stretch
            mixed = (probed[..., n:].reshape(-1, len(mix)) @ mix).reshape(
                *probed.shape[:2], mix.shape[1]
            )
            stretch = stretch._replace(
                errors=errors @ mix, probed=np.concatenate([probed[..., :n], mixed], axis=2)
            )
            own = rates or _Rates(*(np.zeros((0,) * k) for k in (2, 2, 1, 2)))
            self._kernels.backward(
                self.both, transposed, self.matrices.shock_cov, system.scales[dates],
                system.restarts[dates], self._design, engine.firsts_in(dates), engine.rows[values],
                error_variances, stretch.errors, gains, stretch.probed, variances,
                np.zeros(variances.shape, bool) if wanted is None else wanted[dates],
                *pairs, own.shocks, own.scales[dates], own.moving, own.design,
            )  # fmt: skip
            yield stretch

    def _filtered(self, dates: slice, both: Array) -> _Stretch:
        n = self._engine.system.size
        system = self._engine.system
        engine = self._engine
        if dates.start:
            progress.report("Filtering", dates.start / len(system.scales))
        at = slice(*engine.firsts[[dates.start, dates.stop]])
        count = dates.stop - dates.start
        effects = slice(len(system.diffuse), len(engine.units))
        series = engine.sample.effects.series
        errors = np.zeros((at.stop - at.start, both.shape[1] - n))
        errors[:, effects.stop :] = self._values[at]
        for name, shapes in engine.shapes.items():  # An effect shows as minus itself.
            own = np.flatnonzero(engine.kinds[at] == QUANTITIES.index(name))
            if len(own):
                errors[own, effects] = -shapes[engine.dates[at][own] + 1] * (
                    engine.series[at][own, None] == series
                )
        for place, each in zip(engine.spanned, system.spanned, strict=True):
            if at.start <= place < at.stop and each.of in engine.shapes:
                shapes = engine.shapes[each.of][each.row + 2 - each.span : each.row + 2]
                errors[place - at.start, effects] = -shapes.sum(axis=0) * (series == each.series)
        found = _Stretch(
            dates, at, errors, engine.noise[at].copy(), np.empty((len(errors), n)),
            np.empty((count, self._width, both.shape[1])), np.empty((count, self._width)),
        )  # fmt: skip
        self._kernels.forward(
            both, self._transition, self._shock_cov, system.scales[dates], system.restarts[dates],
            self._design, engine.firsts_in(dates), engine.rows[at], engine.least[at],
            found.error_variances, errors, found.gains,
            self._probes, self._ahead, found.probed, found.variances,
        )  # fmt: skip
        columns = n + np.arange(effects.start, effects.stop)
        for k, name in enumerate(self._names):
            if name in engine.shapes:
                rows = k * len(engine.unit) + series
                found.probed[:, rows, columns] += engine.shapes[name][dates]
        return found
