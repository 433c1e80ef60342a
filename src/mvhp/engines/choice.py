"""The one place that picks an engine: the cheapest of those that give the exact answer."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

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
_SCORES = 100  # that a fit takes, and among which the loading is shared
_LOADING = 0.7  # seconds that the compiled filter takes to load


def choose(sample: Sample, parts: Parts, task: Task) -> tuple[type[Engine], float]:
    """Return the cheapest engine, with its cost.

    The paper's model loads the compiled filter only where that pays.
    """
    if task is not Task.SCORE and (len(parts.followers) or len(_batches(parts)) > 1):
        return Apart, 0.0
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
    engine: Engine


class Apart(Engine):
    """It goes group by group: unrelated series, or a follower and its indicators."""

    def loglik(self, parts: Parts) -> float:
        """A follower counts by its density given the indicators, which are the first group."""
        logliks = [group.engine.loglik(group.parts) for group in self._groups(parts, Task.LOGLIK)]
        return sum(logliks) - len(parts.followers) * logliks[0]

    def smooth(
        self, parts: Parts, data: Array, names: tuple[str, ...], wanted: Mapping[str, Mask]
    ) -> Moments:
        task = Task.VARIANCES if wanted else Task.MEANS

        def ask(group: _Group) -> Moments:
            answered = {k: v[:, group.series] & group.answered for k, v in wanted.items()}
            return group.engine.smooth(group.parts, data[..., group.series], names, answered)

        if {"growth", "observed", "periodic"} & {*names}:
            task = Task.MOMENTS
        return self._joined(parts, task, ask)

    def filter(self, parts: Parts) -> Moments:
        return self._joined(parts, Task.FILTER, lambda group: group.engine.filter(group.parts))

    def complete(self, parts: Parts, data: Array) -> Array:
        out = np.empty(data.shape)
        for series, answered, group_parts, group_engine in self._groups(parts, Task.COMPLETE):
            out[..., series[answered]] = group_engine.complete(group_parts, data[..., series])[
                ..., answered
            ]
        return out

    def tests(self, parts: Parts, completed: Callable[[], Array]) -> tuple[Array, Tests]:
        smoothing_errors = np.empty(self.sample.y.shape)
        by_group = []
        for series, answered, group_parts, group_engine in self._groups(parts, Task.TESTS):
            errors, exact = group_engine.tests(group_parts, partial(_columns_of, completed, series))
            smoothing_errors[:, series[answered]] = errors[:, answered]
            by_group.append((series, answered, exact))

        def joined(columns: Columns) -> tuple[Array, Array]:
            gram = np.zeros((len(columns),) * 2)
            products = np.zeros(len(columns))
            for series, answered, exact in by_group:
                at = np.flatnonzero(np.isin(columns.series, series[answered]))
                if len(at):
                    of_group = Columns(
                        np.searchsorted(series, columns.series[at]), columns.shapes[at]
                    )
                    gram[np.ix_(at, at)], products[at] = exact(of_group)
            return gram, products

        return smoothing_errors, joined

    def _groups(self, parts: Parts, task: Task) -> Iterator[_Group]:
        def group(series: Indices, answered: Mask, group_parts: Parts) -> _Group:
            return _Group(
                series, answered, group_parts, engine(self.sample.select(series), group_parts, task)
            )

        for batch in _batches(parts):
            progress.report("Series by series", batch[0] / parts.size)
            batch = np.setdiff1d(batch, parts.followers)
            yield group(batch, batch >= 0, parts.select(batch))
        for follower in parts.followers.tolist():
            progress.report("Series by series", follower / parts.size)
            series, group_parts = parts.beside_indicators(follower)
            yield group(series, series == follower, group_parts)

    def _joined(self, parts: Parts, task: Task, ask: Callable[[_Group], Moments]) -> Moments:
        whole = Moments({}, {})
        effects = self.sample.effects.series
        for group in self._groups(parts, task):
            series, answered = group[:2]
            try:
                answers = ask(group)
            except Singular as error:
                raise Singular(series[error.series]) from None
            except Contradiction as error:
                judgement = error.judgement._replace(series=series[error.judgement.series])
                raise Contradiction(judgement, error.implied) from None
            for joined, pieces in zip(whole, answers, strict=True):
                for name, values in pieces.items():
                    owners = effects if name == "coefficients" else np.arange(parts.size)
                    at = np.flatnonzero(np.isin(owners, series))
                    kept = np.isin(owners[at], series[answered])
                    if name not in joined:
                        joined[name] = np.zeros((*values.shape[:-1], len(owners)))
                    joined[name][..., at[kept]] = values[..., kept]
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
