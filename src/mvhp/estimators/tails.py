"""Heavy tails: Student's t shocks, as Gaussian ones whose variance differs by date.

Each variance is w times the ordinary one, where log w has the density that makes the mixture a t.
At the mode, ``w = (DEGREES + E shock^2) / (DEGREES + 1)``, with the shock in ordinary standard
deviations. The likelihood's gradient gives that expectation, so each pass is a step of EM.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mvhp import progress
from mvhp.core.arrays import Array
from mvhp.core.decoupling import is_diagonal
from mvhp.engines.state_space import StateSpace
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample

DEGREES = 8
# Estimates weigh each shock by the mean of 1 / w. Their variances go by the mean of w, which is
# more.
WIDENING = (DEGREES + 1) / (DEGREES - 1)
_ORDINARY, _UNEVEN = 3, 0.25  # standard deviations; and the share by which a larger shock differs
_PASSES, _SETTLED = 40, 0.01  # the largest change in the log of a scale

Scales = Mapping[str, Array]


def ordinary(sample: Sample, parts: Parts) -> Scales:
    """Ones for the noise and the cycles; without a cycle, for the noise and the trend."""
    names = ["noise", *(name for name in ("own", "cycle") if name in parts.covs)]
    names += ["common"] * ("loadings" in parts.values)
    names += [] if parts.cycle_ar else [name for name in ("slope", "level") if name in parts.covs]
    return {name: np.ones(sample.y.shape) for name in names}


def improved(scales: Scales, rates: Scales, parts: Parts) -> Scales:
    """After one step. Shocks that series share have one scale a date."""
    found = {}
    for name, scale in scales.items():
        count, rate = 1, rates[name]
        if name == "common" or not is_diagonal(parts.covs[name]):
            count, rate = 1 if name == "common" else parts.size, rate.sum(axis=1, keepdims=True)
        usual = DEGREES * _usual(name, scales, parts)
        found[name] = np.sqrt((usual + scale**2 * (count + rate).clip(0)) / (DEGREES + count))
    return found


def _usual(name: str, scales: Scales, parts: Parts) -> Array | float:
    """A variance to expect, over the ordinary one. Each collapse hits the series differently, so a
    large common shock comes with large own ones; for the lead, which has none, with noise."""
    if "common" not in scales or name == "common":
        return 1.0
    takes = (parts.covs["own"].diagonal() > 0 if "own" in parts.covs else False) == (name == "own")
    shares = takes * _UNEVEN**2 * parts.values["loadings"][:, 0] ** 2
    beyond = (sizes(scales["common"]) ** 2 - _ORDINARY**2).clip(0)
    return 1 + beyond * shares / parts.covs[name].diagonal().clip(1e-300)


def scaled(sample: Sample, parts: Parts) -> Sample:
    """With its shocks sized from its data alone, and from the same start whatever came before."""
    plain, scales = replace(sample, judgements=(), scales={}), ordinary(sample, parts)
    for group in parts.groups:
        series = np.setdiff1d(group, parts.followers)
        progress.report("Sizing the shocks", series[0] / parts.size)
        own = _settled(plain.select(series), parts.select(series), None, None)
        for name, values in own.items():
            scales[name][:, group if name == "common" else series] = (
                values[:, :1] if name == "common" else values
            )
    for follower in parts.followers.tolist():
        progress.report("Sizing the shocks", follower / parts.size)
        series, beside = parts.beside_indicators(follower)
        start, at = {k: v[:, series] for k, v in scales.items()}, int(series.searchsorted(follower))
        for name, values in _settled(plain.select(series), beside, start, at).items():
            scales[name][:, follower] = values[:, at]
    return replace(sample, scales=scales)


def sizes(scales: Array) -> Array:
    """The root mean square of each shock, in ordinary standard deviations."""
    return np.sqrt(((DEGREES + 1) * scales**2 - DEGREES).clip(0))


def _settled(sample: Sample, parts: Parts, start: Scales | None, only: int | None) -> Scales:
    scales = start or ordinary(sample, parts)
    engine = StateSpace(replace(sample, scales=scales), parts)
    free = np.arange(parts.size) == only if start else np.ones(parts.size, bool)
    for _ in range(_PASSES if start is None else _PASSES // 8):
        new = improved(scales, engine.scale_rates(parts, scales), parts)
        new = {
            name: np.where(free & (start is None or name != "common"), new[name], old)
            for name, old in scales.items()
        }
        change = max(np.abs(np.log(new[name] / old)).max() for name, old in scales.items())
        scales = new
        if change < _SETTLED:
            break
    return scales


def surprises(scales: Scales, parts: Parts) -> dict[str, Array]:
    """`sizes` of each shock, less what a large common one leads one to expect."""
    return {
        name: sizes(scale / np.sqrt(_usual(name, scales, parts))) for name, scale in scales.items()
    }
