"""Estimate the structural model of each series by itself: the posterior mode, with no search.

Level shocks take the lasting moves, a part that fades takes the slumps, and the noise takes the
lone values. Each has heavy tails, so the data sizes every such event gradually.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from mvhp import parallel, progress
from mvhp.core.arrays import EPS, Array
from mvhp.engines.state_space import StateSpace
from mvhp.estimators import priors
from mvhp.estimators.estimate import Estimate
from mvhp.estimators.joint_prior import JointPrior
from mvhp.estimators.optimiser import maximise
from mvhp.estimators.parameter_space import ParameterSpace
from mvhp.estimators.shock_variances import ShockVariances
from mvhp.estimators.sizes_objective import SizesEvaluation, SizesObjective
from mvhp.estimators.whittle import Quadrature
from mvhp.model import parts
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample
from mvhp.model.shrinkage import EffectSizes
from mvhp.model.specification import Declaration, PartsSpecification, shared_out
from mvhp.model.student_t import StudentT

_TOLERANCE = 0.005  # of the log posterior: a step of a tenth of a standard error gains as much
_ROUNDS = 40
# The curvature holds for few steps, since the shocks' variances move with the parameters.
_STEPS = 8
_LONGEST_STEP = 8.0

# The unit is the mean of the smaller four fifths of the absolute surprises, over a Gaussian's. So
# a fifth of the sample may be a pandemic, and rounded data with many ties still has a size.
_KEPT_SHARE = 0.8
_GAUSSIAN_MEAN = 0.5586
_LEAST_SURPRISES = 6  # with fewer, the unit comes from plain changes
_ROUNDING = 1e4 * EPS  # of the series' size: changes below it are none
_VAGUE_EFFECT = 100.0  # units: a prior so wide that it leaves the coefficients to the data


class Evidence(NamedTuple):
    """A model's record in forecasting one series, date by date."""

    # Of each value given those before it, in the series' units. It is NaN while the start is open.
    log_densities: Array
    weights: Array  # one over the largest variance that heavy tails give the date, and at most one


class SeriesEstimate(NamedTuple):
    """What is kept of one series' fit. It is small, as there may be thousands."""

    parts: Parts  # in the series' own units
    converged: bool
    vector: Array  # of the series over its unit
    variances: ShockVariances | None


class SeriesFit(NamedTuple):
    """The posterior mode of one series."""

    estimate: SeriesEstimate
    unit: float
    mode: SizesEvaluation  # of the series over its unit

    @property
    def parts(self) -> Parts:
        """The model, in the series' own units."""
        return self.estimate.parts

    def evidence(self) -> Evidence:
        """Return what each date says for this model."""
        mode = self.mode
        engine = mode.objective.engine
        engine.system.scales = mode.sizes / mode.sizes[-1]
        errors, variances = (column[:, 0] for column in engine.forecast_errors(mode.parts))
        log_densities = -(np.log(variances) + errors**2 / variances) / 2 - np.log(self.unit)
        if not mode.variances:
            return Evidence(log_densities, np.ones(len(errors)))
        logs = mode.variances.logs
        log_densities += mode.variances.tails.log_densities(logs).sum(axis=1)
        return Evidence(log_densities, np.exp(-logs.max(axis=1).clip(0)))


def estimate(
    sample: Sample,
    specification: PartsSpecification,
    tails: StudentT | None,
    has_season: Sequence[bool],
    start: Estimate | None,
) -> Estimate:
    """Return the estimate of all series, of which some have the season."""
    jobs = []
    for series, near in enumerate(start.restart if start else [None] * len(has_season)):
        of_series = specification if has_season[series] else specification.without_season()
        jobs.append(partial(_estimated, sample.select(np.array([series])), of_series, tails, near))
    fits = list(parallel.each(jobs, len(jobs), "Fitting each series"))
    return joined(fits, sample, specification)


def fit_series(
    sample: Sample,
    specification: PartsSpecification,
    tails: StudentT | None,
    near: SeriesEstimate | None = None,
    tolerance: float = _TOLERANCE,
) -> SeriesFit:
    """Return the posterior mode of a single series. ``near`` is that of a like sample."""
    y = sample.y[:, 0]
    least = _ROUNDING * max(float(np.nanmax(np.abs(y))), 1e-50)
    size = max(unit(y, specification), least)
    sample = replace(sample, y=(sample.y - np.median(y[sample.seen[:, 0]])) / size)
    template = _template(specification, sample.effect_groups, len(y))
    engine = StateSpace(sample, template.unit_model)
    vector = near.vector if near else _start(engine, template)

    variances = None
    if tails:
        free = dict.fromkeys(template.unit_model.heavy_shocks, np.ones(1, bool))
        variances = ShockVariances.ordinary(tails, len(y), free)
        if near and near.variances:
            variances = variances.starting_as(near.variances)
    objective = SizesObjective(
        engine=engine,
        unit_model=template.unit_model,
        space=template.space,
        prior=template.prior,
        free=template.space.free,
        quadrature=Quadrature.coarse(sample),
        steps=_STEPS,
        longest_step=_LONGEST_STEP,
        heavy_by_state=variances.by_state(engine.system) if variances else None,
    )
    mode = SizesEvaluation(objective, vector, variances)
    converged = True
    if size > least:  # A series without surprises would take every variance to zero.
        with progress.listening(None):
            mode, converged = maximise(mode, tolerance, "Fitting", _ROUNDS)
    in_own_units = mode.parts.rescaled(np.array([size]))
    return SeriesFit(
        SeriesEstimate(in_own_units, converged, mode.vector, mode.variances), size, mode
    )


def joined(
    fits: Sequence[SeriesEstimate], sample: Sample, specification: PartsSpecification
) -> Estimate:
    """Return the estimate of a panel from those of its series."""
    models = [fit.parts for fit in fits]
    fields: dict[str, Any] = {
        shock: np.diag(
            [model.covs[shock].item() if shock in model.covs else 0.0 for model in models]
        )
        for shock in specification.shocks
    }
    for name in ("damping", "drifts"):
        fields[name] = np.concatenate([model.values[name] for model in models])
    fields["fading_root"] = models[0].values["fading_root"]

    fields |= specification.seasonal(sample)
    has_season = np.array([bool(model.periods) for model in models])
    fields["has_season"] = None if has_season.all() else has_season

    sized = {
        group for model in models if model.shrinkage for group in model.shrinkage.effect_groups
    }
    groups = [group for group in dict.fromkeys(sample.effect_groups) if group in sized]
    if groups:
        fields["effect_groups"] = tuple(groups)
        fields["effect_sd"] = np.zeros((len(models), len(groups)))
        for row, model in zip(fields["effect_sd"], models, strict=True):
            if model.shrinkage:
                columns = [groups.index(group) for group in model.shrinkage.effect_groups]
                row[columns] = model.shrinkage.effect_sd[0]
    return Estimate(
        method="univariate",
        parts=Parts.of(**fields),
        converged=all(fit.converged for fit in fits),
        parameter_count=sum(len(fit.vector) for fit in fits),
        restart=list(fits),
    )


def unit(y: Array, specification: PartsSpecification) -> float:
    """Return the size of a series' surprises: of its change, less that change a season earlier."""
    lag = round(specification.periods[0]) if specification.periods else specification.year
    changes = np.diff(y)
    surprises = (changes[lag:] - changes[:-lag]) / np.sqrt(2)
    surprises = surprises[~np.isnan(surprises)]
    if len(surprises) < _LEAST_SURPRISES:
        rows = np.flatnonzero(~np.isnan(y))
        slopes = np.diff(y[rows]) / np.diff(rows)
        surprises = slopes - slopes.mean()
    sizes = np.sort(np.abs(surprises))
    ordinary = sizes[: int(np.ceil(_KEPT_SHARE * len(sizes)))].mean() / _GAUSSIAN_MEAN
    # A series that seldom moves has nothing but its few moves to go by.
    return float(max(ordinary, sizes.mean() / 10))


def _estimated(
    sample: Sample,
    specification: PartsSpecification,
    tails: StudentT | None,
    near: SeriesEstimate | None,
) -> SeriesEstimate:
    return fit_series(sample, specification, tails, near).estimate


class _Template(NamedTuple):
    """What all series with the same parts, effects and length share."""

    space: ParameterSpace
    prior: JointPrior
    means: Array  # of the priors
    unit_model: Parts  # at the zero vector
    vague_model: Parts  # at the means, but with the effects hardly shrunk


@lru_cache(maxsize=8)
def _template(specification: PartsSpecification, groups: tuple[str, ...], length: int) -> _Template:
    seasonal = shared_out(specification.periods, length)
    counts = Counter(filter(None, groups))
    declaration = Declaration(specification, 1, seasonal, effect_groups=counts)
    space = ParameterSpace(parts.declared(declaration), 1)
    terms = priors.of_separate_series(specification, space)
    means = priors.means(space, terms)
    vague = space.vector({EffectSizes.NAME: np.log(_VAGUE_EFFECT)} if counts else {}, means)
    models = (space.parts(space.values(vector)) for vector in (space.start, vague))
    return _Template(space, JointPrior(space, terms), means, *models)


def _start(engine: StateSpace, template: _Template) -> Array:
    """Return the priors' means, but with each group at the size of its unshrunk coefficients.

    From a small size, the heavy tails would take a holiday for an outlier each year.
    """
    space, _, vector, _, vague = template
    if vague.shrinkage is None:
        return vector
    sample = engine.sample
    coefficients = engine.coefficients(vague)
    groups = np.array(sample.effect_groups)
    squares = [np.mean(coefficients[groups == name] ** 2) for name in vague.shrinkage.effect_groups]
    places = space.places[EffectSizes.NAME][0]
    started = vector.copy()
    started[places] = np.maximum(vector[places], np.log(np.add(squares, 1e-300)) / 2)
    return started
