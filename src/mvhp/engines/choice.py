"""The one place that picks an engine: the cheapest of those that give the exact answer."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mvhp import parallel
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
_SCORES = 100  # that a fit takes, and among which the loading is shared
_LOADING = 0.7  # seconds that the compiled filter takes to load


def choose(sample: Sample, parts: Parts, task: Task) -> tuple[type[Engine], float]:
    """Return the cheapest engine, with its cost.

    The paper's model loads the compiled filter only where that pays.
    """
    if task is not Task.SCORE and (len(parts.followers) or len(_batches(parts)) > 1):
        return Apart, 0.0
    if sample.scales and task is not Task.SCORE:  # No other takes a variance for each date.
        return StateSpace, 0.0
    costs = {engine: engine.cost(sample, parts, task) for engine in ENGINES}
    if parts.is_paper and sample.is_plain and StateSpace in costs:
        costs[StateSpace] += _LOADING / _SCORES if task is Task.SCORE else _LOADING
    return min(costs.items(), key=lambda pair: pair[1])


def engine(sample: Sample, parts: Parts, task: Task) -> Engine:
    """Return the cheapest engine for a task, made for this sample."""
    return choose(sample, parts, task)[0](sample, parts)


class _Group(NamedTuple):
    series: Indices
    answered: Mask  # those of them for which this group speaks
    parts: Parts
    sample: Sample

    def engine(self, task: Task) -> Engine:
        return engine(self.sample, self.parts, task)

    def answer(self, task: Task, method: str, *arguments: Any) -> Any:
        """Return what a method of its engine does. Errors count the series of the whole panel."""
        try:
            return getattr(self.engine(task), method)(self.parts, *arguments)
        except Singular as error:
            raise Singular(self.series[error.series]) from None
        except Contradiction as error:
            judgement = error.judgement._replace(series=self.series[error.judgement.series])
            raise Contradiction(judgement, error.implied) from None


class Apart(Engine):
    """It goes group by group: unrelated series, or a follower and its indicators."""

    def loglik(self, parts: Parts) -> float:
        """A follower counts by its density given the indicators, which are the first group."""
        logliks = [loglik for _, loglik in self._answers(parts, Task.LOGLIK, "loglik")]
        return sum(logliks) - len(parts.followers) * logliks[0]

    def smooth(
        self, parts: Parts, data: Array, names: tuple[str, ...], wanted: Mapping[str, Mask]
    ) -> Moments:
        task = Task.VARIANCES if wanted else Task.MEANS

        def arguments(group: _Group) -> tuple[Any, ...]:
            answered = {k: v[:, group.series] & group.answered for k, v in wanted.items()}
            return data[..., group.series], names, answered

        if {"growth", "observed", "periodic"} & {*names}:
            task = Task.MOMENTS
        return self._joined(parts, self._answers(parts, task, "smooth", arguments))

    def filter(self, parts: Parts) -> Moments:
        return self._joined(parts, self._answers(parts, Task.FILTER, "filter"))

    def complete(self, parts: Parts, data: Array) -> Array:
        out = np.empty(data.shape)
        answers = self._answers(parts, Task.COMPLETE, "complete", lambda g: (data[..., g.series],))
        for group, completed in answers:
            out[..., group.series[group.answered]] = completed[..., group.answered]
        return out

    def tests(self, parts: Parts, completed: Callable[[], Array]) -> tuple[Array, Tests]:
        smoothing_errors = np.empty(self.sample.y.shape)
        by_group = []
        for group in self._groups(parts):
            series, answered = group[:2]
            of_group = partial(_columns_of, completed, series)
            errors, exact = group.engine(Task.TESTS).tests(group.parts, of_group)
            smoothing_errors[:, series[answered]] = errors[:, answered]
            by_group.append((series, answered, exact))

        def joined(columns: Columns) -> tuple[Array, Array]:
            gram = np.zeros((len(columns),) * 2)
            products = np.zeros(len(columns))
            for series, answered, exact in by_group:
                at = np.flatnonzero(np.isin(columns.series, series[answered]))
                if len(at):
                    own = Columns(np.searchsorted(series, columns.series[at]), columns.shapes[at])
                    gram[np.ix_(at, at)], products[at] = exact(own)
            return gram, products

        return smoothing_errors, joined

    def _groups(self, parts: Parts) -> list[_Group]:
        is_follower = np.isin(range(parts.size), parts.followers)
        groups = []
        for batch in _batches(parts):
            batch = batch[~is_follower[batch]]
            groups.append(_Group(batch, batch >= 0, parts.select(batch), self.sample.select(batch)))
        for follower in parts.followers.tolist():
            series, beside = parts.beside_indicators(follower)
            groups.append(_Group(series, series == follower, beside, self.sample.select(series)))
        return groups

    def _answers(
        self,
        parts: Parts,
        task: Task,
        method: str,
        arguments: Callable[[_Group], tuple[Any, ...]] = lambda _: (),
    ) -> Iterator[tuple[_Group, Any]]:
        """Yield each group with its answer, perhaps from other processes."""
        groups = self._groups(parts)
        jobs = (partial(group.answer, task, method, *arguments(group)) for group in groups)
        return zip(groups, parallel.each(jobs, len(groups), "Series by series"), strict=True)

    def _joined(self, parts: Parts, by_group: Iterator[tuple[_Group, Moments]]) -> Moments:
        whole = Moments({}, {})
        effects = self.sample.effects.series
        for group, answers in by_group:
            series, answered = group[:2]
            is_answered = np.zeros(parts.size, bool)
            is_answered[series[answered]] = True
            of_effects = np.flatnonzero(is_answered[effects])
            own_effects = answered[group.sample.effects.series]
            for joined, pieces in zip(whole, answers, strict=True):
                for name, values in pieces.items():
                    size, at, kept = parts.size, series[answered], answered
                    if name == "coefficients":
                        size, at, kept = len(effects), of_effects, own_effects
                    if name not in joined:
                        joined[name] = np.zeros((*values.shape[:-1], size))
                    joined[name][..., at] = values[..., kept]
        return whole


def _columns_of(panel: Callable[[], Array], series: Indices) -> Array:
    return panel()[:, series]


def _batches(parts: Parts) -> list[Indices]:
    batches: list[Indices] = []
    for group in parts.groups:
        if batches and parts.is_paper and len(batches[-1]) + len(group) <= _BATCH:
            batches[-1] = np.union1d(batches[-1], group)
        else:
            batches.append(group)
    return batches
