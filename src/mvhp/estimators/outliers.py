"""The search for outliers, level shifts and temporary shifts under a given model.

With P the precision of the data and u = P y, columns X have the statistic
``u' X (X' P X)^-1 X' u``, which is chi-squared under the model (de Jong and Penzer). P is never
formed. Its interior value in a complete panel screens all cells and dates; the few that pass are
tested exactly, and taken out one at a time by sweeps.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy import linalg, special

from mvhp.core import autoregression, sine
from mvhp.core.arrays import Array, Indices, Mask, cholesky, frequencies
from mvhp.engines.posterior import Posterior
from mvhp.model.effects import Columns
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample

LEVEL = 1e-3  # the chance that a clean panel shows a single cell, and again a whole date
_MOST_SHARE = 0.03
_MOST_ANYWAY = 6  # of a series' values: past that, its tails are just heavy
_MOST_CANDIDATES = 1000  # columns in a pass
_FEW = 0.15  # new events, as a share of those found, which are too few to look again
_TENTATIVE = 0.8  # of the critical value
PASSES = 12  # of a search, at most; it usually ends after two or three
SPIKE, STEP, TEMPORARY = range(3)


class Events(NamedTuple):
    """``(N, d)`` marks."""

    outliers: Mask
    shifts: Mask
    temporary: Mask

    @classmethod
    def none(cls, shape: tuple[int, ...]) -> Self:
        return cls(*np.zeros((3, *shape), bool))


def search(
    sample: Sample,
    parts: Parts,
    kinds: tuple[int, ...],
    dates: bool = True,
    tentative: bool = False,
    passes: int = PASSES,
) -> Events:
    """Single cells while any is significant, then whole ``dates``, and so on in turn.

    A step inflates the variances of a fit that holds it, and so hides. A ``tentative`` search also
    takes the steps that fall a little short, for a later one to confirm.
    """
    found = np.zeros((3, *sample.y.shape), bool)
    room = np.maximum(_MOST_SHARE * sample.seen.sum(axis=0), _MOST_ANYWAY)
    room = np.minimum(room, sample.seen.sum(axis=0) // 4).astype(int)
    interior = _interior(parts, len(sample.y), kinds, _decays(sample))
    for _ in range(passes):
        tests = _Tests(sample.with_events(*found), parts, interior)
        new = tests.cells(room - found.sum(axis=(0, 1)), _TENTATIVE if tentative else 1)
        few = _FEW * found.sum()
        if len(new) <= few and dates and parts.size > 1:
            new = np.vstack([new, tests.dates(room - found.sum(axis=(0, 1)))])
        found[tuple(new.T)] = True
        if len(new) <= few:
            break
    return Events(*found)


def _decays(sample: Sample) -> Array:
    """By kind of event."""
    return np.array([0, 1, sample.decay])


def _interior(
    parts: Parts, periods: int, kinds: tuple[int, ...], decays: Array
) -> dict[int, Array]:
    """``(d, d)``: X' P X for one kind of event at one date, far inside a complete panel."""
    n = periods if parts.is_paper else min(periods, 400)
    d = parts.size
    angles = frequencies(n)
    gains = np.abs(1 - np.outer(decays[list(kinds)], np.exp(1j * angles))) ** -2.0 / n
    if parts.is_paper:
        model = parts.decoupling
        bends = sine.spectrum(n).diagonal
        own = (gains * bends) @ sine.inverse_spectra(model.noise, model.slope, bends).T
        return dict(zip(kinds, (model.weights * own[:, None]) @ model.weights.T, strict=True))
    found = np.zeros((len(kinds), d, d))
    for series in (np.setdiff1d(group, parts.followers) for group in parts.groups):
        inverse = np.linalg.inv(parts.select(series).spectrum(angles))
        found[:, series[:, None], series] = np.tensordot(gains, inverse.real, 1)
    for k in parts.followers.tolist():
        series, beside = parts.beside_indicators(k)
        at = series.searchsorted(k)
        found[:, k, k] = gains @ np.linalg.inv(beside.spectrum(angles))[:, at, at].real
    return dict(zip(kinds, found, strict=True))


class _Tests:
    """Candidates are rows of (kind, date, series)."""

    def __init__(self, sample: Sample, parts: Parts, interior: dict[int, Array]) -> None:
        self._sample = sample
        self._interior = interior
        seen = sample.seen
        u, self._tests = Posterior(sample, parts).tests()
        before = seen.cumsum(axis=0) - seen
        counts = seen.sum(axis=0)
        roots = [len(parts.unit_roots(k)) for k in range(parts.size)]
        self._dof = np.maximum(len(seen) - sample.unknown_counts - roots, 3)
        self._level = LEVEL / len(interior)
        # A step next to a series' first or last value is a spike.
        self._open = {SPIKE: seen, STEP: seen & (before > 1) & (before < counts - 1)}
        self._pulls = {SPIKE: u, STEP: u[::-1].cumsum(axis=0)[::-1]}
        if TEMPORARY in interior:
            self._open[TEMPORARY] = self._open[STEP]
            backwards = np.vstack([np.zeros((2, u.shape[1])), u[::-1]])
            self._pulls[TEMPORARY] = autoregression.run((sample.decay, 0), backwards)[:1:-1]
        # Near a missing value or an end less is known, so the interior understates a statistic.
        hidden = np.pad(~seen, ((2, 2), (0, 0)), constant_values=True)
        near = hidden[:-4] | hidden[1:-3] | hidden[3:-1] | hidden[4:]
        self._slack = np.where(sample.slower, 100, np.where(near, 12, 2.0))

    def cells(self, room: Indices, share_for_steps: float) -> Indices:
        # The variances were estimated with the value in, which makes its statistic a beta.
        level = self._level / self._sample.seen.sum()
        critical = self._dof * (1 - special.betaincinv((self._dof - 1) / 2, 0.5, level))
        critical = np.outer([1, share_for_steps, 1], critical)
        screen = np.zeros((3, *self._sample.y.shape))
        for kind, precision in self._interior.items():
            screen[kind] = self._pulls[kind] ** 2 / precision.diagonal() / critical[kind]
            screen[kind] *= self._open[kind] & (room > 0)
        candidates = np.argwhere(screen * self._slack > 1)
        candidates = candidates[np.argsort(-screen[tuple(candidates.T)])[: self._most]]
        if not len(candidates):
            return candidates
        gram, pull = self._exact(candidates)
        series = candidates[:, 2]
        room = room.copy()
        critical = critical[candidates[:, 0], series]
        left = gram.diagonal().copy()
        rest = pull.copy()
        sweeps = np.zeros_like(gram)
        chosen: list[int] = []
        while True:
            usable = (left > 1e-6 * np.abs(gram.diagonal()) + 1e-300) & (room[series] > 0)
            ratios = np.divide(rest**2, left * critical, np.zeros(len(left)), where=usable)
            best = int(ratios.argmax())
            if ratios[best] <= 1:
                break
            done = sweeps[: len(chosen)]
            sweeps[len(chosen)] = sweep = (gram[best] - done[:, best] @ done) / np.sqrt(left[best])
            rest -= sweep * rest[best] / np.sqrt(left[best])
            left -= sweep**2
            room[series[best]] -= 1
            chosen.append(best)
        return candidates[_pruned(gram, pull, critical, np.array(chosen, np.intp))]

    def dates(self, room: Indices) -> Indices:
        """A shock to every series hides from each, given the others."""
        periods = len(self._sample.y)
        level = self._level / len(self._sample.y)
        offers = []
        for kind, precision in self._interior.items():
            cells = self._open[kind] & (room > 0)
            counts = cells.sum(axis=1)
            rows = np.flatnonzero(counts > 1)
            if not len(rows):
                continue
            pulls = (self._pulls[kind] * cells)[rows].T
            values = (linalg.solve_triangular(cholesky(precision), pulls, lower=True) ** 2).sum(
                axis=0
            )
            critical = _critical(values, counts[rows], level)
            slack = np.where((rows < 2) | (rows > periods - 3), 12, 2)
            for k in np.flatnonzero(values * slack > critical):
                series = np.flatnonzero(cells[rows[k]])
                group = np.column_stack(np.broadcast_arrays(kind, rows[k], series))
                offers.append((values[k] / critical[k], critical[k], group))
        offers.sort(key=lambda offer: -offer[0])
        ends = np.cumsum([len(group) for *_, group in offers])
        # Those far below the bar on the screen are worth an exact test only while that is cheap.
        kept = [
            k
            for k, end in enumerate(ends)
            if end <= self._most * (1 if offers[k][0] > 0.8 else 0.2)
        ]
        if not kept:
            return np.zeros((0, 3), np.intp)
        candidates = np.vstack([offers[k][2] for k in kept])
        gram, pull = self._exact(candidates)
        gram.flat[:: len(gram) + 1] += 1e-8 * np.abs(gram.diagonal())
        groups = {k: slice(ends[k] - len(offers[k][2]), ends[k]) for k in kept}
        chosen = [candidates[:0]]
        while groups:
            weights = {k: np.linalg.solve(gram[g, g], pull[g]) for k, g in groups.items()}
            ratios = {k: weights[k] @ pull[g] / offers[k][1] for k, g in groups.items()}
            best = max(ratios, key=ratios.__getitem__)
            if ratios[best] <= 1 or len(chosen) > room.max():
                break
            taken = groups.pop(best)
            pull = pull - gram[:, taken] @ weights[best]
            gram = gram - gram[:, taken] @ np.linalg.solve(gram[taken, taken], gram[taken])
            chosen.append(candidates[taken])
        return np.vstack(chosen)

    @property
    def _most(self) -> int:
        return min(_MOST_CANDIDATES, max(10**7 // len(self._sample.y), 10))

    def _exact(self, candidates: Indices) -> tuple[Array, Array]:
        """X' P X and X' u, with the sample's own unknowns swept out."""
        kinds, rows, series = candidates.T
        within = np.arange(len(self._sample.y)) <= rows[:, None]
        shapes = self._sample.steps(
            rows, series, _decays(self._sample)[kinds] + (kinds == SPIKE)
        ).shapes
        shapes *= within | (kinds != SPIKE)[:, None]
        return self._tests(Columns(series, shapes))


def _pruned(gram: Array, pull: Array, critical: Array, chosen: Indices) -> Indices:
    """Without those that later ones have explained."""
    inverse = np.linalg.inv(gram[np.ix_(chosen, chosen)])
    while len(chosen):
        ratios = (inverse @ pull[chosen]) ** 2 / inverse.diagonal() / critical[chosen]
        worst = ratios.argmin()
        if ratios[worst] > 1:
            break
        kept = np.arange(len(chosen)) != worst
        inverse = inverse - np.outer(inverse[worst], inverse[worst]) / inverse[worst, worst]
        chosen = chosen[kept]
        inverse = inverse[np.ix_(kept, kept)]
    return chosen


def _critical(values: Array, counts: Indices, level: float) -> Array:
    """Chi-squared's, or more where calm and turbulent dates spread the statistics wider.

    The cube root of a chi-squared is nearly normal (Wilson and Hilferty).
    """
    roots = np.cbrt(values / counts)
    middle = np.median(roots)
    reach = middle - special.ndtri(level) * 1.4826 * np.median(np.abs(roots - middle))
    return np.maximum(special.chdtri(counts, level), counts * reach**3)
