"""The one place that picks an engine: the cheapest of those that give the exact answer."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from mvhp import progress
from mvhp.core.arrays import Array, Indices, Mask
from mvhp.engines.decoupled import Decoupled
from mvhp.engines.interface import Contradiction, Engine, Moments, Singular, Task, Tests
from mvhp.engines.spectral import Spectral
from mvhp.engines.state_space import StateSpace
from mvhp.engines.wide_filter import WideFilter
from mvhp.model.effects import Columns
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample

ENGINES: tuple[type[Engine], ...] = (Decoupled, WideFilter, Spectral, StateSpace)
_BATCH = 32  # unrelated series of the paper's model that share its engines' overhead
_LOADING = 0.7  # seconds that the compiled filter takes to load


def choose(sample: Sample, parts: Parts, task: Task) -> tuple[type[Engine], float]:
    """With its cost. The paper's model loads the compiled filter only where that pays."""
    if task is not Task.SCORE and len(_batches(parts)) > 1:
        return Apart, 0.0
    costs = {engine: engine.cost(sample, parts, task) for engine in ENGINES}
    if parts.is_paper and sample.is_plain and StateSpace in costs:
        costs[StateSpace] += _LOADING / 100 if task is Task.SCORE else _LOADING
    return min(costs.items(), key=lambda pair: pair[1])


def engine(sample: Sample, parts: Parts, task: Task) -> Engine:
    return choose(sample, parts, task)[0](sample, parts)


class Apart(Engine):
    """Groups of series that tell nothing of each other, each by its own engine."""

    def loglik(self, parts: Parts) -> float:
        return sum(found.loglik(own) for _, own, found in self._each(parts, Task.LOGLIK))

    def smooth(
        self, parts: Parts, data: Array, names: tuple[str, ...], wanted: Mapping[str, Mask]
    ) -> Moments:
        task = (
            Task.MOMENTS
            if {"growth", "observed"} & {*names}
            else Task.VARIANCES
            if wanted
            else Task.MEANS
        )
        return self._joined(
            parts,
            task,
            lambda at, own, found: found.smooth(
                own, data[..., at], names, {k: v[:, at] for k, v in wanted.items()}
            ),
        )

    def filter(self, parts: Parts) -> Moments:
        return self._joined(parts, Task.FILTER, lambda _, own, found: found.filter(own))

    def complete(self, parts: Parts, data: Array) -> Array:
        out = np.empty(data.shape)
        for series, own, found in self._each(parts, Task.COMPLETE):
            out[..., series] = found.complete(own, data[..., series])
        return out

    def tests(self, parts: Parts, completed: Callable[[], Array]) -> tuple[Array, Tests]:
        pulls, each = np.empty(self.sample.y.shape), []
        for series, own, found in self._each(parts, Task.TESTS):
            pulls[:, series], exact = found.tests(own, lambda at=series: completed()[:, at])  # type: ignore[misc]
            each.append((series, exact))

        def joined(columns: Columns) -> tuple[Array, Array]:
            gram, pull = np.zeros((len(columns),) * 2), np.zeros(len(columns))
            for series, exact in each:
                if len(at := np.flatnonzero(np.isin(columns.series, series))):
                    own = Columns(np.searchsorted(series, columns.series[at]), columns.shapes[at])
                    gram[np.ix_(at, at)], pull[at] = exact(own)
            return gram, pull

        return pulls, joined

    def _each(self, parts: Parts, task: Task) -> Iterator[tuple[Indices, Parts, Engine]]:
        for series in _batches(parts):
            progress.report("Series by series", series[0] / parts.size)
            sample, own = self.sample.select(series), parts.select(series)
            yield series, own, engine(sample, own, task)

    def _joined(
        self, parts: Parts, task: Task, ask: Callable[[Indices, Parts, Engine], Moments]
    ) -> Moments:
        whole, effects = Moments({}, {}), self.sample.effects.series
        for series, own, found in self._each(parts, task):
            try:
                answers = ask(series, own, found)
            except Singular as error:
                raise Singular(series[error.series]) from None
            except Contradiction as error:
                judgement = error.judgement._replace(series=series[error.judgement.series])
                raise Contradiction(judgement, error.implied) from None
            for joined, pieces in zip(whole, answers, strict=True):
                for name, values in pieces.items():
                    at, width = series, parts.size
                    if name == "coefficients":
                        at, width = np.flatnonzero(np.isin(effects, series)), len(effects)
                    if name not in joined:
                        joined[name] = np.zeros((*values.shape[:-1], width))
                    joined[name][..., at] = values
        return whole


def _batches(parts: Parts) -> list[Indices]:
    batches: list[Indices] = []
    for group in parts.groups:
        if batches and parts.is_paper and len(batches[-1]) + len(group) <= _BATCH:
            batches[-1] = np.union1d(batches[-1], group)
        else:
            batches.append(group)
    return batches
