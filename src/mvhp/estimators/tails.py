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
_ORDINARY, UNEVEN = 3, 0.25  # standard deviations; and the share by which a larger shock differs
_PASSES, _SETTLED = 40, 0.01  # the largest change in the log of a scale
SIZE = " size"  # after a name: the root mean square of each shock, in its usual standard deviations

Scales = Mapping[str, Array]


def ordinary(sample: Sample, parts: Parts) -> Scales:
    """Ones for the noise and the cycles; without a cycle, for the noise and the trend."""
    names = ["noise", *(name for name in ("own", "cycle") if name in parts.covs)]
    names += ["common"] * ("loadings" in parts.values)
    names += [] if parts.cycle_ar else [name for name in ("slope", "level") if name in parts.covs]
    return {name: np.ones(sample.y.shape) for name in names}


def scaled(sample: Sample, parts: Parts) -> Sample:
    """With its shocks sized from its data alone, and from the same start whatever came before."""
    plain, scales = replace(sample, judgements=(), scales={}), ordinary(sample, parts)
    scales = {**scales, **{name + SIZE: values.copy() for name, values in scales.items()}}
    for group in parts.groups:
        series = np.setdiff1d(group, parts.followers)
        progress.report("Sizing the shocks", series[0] / parts.size)
        for name, values in _settled(plain.select(series), parts.select(series)).items():
            shared = name.startswith("common")
            scales[name][:, group if shared else series] = values[:, :1] if shared else values
    for follower in parts.followers.tolist():
        progress.report("Sizing the shocks", follower / parts.size)
        series, beside = parts.beside_indicators(follower)
        start, at = {k: v[:, series] for k, v in scales.items()}, int(series.searchsorted(follower))
        for name, values in _settled(plain.select(series), beside, start, at).items():
            scales[name][:, follower] = values[:, at]
    return replace(sample, scales=scales)


def _settled(sample: Sample, parts: Parts, start: Scales | None = None, only: int = 0) -> Scales:
    """From a ``start``, ``only`` one series' own shocks are sized, which takes few passes."""
    scales = ordinary(sample, parts)
    engine, names = StateSpace(replace(sample, scales=scales), parts), list(scales)
    scales = start or scales
    for _ in range(_PASSES // 8 if start else _PASSES):
        old = scales
        scales = _improved(
            {name: old[name] for name in names}, engine.scale_rates(parts, old), parts, start
        )
        for name in start or ():
            free = (np.arange(parts.size) == only) & (not name.startswith("common"))
            scales[name] = np.where(free, scales[name], old[name])
        if max(np.abs(np.log(scales[name] / old[name])).max() for name in names) < _SETTLED:
            break
    return scales


def _improved(scales: Scales, rates: Scales, parts: Parts, held: Scales | None) -> dict[str, Array]:
    """After one step. Shocks that series share have one scale a date."""
    squares, counts, found = {}, {}, {}
    for name, scale in scales.items():
        shared = name == "common" or not is_diagonal(parts.covs[name])
        counts[name] = parts.size if shared and name != "common" else 1
        rate = rates[name].sum(axis=1, keepdims=True) if shared else rates[name]
        squares[name] = scale**2 * (counts[name] + rate).clip(0)
    if held:
        squares["common"] = held["common" + SIZE] ** 2
    for name, usual in _usual(squares, parts).items():
        found[name] = np.sqrt((DEGREES * usual + squares[name]) / (DEGREES + counts[name]))
        found[name + SIZE] = np.sqrt(squares[name] / usual / counts[name])
    return found


def _usual(squares: Scales, parts: Parts) -> dict[str, Array | float]:
    """The variances to expect at each date, over the ordinary ones.

    Each collapse hits the series differently, so a large common shock comes with large own ones;
    for a series that has none, with noise.
    """
    found: dict[str, Array | float] = dict.fromkeys(squares, 1.0)
    if "common" not in squares:
        return found
    beyond = (squares["common"] - _ORDINARY**2).clip(0)
    variances = {name: parts.covs[name].diagonal() for name in squares if name != "common"}
    loadings, has_own = parts.values["loadings"][:, 0] ** 2, variances.get("own", 0) > 0
    for name, own in variances.items():
        shares = (has_own == (name == "own")) * UNEVEN**2 * loadings / own.clip(1e-300)
        found[name] = 1 + beyond * shares
    return found
