"""A panel with a model for it, and everything that follows from the two, computed on first use.

Results put the caller's labels on these arrays; reports and figures draw on them.
"""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from mvhp import limits, threads
from mvhp.core.arrays import Array, Indices, Mask
from mvhp.engines.posterior import Means, Posterior
from mvhp.errors import MvhpWarning
from mvhp.estimators import shock_sizes
from mvhp.estimators.estimate import Estimate
from mvhp.estimators.shock_sizes import ShockSizes
from mvhp.filters import business_cycle
from mvhp.inference.diagnostics import Diagnosis, diagnose
from mvhp.model.common_cycle import COMMON_SHOCK
from mvhp.model.common_fading import FADING_SHOCK
from mvhp.model.parts import Parts
from mvhp.model.reduced_form import customary_lambda
from mvhp.model.sample import Judgement, Sample
from mvhp.panel.panel import Panel
from mvhp.results import bridge, levels, paths
from mvhp.results.answers import Factors, Levels, Outlook, Policy, RealTime, Split
from mvhp.specification import spans, sums, totals
from mvhp.specification.questions import Asked
from mvhp.specification.singular import naming_series
from mvhp.specification.specification import Specification
from mvhp.specification.statement import Statement, stated
from mvhp.specification.terms import Effect, FittedModel, Origin, Terms

Z_95 = 1.959963984540054
_HINDSIGHT = 15  # years, after which a gap is no longer revised
# Beside a common cycle, real revisions are so many times those of a fixed model with ordinary
# shocks: its parameters change, and large shocks come. This was calibrated on seven European
# countries, and checked on seven others and the US.
_REAL_REVISIONS = 2.0


@dataclass(frozen=True, eq=False)
class Analysis:
    """A panel, its specification and its estimate."""

    panel: Panel
    estimate: Estimate  # its series, and those of the terms, are in the panel's order
    specification: Specification
    _: KW_ONLY
    regressors: Panel | None = None
    notes: tuple[MvhpWarning, ...] = ()
    judgements: tuple[Judgement, ...] = ()
    held_sizes: ShockSizes | None = None  # if the shocks are not to be sized afresh
    held_bridge: bridge.Regression | None = None  # if that is not to be fitted afresh
    held_factors: Factors | None = None  # of the first rows, as published; NaN where they are free
    asked: Asked | None = None  # None for a model that was given
    policy: Policy | None = None  # of the update that made it
    origin: Origin | None = None  # of a model that was fitted to other data
    _splits: dict[float, Split] = field(default_factory=dict, init=False)

    @property
    def y(self) -> Array:
        return self.panel.values

    @property
    def parts(self) -> Parts:
        return self.estimate.parts

    @property
    def terms(self) -> Terms:
        return self.specification.terms

    @cached_property
    def statement(self) -> Statement:
        """The specification in words."""
        return stated(self.specification, self.panel, self.estimate)

    @property
    def has_cycle(self) -> bool:
        return self.parts.cycle_ar is not None

    @property
    def is_adjusted(self) -> bool:
        terms = self.terms
        return bool(
            self.parts.periods
            or terms.calendar
            or terms.as_calendar
            or self.specification.has_calendar
        )

    @property
    def default_lambda(self) -> float | None:
        """The business cycle's lambda, if the model has no cycle and the frequency is known."""
        per_year = self.panel.calendar.per_year
        return customary_lambda(per_year) if per_year and not self.has_cycle else None

    @property
    def fitted_model(self) -> FittedModel:
        panel = self.panel
        frequency = panel.calendar.name if panel.calendar.unit else None
        start, end = panel.labels(np.array([0, len(self.y) - 1]))
        origin = self.origin or Origin(sample={"start": start, "end": end, "periods": len(self.y)})
        return FittedModel(self.parts, panel.columns, panel.logged, frequency, self.terms, origin)

    @cached_property
    def sample(self) -> Sample:
        """The panel as the numerics see it, with its shocks' scales and the judgements."""
        sample = replace(self._unsized[0], judgements=self.judgements)
        return replace(sample, scales=self.shock_sizes.scales) if self.shock_sizes else sample

    @cached_property
    def shock_sizes(self) -> ShockSizes | None:
        """How large the shocks were at each date; None where they are Gaussian."""
        if self.terms.tails is None:
            return None
        sample = self._unsized[0]
        if self.held_sizes:
            return self.held_sizes.continued(sample)
        with naming_series(self.panel), threads.for_size(self.parts.size):
            return shock_sizes.estimate(sample, self.parts, self.terms.tails)

    @property
    def widening(self) -> float:
        """The factor on the smoother's variances that heavy tails call for."""
        return self.terms.tails.widening if self.terms.tails else 1.0

    def changed(self, **fields: Any) -> Self:
        """Return the analysis with other fields, and the shocks and any bridge as they are now."""
        return replace(self, held_sizes=self.shock_sizes, held_bridge=self._bridge, **fields)

    def over(self, panel: Panel) -> Self:
        """Return the same model's analysis of another panel, with nothing held."""
        return replace(self, panel=panel, held_sizes=None, held_bridge=None, held_factors=None)

    def noting(self, notes: Iterable[MvhpWarning]) -> Self:
        """Return the analysis with further warnings."""
        notes = tuple(notes)
        return self.changed(notes=(*self.notes, *notes)) if notes else self

    @property
    def effect_list(self) -> list[Effect]:
        return self._unsized[1]

    @cached_property
    def posterior(self) -> Posterior:
        """It runs on past the panel where there are judgements of the future."""
        beyond = max((judgement.row + 1 - len(self.y) for judgement in self.judgements), default=0)
        return self.extended(beyond).posterior if beyond > 0 else Posterior(self.sample, self.parts)

    @cached_property
    def means(self) -> Means:
        with naming_series(self.panel):
            means = self._adding_up((self.combination or self.posterior).means, self.y)
        if not self.terms.indirect:
            return means
        is_missing = np.isnan(self.y)
        sums = self._summed_in_levels(np.where(is_missing, means.filled, self.y))
        return means._replace(filled=np.where(is_missing, sums, means.filled))

    def means_of(self, data: Array) -> Means:
        """Return the means for a stack of panels, which are observed like this one."""
        seen = np.where(self.sample.seen, data, np.nan)
        return self._adding_up((self.combination or self.posterior).means_of(seen), data)

    @cached_property
    def combination(self) -> bridge.Combination | None:
        """The posterior with the bridge regression, for a slower lead beside faster series."""
        return self._bridge and bridge.Combination(self._through_open_periods, self._bridge)

    @cached_property
    def _bridge(self) -> bridge.Regression | None:
        slower = self.sample.slower
        if self.held_bridge or not self.parts.common_fading:
            return self.held_bridge
        if not slower[self.parts.lead] or slower.all():
            return None
        with naming_series(self.panel):
            return bridge.fitted(self._through_open_periods, self._last_row_of_lead)

    @property
    def _last_row_of_lead(self) -> int:
        return int(np.flatnonzero(~np.isnan(self.y[:, self.parts.lead]))[-1])

    @cached_property
    def _through_open_periods(self) -> Posterior:
        sample = self.posterior.sample
        longest = int(sample.lengths[:, self.parts.lead].max()) + 1
        stop = self._last_row_of_lead + 1 + bridge.OPEN_PERIODS * longest
        if stop <= len(sample.y):
            return self.posterior
        panel = self.panel.padded(0, stop - len(self.y))
        longer = sample.padded(Terms(aggregates=self.terms.aggregates).sample(panel, None)[0])
        return Posterior(
            self.shock_sizes.laid_on(longer) if self.shock_sizes else longer, self.parts
        )

    def _adding_up(self, means: Means, data: Array) -> Means:
        """Return the means over the panel's rows, with a total's as the sums of its sources'."""
        *series, coefficients = means
        means = Means._make([*(part[..., : len(self.y), :] for part in series), coefficients])
        summands = self.terms.summands
        if not summands:
            return means
        moves = {
            name: sums.mismatch(summands, values, data if name in ("trend", "filled") else None)
            for name, values in means._asdict().items()
            if name != "coefficients"
        }

        return means._replace(**{name: getattr(means, name) + v for name, v in moves.items()})

    @cached_property
    def errors(self) -> dict[str, Array]:
        """The standard errors of the means, by the fields of `posterior.Variances`."""
        with naming_series(self.panel):
            variances = self.posterior.variances._asdict()
        return {
            name: np.sqrt(self.widening * (v if name == "coefficients" else v[: len(self.y)]))
            for name, v in variances.items()
        }

    @property
    def trend(self) -> Array:
        return self.means.trend

    @property
    def trend_se(self) -> Array:
        return self.errors["trend"]

    @property
    def effects(self) -> Array:
        return self.effect("regressor", "temporary") + self.factors.calendar

    @cached_property
    def published(self) -> Mask:
        """The cells whose own value is known."""
        return ~np.isnan(self.y) & ~self.sample.slower

    @cached_property
    def filled(self) -> Array:
        """In logs, the model takes the log of a mean for the mean of the logs; this mends that."""
        filled = self.filled_from(self.terms.per_period(self.panel, self.y), self.means)
        for series in self.sample.spans:
            if self.panel.logged[series]:
                filled[:, series] -= self._path(series).excess_in_levels(filled[:, series])
        return filled

    def filled_from(self, data: Array, means: Means) -> Array:
        """Return the expected series, but true to all the ``data``, outliers included."""
        filled = np.where(self.published, data, means.filled[..., : len(self.y), :])
        for series in self.sample.spans:
            filled[..., series] += self._path(series).missed(data[..., series], filled[..., series])
        return filled

    def signal_from(self, means: Means) -> Array:
        """Return all but the cycle."""
        signal = means.trend + means.seasonal if self.parts.periods else means.trend
        signal = signal[..., : len(self.y), :]
        if self.sample.shifts.all():
            return signal
        return signal + self._summed(means.coefficients, ~self.sample.shifts)

    @property
    def filled_se(self) -> Array:
        errors = np.hypot(self.errors["filled"], self.spread)
        for series in self.sample.spans:  # How an outlier falls within its span is a rough guess.
            path = self._path(series)
            data = self.terms.per_period(self.panel, self.y)
            missed = path.by_span(path.missed(data[:, series], self.means.filled[:, series]))
            errors[:, series] = np.hypot(errors[:, series], shock_sizes.UNEVEN * missed)
        return np.where(self.published, 0.0, errors)

    @property
    def spread(self) -> Array:
        """How far the model and any bridge disagree on each cell; see `Combination.spread`."""
        return (
            self.combination.spread[: len(self.y)] if self.combination else np.zeros(self.y.shape)
        )

    @cached_property
    def slower(self) -> Mask:
        return np.isin(
            range(self.parts.size), [aggregate.series for aggregate in self.terms.aggregates]
        )

    @cached_property
    def periods_summed(self) -> Array:
        """What takes a move of each cell's mean to one of its published value: a sum's length."""
        return self.terms.per_period(self.panel, np.ones(self.y.shape), logs=False, sign=-1)

    @property
    def expected(self) -> Array:
        """Each cell as it would be published, were its span to end there."""
        return self.terms.per_period(self.panel, self.sample.averaged(self.means.filled), sign=-1)

    @cached_property
    def series(self) -> Array:
        """What is decomposed: the data, but for a slower series its path at every period."""
        return np.where(self.slower, self.filled, self.y) if self.terms.aggregates else self.y

    @property
    def cycle(self) -> Array:
        return self.series - self._signal

    @property
    def filled_cycle(self) -> Array:
        """The cycle at every date, also where the series is missing or yet to be published."""
        return self.filled - self._signal

    @property
    def filled_cycle_se(self) -> Array:
        return np.where(self.published, self.errors["signal"], self.errors["cycle"])

    def cycle_se_with(self, trend_se: Array) -> Array:
        """Return the cycle's standard error, widened as ``trend_se`` widens the trend's."""
        errors = np.sqrt(self.filled_cycle_se**2 + (trend_se**2 - self.trend_se**2))
        return np.where(np.isnan(self.series), np.nan, errors)

    @property
    def cycle_se(self) -> Array:
        return self.cycle_se_with(self.trend_se)

    @cached_property
    def revision_se(self) -> Array:
        """The root of what the cycle's variance will lose with much more data, as calibrated."""
        ahead = min(round(_HINDSIGHT * (self.panel.calendar.per_year or 4)), 2 * len(self.y))
        longer = self.posterior.sample.continued(ahead)
        if self.shock_sizes:
            longer = self.shock_sizes.laid_on(longer)
        with naming_series(self.panel):
            later = Posterior(longer, self.parts).variances
        left = np.where(self.published, later.signal[: len(self.y)], later.cycle[: len(self.y)])
        lost = (self.cycle_se**2 / self.widening - left).clip(0)
        return np.sqrt(lost) * (_REAL_REVISIONS if self.parts.common_cycle else 1)

    @property
    def shock_scale(self) -> Array:
        """The ``(N,)`` size of the lead's main shock at each date, over its ordinary size."""
        scales = self.sample.scales
        cycle = self.parts.common_cycle
        fading = self.parts.common_fading
        if scales and cycle and fading:
            lead = self.parts.lead
            variances = {COMMON_SHOCK: cycle.variances[lead], FADING_SHOCK: fading.variances[lead]}
            total = sum(scales[name][:, lead] ** 2 * size for name, size in variances.items())
            return np.sqrt(total / sum(variances.values()))
        name = next((name for name in ("common", "cycle", "slope") if name in scales), None)
        return scales[name][:, self.parts.lead].copy() if name else np.ones(len(self.y))

    @property
    def growth(self) -> Array:
        """The trend's change from a period ago, without its shifts, at a yearly rate if dated."""
        smooth = self.trend - self.sample.effect(self.means.coefficients, self.sample.shifts)
        return np.diff(smooth, axis=0, prepend=np.nan) * (self.panel.calendar.per_year or 1)

    @cached_property
    def growth_se(self) -> Array:
        """The standard error of `growth`. That of a named shift's date includes the shift's."""
        wanted = np.ones(self.posterior.sample.y.shape, bool)
        with naming_series(self.panel):
            variances = self.posterior.moments({"growth": wanted}).variances["growth"]
        errors = np.sqrt(self.widening * variances[: len(self.y)])
        return np.where(np.isnan(self.growth), np.nan, errors * (self.panel.calendar.per_year or 1))

    def surprises(self, rows: Indices, series: Indices) -> tuple[Array, Array]:
        """Return outliers less their expected values, and the standard errors of those."""
        if self.terms.aggregates:
            wanted = np.zeros(self.posterior.sample.y.shape, bool)
            wanted[rows, series] = True
            means, variances = self.posterior.moments({"observed": wanted})
            expected = means["observed"]
            errors = np.sqrt(variances["observed"])
        else:
            expected = self.means.filled
            errors = self.errors["filled"]
        values = self.terms.per_period(self.panel, self.y)
        counts = self.periods_summed[rows, series]
        sizes = values[rows, series] - expected[rows, series]
        return counts * sizes, counts * errors[rows, series]

    def effect(self, *kinds: str) -> Array:
        """Return the sum of the effects of these kinds."""
        return self._summed(self.means.coefficients, self.is_effect(*kinds))

    def is_effect(self, *kinds: str) -> Mask:
        return np.array([effect.kind in kinds for effect in self.effect_list], bool)

    @property
    def seasonal(self) -> Array:
        return self.factors.seasonal

    @property
    def removed(self) -> Array:
        """What the adjustment takes out: the seasonal, and the calendar's effects."""
        return self.seasonal + self.factors.calendar

    @property
    def offsets(self) -> Array:
        """What to add in logs, so that the factors that were removed average to one."""
        return self.factors.offsets

    @cached_property
    def factors(self) -> Factors:
        """The `direct_factors`, with a total's seasonal as its adjusted parts imply it."""
        direct = self.direct_factors
        if not self.terms.indirect:
            return direct
        adjusted = self.filled - direct.seasonal - direct.calendar + direct.offsets
        excess = adjusted - self._summed_in_levels(adjusted)
        return direct._replace(seasonal=direct.seasonal + excess)

    @cached_property
    def direct_factors(self) -> Factors:
        """Each series' own factors: those that are held, and else the model's."""
        seasonal = self.means.seasonal + self.effect("season")
        calendar = self.effect("calendar")
        periods = self.parts.periods or (self.panel.calendar.per_year or 1,)
        offsets = np.zeros(self.y.shape)
        if self.is_adjusted:
            offsets = levels.offsets(self.panel, seasonal, calendar, periods)
        factors = Factors(seasonal, calendar, offsets)
        for free, held in zip(factors, self.held_factors or (), strict=False):
            held = held[: len(free)]
            np.copyto(free[: len(held)], held, where=~np.isnan(held))
        return factors

    @property
    def has_imposed_factors(self) -> bool:
        """Whether some factors are not the model's own. The cycle then takes the difference."""
        return bool(self.held_factors or self.terms.indirect)

    @cached_property
    def _signal(self) -> Array:
        signal = self.signal_from(self.means)
        if not self.has_imposed_factors:
            return signal
        return signal + self.removed - self.means.seasonal - self.effect("season", "calendar")

    def _summed_in_levels(self, values: Array) -> Array:
        """Return values of the model's scale with each total as the sum of its parts."""
        panel = self.panel
        sums = panel.on_model_scale(totals.summed(self.terms.indirect, panel.in_own_units(values)))
        is_total = np.isin(range(self.parts.size), [each.series for each in self.terms.indirect])
        return np.where(is_total & ~np.isnan(sums), sums, values)

    @cached_property
    def adjusted_se(self) -> Array:
        """The standard error of `adjusted`: that of the seasonal and the calendar's effects."""
        if not self.is_adjusted:
            return np.where(np.isnan(self.series), np.nan, self.filled_se)
        # To the engine, all that stays in the adjusted series is then part of the trend.
        sample = replace(self.posterior.sample, shifts=~self.is_effect("calendar", "season"))
        sample = replace(sample, judgements=tuple(j for j in sample.judgements if j.of != "trend"))
        with naming_series(self.panel):
            moments = Posterior(sample, self.parts).moments(
                {"periodic": np.ones(sample.y.shape, bool)}
            )
        variances = self.widening * moments.variances["periodic"][: len(self.y)]
        if self.terms.aggregates:
            variances = variances + self.filled_se**2
        return np.where(np.isnan(self.series), np.nan, np.sqrt(variances))

    @cached_property
    def adjusted(self) -> Array:
        """The series less its seasonal and calendar effects, and scaled to any totals."""
        if not self.terms.totals:
            return self.series - self.removed
        adjusted = self.levels.adjusted.copy()
        adjusted[:, self.panel.logged] = 100 * np.log(adjusted[:, self.panel.logged])
        return adjusted

    @property
    def adjusted_panel(self) -> Panel:
        """The published values, less their seasonals."""
        return replace(
            self.panel, values=self.y - self.sample.averaged(self.series - self.adjusted)
        )

    @cached_property
    def levels(self) -> Levels:
        panel = self.panel
        offsets = self.offsets
        adjusted = panel.in_own_units(self.series - self.removed + offsets)
        if self.terms.totals:
            adjusted = levels.benchmarked(panel, panel.in_own_units(self.series), adjusted)
            adjusted = totals.summed(self.terms.indirect, adjusted)
        return Levels(
            panel.in_own_units(self.trend + offsets), adjusted, panel.in_own_units(self.filled)
        )

    @cached_property
    def loglik(self) -> float:
        lengths = self.periods_summed
        with naming_series(self.panel):
            return float(self.posterior.loglik - np.log(lengths[self.sample.seen]).sum())

    @cached_property
    def real_time(self) -> RealTime:
        with naming_series(self.panel):
            trend, variance, signal, cycle, _ = (
                part[: len(self.y)] for part in self.posterior.one_sided
            )
        if self.parts.is_paper and not len(self.sample.effects):
            # Before a series has two ordinary values, an outlier is all that was known of it.
            alone = np.isnan(trend) & self.published
            trend, signal = (np.where(alone, self.y, part) for part in (trend, signal))
            variance = np.where(alone, self.parts.covs["noise"].diagonal(), variance)
        summands = self.terms.summands
        if summands:
            trend, signal = (v + sums.mismatch(summands, v, self.y) for v in (trend, signal))
        cycle = np.where(self.slower & ~self.published, cycle, self.y - signal)
        set_aside = self.slower & ~np.isnan(self.y) & ~self.sample.seen
        if set_aside.any():  # An outlier stays in the cycle, from the date of its publication.
            means = self.terms.per_period(self.panel, self.y)
            by_span = self.sample.averaged(np.nan_to_num(signal))
            cycle = np.where(set_aside & ~np.isnan(signal), means - by_span, cycle)
        return RealTime(trend, cycle, np.sqrt(self.widening * variance))

    @property
    def innovations(self) -> Array:
        with naming_series(self.panel):
            return self.posterior.one_sided.innovations[: len(self.y)]

    @cached_property
    def diagnoses(self) -> list[Diagnosis]:
        per_year = self.panel.calendar.per_year
        return [diagnose(column, per_year) for column in self.innovations.T]

    def stated(self, judgement: Judgement) -> tuple[str, float]:
        """Return what a judgement is of, and its value, in the user's terms."""
        of, row, series, value, *_ = judgement
        return ("cycle", float(self.y[row, series] - value)) if of == "signal" else (of, value)

    def unjudged(self) -> list[tuple[float, float]]:
        """Return what the data alone says of each judgement's subject, with its standard error."""
        sample = replace(self.posterior.sample, judgements=())
        wanted = {judgement.of: np.zeros(sample.y.shape, bool) for judgement in self.judgements}
        for of, row, series, *_ in self.judgements:
            wanted[of][row, series] = True
        means, variances = Posterior(sample, self.parts).moments(wanted)
        return [
            (
                means[of][t + 1 - span : t + 1, k].mean(),
                np.sqrt(self.widening * variances[of][t, k]),
            )
            for of, t, k, _, _, span in self.judgements
        ]

    def extended(self, horizon: int) -> Self:
        """Return the analysis with so many empty periods after the last."""
        limits.check_horizon(horizon)
        limits.check_cells(len(self.y) + horizon, self.parts.size)
        return self.changed(panel=self.panel.padded(0, horizon))

    def forecast(self, horizon: int) -> Outlook:
        longer = self.extended(horizon)
        rows = slice(len(self.y), None)
        if self.parts.is_paper and self.sample.is_plain and not self.judgements:
            trend, _, se = (part[rows] for part in longer.real_time)  # The filter will do.
            return Outlook(
                trend,
                np.sqrt(se**2 + self.parts.covs["noise"].diagonal()),
                se,
                trend,
                0 * se,
                0 * se,
            )
        return longer.outlook(rows)

    def outlook(self, rows: slice) -> Outlook:
        """Return what is expected of some rows, and of their parts."""
        mean = self.filled[rows]
        cycle = self.filled_cycle[rows]
        return Outlook(
            mean,
            self.filled_se[rows],
            self.trend_se[rows],
            self.trend[rows],
            cycle,
            self.seasonal[rows],
        )

    def own_rows(self, series: int, stop: int) -> Indices:
        """Return the rows before ``stop`` in which a series is published: all, if not slower."""
        rows = np.arange(stop)
        for aggregate in self.terms.aggregates:
            if aggregate.series == series:
                panel = self.panel.padded(0, max(stop - len(self.y), 0))
                firsts = spans.firsts(panel, aggregate)[:stop]
                lasts = firsts + spans.lengths(panel, aggregate)[:stop] - 1
                return rows[rows == (firsts if aggregate.how == "first" else lasts)]
        return rows

    def split(self, lamb: float | None) -> Split:
        """Return the model's own split or, at a lambda, that of all but its noise."""
        persistent = self.means.persistent
        if lamb is None:
            return Split(self.trend, persistent, self.cycle - persistent)
        if lamb not in self._splits:
            smooth = self.trend + persistent
            shifts = self.sample.effect(self.means.coefficients, self.sample.shifts)
            seen = ~np.isnan(self.series)
            long_run = shifts + business_cycle.long_run_trend(smooth - shifts, seen, lamb)
            self._splits.clear()
            self._splits[lamb] = Split(long_run, smooth - long_run, self.cycle - persistent)
        return self._splits[lamb]

    def _summed(self, coefficients: Array, which: Mask) -> Array:
        """Return the sum of some effects, with a total's as the sum of its sources'."""
        effects = self.sample.effect(coefficients, which)
        summands = self.terms.summands
        return effects + sums.mismatch(summands, effects) if summands else effects

    def _path(self, series: int) -> paths.Path:
        far = self.published & ~self.sample.seen
        surprises = np.abs(np.where(far, self.y - self.means.filled, 0) / self.parts.scale)
        return paths.Path(self.sample, series, ~np.isnan(self.y[:, series]), surprises.sum(axis=1))

    @cached_property
    def _unsized(self) -> tuple[Sample, list[Effect]]:
        return self.terms.sample(self.panel, self.regressors)
