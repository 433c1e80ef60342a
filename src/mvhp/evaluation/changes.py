"""One run against the one before: what revised data, new data and re-estimation each did.

The causes are taken in that order. The earlier model is run on the revised values of the earlier
cells, and then on all the later data; what is left is due to the model's own change.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from mvhp.core.arrays import Array, Mask
from mvhp.errors import OptionError, listing
from mvhp.panel import locate
from mvhp.panel.panel import Panel
from mvhp.results import attribution, matching, nowcast, updating
from mvhp.results.analysis import Analysis
from mvhp.results.attribution import Target
from mvhp.results.matching import Match
from mvhp.specification import totals

QUANTITIES = ("cycle", "trend", "adjusted", "growth")
CAUSES = ("revised_data", "new_data", "reestimation")
_ROUNDING = 1e-12  # of a value's size, which a change of units may leave


class Release(NamedTuple):
    """A new value, or all the revisions of one series, with its effect on a figure."""

    series: str
    date: str | None  # None for revisions
    impact: float


@dataclass(frozen=True, eq=False)
class Account:
    """Two analyses, and the two that lie between them."""

    earlier: Analysis
    later: Analysis
    _longer: dict[tuple[Analysis, int], Analysis] = field(default_factory=dict, init=False)
    _known: dict[tuple[str, int], Array] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        if self.earlier.judgements or self.later.judgements:
            raise OptionError("changes compares data alone. Ask the results from before given().")

    def table(self, of: str, horizon: int = 0) -> pd.DataFrame:
        """Return the table of `Result.changes`.

        Two more quantities are in the data's own units: the ``"forecast"`` to the ``horizon``, and
        ``"adjusted_growth"``, in percent for a series in logs.
        """
        later = self.later
        series = np.arange(later.parts.size)
        if of == "growth":
            series = np.array([nowcast.series_of(later, None)])
            figures = self._nowcasts(int(series[0]))
            dates = nowcast.table(later, int(series[0])).index
        else:
            rows = np.arange(len(later.y), len(later.y) + horizon)
            if of != "forecast":
                rows = np.arange(len(later.y))[later.panel.rows]
            if (of, horizon) not in self._known:
                self._known[of, horizon] = self._figures(of, horizon)
            figures = self._known[of, horizon][:, rows]
            dates = later.panel.date_at(rows)
        by_cell = figures.transpose(0, 2, 1).reshape(len(figures), -1)
        columns = {
            "date": dates[np.tile(np.arange(len(dates)), len(series))],
            "series": later.panel.keys[series].repeat(len(dates)),
            "earlier": by_cell[0],
            **dict(zip(CAUSES, np.diff(by_cell, axis=0), strict=True)),
            "now": by_cell[-1],
        }
        return pd.DataFrame(columns)

    @cached_property
    def counts(self) -> tuple[int, int]:
        """The number of revised or withdrawn values, and that of new ones."""
        old, new = self._values
        was_known = ~np.isnan(old)
        return int((was_known & (old != new)).sum()), int((~was_known & ~np.isnan(new)).sum())

    def published_dates(self, series: int) -> set[str]:
        """Return the dates at which the earlier run had a figure for a series of the later one."""
        places = self._match.places.tolist()
        if series not in places:
            return set()
        figures = self._match.on_later_rows(self.earlier.series)[:, places.index(series)]
        rows = np.arange(len(figures))[self.later.panel.rows]
        dates = self.later.panel.date_at(rows).astype(str)
        return set(dates[~np.isnan(figures[rows])])

    def releases(self, targets: dict[Target, float]) -> list[Release]:
        """Return what each release did to a weighted sum of the later estimates, largest first.

        The earlier model and the sizes of its shocks are held, so they add up only roughly.
        """
        places = self._match.places.tolist()
        targets = {
            target._replace(series=places.index(target.series)): weight
            for target, weight in self._of_parts(targets).items()
            if target.series in places
        }
        if not targets:
            return []
        old, new = self._values
        series = [target.series for target in targets]
        linked = [group for group in self.earlier.parts.groups if np.isin(group, series).any()]
        new = np.where(np.isin(range(old.shape[1]), np.concatenate(linked)), new, old)
        more = max(max(target.rows.stop for target in targets) - len(old), 0)
        before, after = (self._on(values).extended(more) for values in (old, new))

        impacts: dict[tuple[int, int | None], float] = {}
        for target, weight in targets.items():
            for change in attribution.news(before, after, target):
                by_cell = weight * change.weight * (change.value - change.expected)
                for (row, k), impact in zip(np.argwhere(change.cells), by_cell, strict=True):
                    key = int(k), int(row) if change.kind == "new" else None
                    impacts[key] = impacts.get(key, 0) + float(impact)
        panel = after.panel
        releases = (
            Release(panel.names[k], None if row is None else panel.label(row), impact)
            for (k, row), impact in impacts.items()
        )
        return sorted(releases, key=lambda release: -abs(release.impact))

    def choices(self) -> Iterator[str]:
        """Yield each choice of the specification that changed, in words."""
        old, new = (analysis.statement.to_dict() for analysis in (self.earlier, self.later))
        absent = {"value": None, "text": "none"}
        for subject in dict.fromkeys([*new, *old]):
            before, now = (each.get(subject, absent) for each in (old, new))
            whose = ""
            is_changed = _differ(before["value"], now["value"])
            if isinstance(before["value"], dict) and isinstance(now["value"], dict):
                shared = [name for name in now["value"] if name in before["value"]]
                names = [k for k in shared if _differ(now["value"][k], before["value"][k])]
                whose = f" of {listing(names)}"
                is_changed = bool(names)
            if is_changed:
                title = subject.replace("_", " ")
                yield f"the {title}{whose} (before: {before['text']}; now: {now['text']})"

    def _of_parts(self, targets: dict[Target, float]) -> dict[Target, float]:
        """Return the targets with a total's passed on to its parts, by their latest shares."""
        later = self.later
        sums = totals.in_order(later.terms.indirect)
        levels = later.panel.in_own_units(later.filled - later.removed)[-1]
        slopes = np.where(later.panel.logged, levels / 100, 1)  # of each level in the model's scale
        weights: dict[Target, float] = defaultdict(float)
        pending = list(targets.items())
        while pending:
            target, weight = pending.pop()
            if target.series not in sums or target.of == "cycle":
                weights[target] += weight
                continue
            for part, share in sums[target.series].items():
                passed_on = weight * share * slopes[part] / slopes[target.series]
                pending.append((target._replace(series=part), passed_on))
        return weights

    @cached_property
    def _match(self) -> Match:
        return matching.match(self.earlier.panel, self.later.panel)

    @cached_property
    def _values(self) -> tuple[Array, Array]:
        """The earlier and the later data on the later rows, by the earlier series and units."""
        match = self._match
        ours = self.earlier.panel
        old = match.on_later_rows(ours.values)
        later = self.later.panel
        levels = later.in_own_units(later.values)[:, match.places] / match.factors
        as_given = later.values[:, match.places]
        new = np.where(self._is_converted, ours.on_model_scale(levels), as_given)
        is_same = np.isclose(new, old, rtol=_ROUNDING, atol=0) | (match.places < 0)
        return old, np.where(is_same, old, new)

    @cached_property
    def _is_converted(self) -> Mask:
        match = self._match
        has_other_logs = self.earlier.panel.logged != self.later.panel.logged[match.places]
        return has_other_logs | (match.factors != 1)

    @cached_property
    def _steps(self) -> tuple[Analysis, Analysis]:
        """The earlier model's analyses of the revised data, and of all the later data."""
        old, new = self._values
        end = len(self.earlier.y) - self._match.start
        revised = np.where(np.isnan(old), np.nan, new)[:end]
        with_revisions = self.earlier
        if self._match.start or not np.array_equal(revised, self.earlier.y, equal_nan=True):
            with_revisions = self._on(revised)
        return with_revisions, self._on(new) if self.counts[1] else with_revisions

    def _on(self, values: Array) -> Analysis:
        """Return the earlier model's analysis of values that start with the later panel."""
        earlier = self.earlier
        start = self._match.start
        panel = earlier.panel.padded(-start, start + len(values) - len(earlier.y))
        analysis = earlier.over(replace(panel, values=values))
        regressors = self.later.regressors if earlier.regressors else None
        revise = self.later.policy.revise if self.later.policy else None
        held = None if revise is None else updating.published_factors(earlier, self._match, revise)
        return replace(analysis, regressors=regressors or earlier.regressors, held_factors=held)

    def _stack(self, read: Callable[[Analysis], Array], stop: int) -> Array:
        """Return ``(4, stop, d)`` levels of the four analyses, as the later one has its series."""
        match = self._match
        later = self.later
        stack = np.full((4, stop, later.parts.size), np.nan)
        stack[-1] = read(self._through(later, stop))[:stop]
        is_kept = match.places >= 0
        for figures, analysis in zip(stack, (self.earlier, *self._steps), strict=False):
            start = match.start if analysis is self.earlier else 0
            analysis = self._through(analysis, start + stop)
            rows = np.arange(stop) + start
            values = np.where(rows[:, None] >= 0, read(analysis)[rows.clip(0)], np.nan)
            figures[:, match.places[is_kept]] = values[:, is_kept]
            levels = np.full(figures.shape, np.nan)
            rebased = analysis.panel.in_own_units(values) * match.factors
            levels[:, match.places[is_kept]] = rebased[:, is_kept]
            converted = match.places[is_kept & self._is_converted]
            figures[:, converted] = later.panel.on_model_scale(levels)[:, converted]
        return stack

    def _through(self, analysis: Analysis, stop: int) -> Analysis:
        """Return an analysis that runs on to a row. Its past stays as it was published."""
        if stop <= len(analysis.y):
            return analysis
        if (analysis, stop) not in self._longer:
            regressors = analysis.regressors and _run_on(analysis.regressors, self.later.regressors)
            held = analysis.changed(regressors=regressors, held_factors=analysis.direct_factors)
            self._longer[analysis, stop] = held.extended(stop - len(analysis.y))
        return self._longer[analysis, stop]

    def _figures(self, of: str, horizon: int) -> Array:
        stop = len(self.later.y) + horizon
        panel = self.later.panel
        if of == "trend":
            return self._stack(lambda each: each.trend, stop)
        if of == "cycle":
            trend = self._stack(lambda each: each.trend, stop)
            return self._stack(lambda each: each.trend + each.filled_cycle, stop) - trend
        if of == "adjusted":
            return self._stack(_adjusted, stop)
        if of == "forecast":
            filled = self._stack(lambda each: each.filled, stop)
            return np.array([panel.in_own_units(values) for values in filled])
        adjusted = self._stack(_as_adjusted_levels, stop)
        changes = np.diff(adjusted, axis=1, prepend=np.nan)
        changes[..., panel.logged] = 100 * np.expm1(changes[..., panel.logged] / 100)
        return changes

    def _nowcasts(self, series: int) -> Array:
        rows = nowcast.value_rows(self.later, series)
        published = self._stack(_as_published, int(rows[-1]) + 1)
        return np.diff(published[:, rows][..., [series]], axis=1)


def _differ(one: object, other: object) -> bool:
    """Return whether two values of a choice differ, but for the order of a list."""
    if isinstance(one, list) and isinstance(other, list):
        return sorted(map(str, one)) != sorted(map(str, other))
    return one != other


def _run_on(regressors: Panel, later: Panel | None) -> Panel:
    """Return the regressors, with the later ones' values at the dates after their last."""
    if later is None or later is regressors or later.names != regressors.names:
        return regressors
    start = locate.offset(regressors, later, "The regressors")
    more = min(max(start + len(later.values) - len(regressors.values), 0), len(later.values))
    values = np.vstack([regressors.values, later.values[len(later.values) - more :]])
    return replace(regressors.padded(0, more), values=values)


def _adjusted(analysis: Analysis) -> Array:
    expected = analysis.filled - analysis.removed
    return np.where(np.isnan(analysis.series), expected, analysis.adjusted)


def _as_adjusted_levels(analysis: Analysis) -> Array:
    """Return the adjusted levels on the model's scale, and where there is none what is expected."""
    expected = analysis.filled - analysis.removed + analysis.offsets
    known = analysis.panel.on_model_scale(analysis.levels.adjusted)
    return np.where(np.isnan(analysis.series), expected, known)


def _as_published(analysis: Analysis) -> Array:
    return np.where(np.isnan(analysis.y), analysis.expected, analysis.y)
