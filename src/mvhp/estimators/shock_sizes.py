"""Size each date's shocks under a given model with heavy tails.

The likelihood's gradient in a shock's scale gives its expected square, so each pass of the smoother
is a step of EM (see `model.student_t`).
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from mvhp import parallel
from mvhp.core import autoregression
from mvhp.core.arrays import Array, Indices, Mask
from mvhp.core.decoupling import is_diagonal
from mvhp.engines.state_space import StateSpace
from mvhp.estimators import turbulence
from mvhp.model.common_cycle import COMMON_SHOCK
from mvhp.model.parts import SHARED_SHOCKS, Parts
from mvhp.model.sample import Sample
from mvhp.model.student_t import StudentT

# Sizes of shocks, in standard deviations. A t with 8 degrees passes LARGE once in 500 dates.
LARGE = 4.5
_ORDINARY = 3  # as in a deep recession, which hits the series in their usual proportions
# Beyond that, a series' share of a common shock is uncertain by this fraction of it.
UNEVEN = 0.25
# And the share of a jump that will last, or that will fade, by this fraction.
_UNDECIDED = 0.5
_DOUBT_KEPT = 0.5  # what each later value leaves of the doubt that a lone value is one
# A common shock is a collapse, and has aftershocks, beyond so many times its ordinary variance.
_COLLAPSE = 5.0

# EM stops once no scale moves by this share, which is far below what the data can tell.
_SETTLED = 0.01
_PASSES = 40
_PASSES_HELD = 10  # in which only the common shock may grow at a date that all series show
_PASSES_OF_FOLLOWER = 5  # whose shocks do not compete with those of the others

ByShock = Mapping[str, Array]  # (N, d) arrays, by the name of a shock


@dataclass(frozen=True, eq=False)
class ShockSizes:
    """How large each kind of shock was at each date, in each series."""

    scales: ByShock  # its standard deviation, over the ordinary one
    sizes: ByShock  # its root mean square given the data, over the one that was to be expected
    # The (1, d) variance beyond the ordinary that is expected of the next date, and the share of it
    # that each further date leaves.
    excess: ByShock
    decay: float

    @classmethod
    def ordinary(cls, sample: Sample, parts: Parts) -> Self:
        """Return ones for each shock that has heavy tails."""
        scales = {name: np.ones(sample.y.shape) for name in parts.heavy_shocks}
        sizes = {name: ones.copy() for name, ones in scales.items()}
        excess = {name: np.zeros((1, parts.size)) for name in scales}
        fading = parts.common_fading
        return cls(scales, sizes, excess, fading.common_fading_root**2 if fading else sample.decay)

    def select(self, series: Indices) -> Self:
        """Return those of some of the series."""
        scales, sizes, excess = (
            {name: values[:, series] for name, values in table.items()} for table in self.tables
        )
        return replace(self, scales=scales, sizes=sizes, excess=excess)

    @property
    def tables(self) -> tuple[ByShock, ByShock, ByShock]:
        """The scales, the sizes and the excess, each of which has a column for each series."""
        return self.scales, self.sizes, self.excess

    def continued(self, sample: Sample) -> Self:
        """Return them to the end of a longer sample: ordinary, once a collapse has died away."""
        scales = {}
        sizes = {}
        excess = {}
        for name, known in self.scales.items():
            ahead = np.arange(len(sample.y) - len(known) + 1)[:, None]
            expected = self.excess[name] * self.decay**ahead
            scales[name] = np.vstack([known, np.sqrt(1 + expected[:-1])])
            sizes[name] = np.vstack([self.sizes[name], np.ones(expected[:-1].shape)])
            excess[name] = expected[-1:]
        return replace(self, scales=scales, sizes=sizes, excess=excess)

    def laid_on(self, sample: Sample) -> Sample:
        """Return the sample with these scales."""
        return replace(sample, scales=self.continued(sample).scales)


def estimate(sample: Sample, parts: Parts, tails: StudentT) -> ShockSizes:
    """Size the shocks from the data alone, and from the same start whatever came before."""
    sample = replace(sample, judgements=(), scales={})
    whole = ShockSizes.ordinary(sample, parts)
    cores = parts.cores
    jobs = (partial(_of_group, sample.select(core), parts.select(core), tails) for core in cores)
    of_groups = parallel.each(jobs, len(cores), "Sizing the shocks")
    for group, series, sized in zip(parts.groups, cores, of_groups, strict=True):
        _fill(whole, series, sized)
        for name in sized.scales.keys() & SHARED_SHOCKS:  # The followers have them too.
            for table, of_core in zip(whole.tables, sized.tables, strict=True):
                table[name][:, group] = of_core[name][:, :1]

    followers = parts.followers.tolist()
    follower_jobs = (_job_of_follower(sample, parts, tails, whole, each) for each in followers)
    of_followers = parallel.each(follower_jobs, len(followers), "Sizing the shocks")
    for follower, sized in zip(followers, of_followers, strict=True):
        _fill(whole, np.array([follower]), sized)
    return whole


def shown_by_all(sizes: ByShock, sample: Sample, lead: int) -> Mask:
    """Return the dates at which every series that covers them has a large shock of its own.

    The lead is among them, unless it has yet to be published. Alone it counts only at the end of
    the data, where nothing can yet show that it was a lone bad value.
    """
    largest = np.max([sizes[name] for name in ("noise", "own") if name in sizes], axis=0)
    far = largest > LARGE
    covered = sample.span_ends >= 0
    unpublished = np.arange(len(far)) > sample.span_ends[:, lead].max()
    in_others = np.delete(far & covered, lead, axis=1).any(axis=1)
    confirmed = in_others & (covered[:, lead] | unpublished)
    return (far | ~covered).all(axis=1) & (confirmed | _newest(sample, lead))


def aftershocks(squares: Array, decay: float, tails: StudentT) -> Array:
    """Return the variance to expect of each common shock, given the squares of those before it.

    What a collapse adds to its date's variance dies away like a temporary shift. That is close to
    what Lenza and Primiceri (2022) estimate for the months after April 2020.
    """
    excess = (tails.variance(squares) - _COLLAPSE).clip(0)
    a_date_before = np.pad(excess, ((3, 0), (0, 0)))[:-1]
    kept = decay * tails.degrees / (tails.degrees + 1)
    return 1 + decay * autoregression.run((kept, 0), a_date_before)[2:]


def _of_group(sample: Sample, parts: Parts, tails: StudentT) -> ShockSizes:
    return _Sizer(sample, parts, tails).of_group()


def _job_of_follower(
    sample: Sample, parts: Parts, tails: StudentT, start: ShockSizes, follower: int
) -> Callable[[], ShockSizes]:
    """Return what sizes one follower's shocks, and holds no series but it and the indicators."""
    series, beside = parts.beside_indicators(follower)
    place = int(series.searchsorted(follower))
    return partial(_of_follower, sample.select(series), beside, tails, start.select(series), place)


def _of_follower(
    sample: Sample, parts: Parts, tails: StudentT, start: ShockSizes, place: int
) -> ShockSizes:
    return _Sizer(sample, parts, tails).of_follower(start, place).select(np.array([place]))


class _Sizer:
    """EM for the shocks of series that inform each other."""

    def __init__(self, sample: Sample, parts: Parts, tails: StudentT) -> None:
        self._sample = sample
        self._parts = parts
        self._tails = tails
        self._ordinary = ShockSizes.ordinary(sample, parts)
        self._engine = StateSpace(replace(sample, scales=self._ordinary.scales), parts)

    @cached_property
    def _turbulence(self) -> dict[str, Array]:
        return turbulence.usual_variances(self._sample, self._parts)

    def of_group(self) -> ShockSizes:
        """Size all shocks. EM gives a large one wholly to one part, so its start matters."""
        sized = self._settled(None)
        if COMMON_SHOCK not in sized.scales or self._parts.common_fading:
            return sized
        common_dates = shown_by_all(sized.sizes, self._sample, self._parts.lead)
        return self._settled(common_dates) if common_dates.any() else sized

    def of_follower(self, start: ShockSizes, follower: int) -> ShockSizes:
        """Size one series' own shocks, and keep all others as at the start."""
        sized = start.select(np.arange(self._parts.size))
        own_shocks = [name for name in self._ordinary.scales if name not in SHARED_SHOCKS]
        for _ in range(_PASSES_OF_FOLLOWER):
            squares = self._squares(sized)
            for name in squares.keys() & SHARED_SHOCKS:
                squares[name] = start.sizes[name] ** 2
            stepped = self._step(squares)
            previous = sized
            sized = previous.select(np.arange(self._parts.size))
            for name in own_shocks:
                for table, of_step in zip(sized.tables, stepped.tables, strict=True):
                    table[name][:, follower] = of_step[name][:, follower]
            if _has_settled(sized, previous):
                break
        return sized

    def _settled(self, common_dates: Mask | None) -> ShockSizes:
        """Run EM. At the ``common_dates``, the first passes size no shock but the common one."""
        sized = self._ordinary
        for done in range(_PASSES):
            is_held = common_dates is not None and done < _PASSES_HELD
            squares = self._squares(sized)
            if is_held:
                for name in squares.keys() - {COMMON_SHOCK}:
                    squares[name][common_dates] = 1
            previous = sized
            sized = self._step(squares)
            if not is_held and _has_settled(sized, previous):
                break
        return sized

    def _sharing(self, name: str) -> int:
        """Return how many shocks have one scale a date: all series', if they are correlated."""
        if name in SHARED_SHOCKS or is_diagonal(self._parts.covs[name]):
            return 1
        return self._parts.size

    def _squares(self, sized: ShockSizes) -> dict[str, Array]:
        """Return the expected squares of the shocks, in ordinary variances."""
        sample = self._sample
        squares = {}
        for name, gradient in self._engine.scale_gradient(self._parts, sized.scales).items():
            count = self._sharing(name)
            is_shared = name in SHARED_SHOCKS or count > 1
            total = gradient.sum(axis=1, keepdims=True) if is_shared else gradient
            squares[name] = sized.scales[name] ** 2 * (count + total).clip(0)
        if sample.spans:  # A mean cannot tell which of its periods was off.
            even = sample.spread(sample.averaged(squares["noise"]))
            squares["noise"] = np.where(np.isnan(even), squares["noise"], even)
        return squares

    def _step(self, squares: ByShock) -> ShockSizes:
        scales = {}
        sizes = {}
        for name, usual in self._usual_variances(squares).items():
            count = self._sharing(name)
            variances = self._tails.variance(squares[name], usual, count)
            scales[name] = np.sqrt(np.where(self._parts.has_heavy_tails(name), variances, 1))
            # A rebound is an event too, and so is either kind of a jump.
            is_shared_out = self._parts.fading or self._parts.common_fading
            yardstick = 1 if name == COMMON_SHOCK or is_shared_out else usual
            sizes[name] = np.sqrt(squares[name] / yardstick / count)
        excess = {**self._ordinary.excess, **self._excess(scales)}
        return ShockSizes(scales, sizes, excess, self._ordinary.decay)

    def _excess(self, scales: ByShock) -> dict[str, Array]:
        """Return the variance beyond the ordinary to expect of the date after the sample."""
        if self._parts.common_fading:
            return {name: usual[-1:] - 1 for name, usual in self._turbulence.items()}
        if COMMON_SHOCK not in scales:
            return {}
        beyond = (scales[COMMON_SHOCK][-1:] ** 2 - _COLLAPSE).clip(0)
        return {COMMON_SHOCK: beyond * self._sample.decay}

    def _usual_variances(self, squares: ByShock) -> dict[str, Array | float]:
        """Return the variances to expect at each date, over the ordinary ones.

        The last rules are those of a common cycle without the part that fades, as a model file of
        version 3 holds it. There a large common shock comes with large own ones or with noise.
        """
        usual: dict[str, Array | float] = dict.fromkeys(squares, 1.0)
        parts = self._parts
        if parts.fading:
            return usual | self._undecided(squares)
        if parts.common_cycle is None:
            return usual
        if parts.common_fading:
            return {name: variances[:-1] for name, variances in self._turbulence.items()}
        common = squares[COMMON_SHOCK]
        usual[COMMON_SHOCK] = aftershocks(common, self._sample.decay, self._tails)
        beyond = (common - _ORDINARY**2).clip(0)
        beyond[_newest(self._sample, parts.lead)] = 0
        uneven = (UNEVEN * parts.common_cycle.loadings[:, 0]) ** 2
        variances = {name: parts.covs[name].diagonal() for name in squares.keys() - {COMMON_SHOCK}}
        has_own_cycle = variances.get("own", 0) > 0
        for name, variance in variances.items():
            takes_it = has_own_cycle == (name == "own")
            usual[name] = 1 + beyond * np.where(takes_it, uneven, 0) / variance.clip(1e-300)
        return usual

    def _undecided(self, squares: ByShock) -> dict[str, Array]:
        """Return the variances to expect of a lasting and a fading shock, given the others.

        Only the periods after a jump can tell how much of it lasts, fades, or is a lone value. Left
        to itself, EM would give it wholly to one kind, and the forecast would be sure of that.
        """
        variances = {name: self._parts.covs[name].diagonal() for name in squares}
        beyond = {
            name: (squares[name] - _ORDINARY**2).clip(0) * variances[name] for name in squares
        }
        seen = self._sample.seen
        later = seen.sum(axis=0) - seen.cumsum(axis=0)
        usual = {}
        for name, other in (("level", "fading"), ("fading", "level")):
            expected = _UNDECIDED**2 * (beyond[other] + beyond["noise"] * _DOUBT_KEPT**later)
            usual[name] = 1 + expected / variances[name].clip(1e-300)
        return usual


def _fill(whole: ShockSizes, series: Indices, part: ShockSizes) -> None:
    """Copy the columns of ``part`` to those series of ``whole``."""
    for table, of_part in zip(whole.tables, part.tables, strict=True):
        for name, values in of_part.items():
            table[name][:, series] = values


def _has_settled(sized: ShockSizes, previous: ShockSizes) -> bool:
    moves = (np.log(scale / previous.scales[name]) for name, scale in sized.scales.items())
    return all(np.abs(move).max() < _SETTLED for move in moves)


def _newest(sample: Sample, lead: int) -> Mask:
    """Return the dates of the lead's last value, if no other series has come as far."""
    ends = sample.span_ends
    last = ends[:, lead].max()
    return (ends[:, lead] == last) & (np.delete(ends, lead, axis=1) < last).all()
