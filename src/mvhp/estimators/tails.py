"""Heavy tails: Student's t shocks, as Gaussian ones whose variance differs by date.

Each variance is w times the ordinary one, where log w has the density that makes the mixture a t.
At the mode, ``w = (DEGREES + E shock^2) / (DEGREES + 1)``, with the shock in ordinary standard
deviations. The likelihood's gradient gives that expectation, so each pass is a step of EM.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mvhp import progress
from mvhp.core import autoregression
from mvhp.core.arrays import Array, Mask
from mvhp.core.decoupling import is_diagonal
from mvhp.engines.state_space import StateSpace
from mvhp.model.parts import Parts
from mvhp.model.sample import COLLAPSE, Sample

DEGREES = 8
# Estimates weigh each shock by the mean of 1 / w. Their variances go by the mean of w, which is
# more.
WIDENING = (DEGREES + 1) / (DEGREES - 1)
_ORDINARY = 3
UNEVEN = 0.25  # standard deviations; and the share by which a larger shock differs
LARGE = 4.5  # standard deviations, from which a shock is an event
_PASSES = 40
_SETTLED = 0.01  # the largest change in the log of a scale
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
    plain = replace(sample, judgements=(), scales={})
    scales = ordinary(sample, parts)
    scales = {**scales, **{name + SIZE: values.copy() for name, values in scales.items()}}
    for group in parts.groups:
        series = np.setdiff1d(group, parts.followers)
        progress.report("Sizing the shocks", series[0] / parts.size)
        for name, values in _of_group(plain.select(series), parts.select(series)).items():
            shared = name.startswith("common")
            scales[name][:, group if shared else series] = values[:, :1] if shared else values
    for follower in parts.followers.tolist():
        progress.report("Sizing the shocks", follower / parts.size)
        series, beside = parts.beside_indicators(follower)
        start = {k: v[:, series] for k, v in scales.items()}
        at = int(series.searchsorted(follower))
        for name, values in _settled(plain.select(series), beside, start, at).items():
            scales[name][:, follower] = values[:, at]
    return replace(sample, scales=scales)


def _of_group(sample: Sample, parts: Parts) -> Scales:
    """EM gives a large shock wholly to one part, so it matters where it starts."""
    scales = _settled(sample, parts)
    if "common" in scales and (dates := shown_by_all(scales, sample, parts.lead)).any():
        return _settled(sample, parts, common=dates)
    return scales


def shown_by_all(scales: Scales, sample: Sample, lead: int) -> Mask:
    """The dates at which every series that covers them has a large shock of its own.

    The lead is among them, unless it has yet to be published. Alone it counts only at the end of
    the data, where nothing can yet show that it was a lone bad value.
    """
    sizes = [values for name, values in scales.items() if name in ("noise" + SIZE, "own" + SIZE)]
    far = np.max(sizes, axis=0) > LARGE
    covered = sample.span_ends >= 0
    unpublished = np.arange(len(far)) > sample.span_ends[:, lead].max()
    others = np.delete(far & covered, lead, axis=1).any(axis=1)
    confirmed = others & (covered[:, lead] | unpublished)
    return (far | ~covered).all(axis=1) & (confirmed | _newest(sample, lead))


def _newest(sample: Sample, lead: int) -> Mask:
    """The dates of the lead's last value, if no other series has come as far."""
    ends = sample.span_ends
    last = ends[:, lead].max()
    return (ends[:, lead] == last) & (np.delete(ends, lead, axis=1) < last).all()


def _settled(
    sample: Sample,
    parts: Parts,
    start: Scales | None = None,
    only: int = 0,
    common: Mask | None = None,
) -> Scales:
    """From a ``start``, ``only`` one series' own shocks are sized, which takes few passes.

    At the dates that are ``common``, the first passes size no shock but the common one.
    """
    scales = ordinary(sample, parts)
    engine = StateSpace(replace(sample, scales=scales), parts)
    names = list(scales)
    scales = start or scales
    for done in range(_PASSES // 8 if start else _PASSES):
        old = scales
        held = common is not None and done < _PASSES // 4
        squares = _squares(
            {k: old[k] for k in names}, engine.scale_gradient(parts, old), sample, parts
        )
        for name in set(names) - {"common"} if held else ():
            squares[name][common] = 1
        if start:
            squares["common"] = start["common" + SIZE] ** 2
        scales = _improved(squares, sample, parts)
        for name in start or ():
            free = (np.arange(parts.size) == only) & (not name.startswith("common"))
            scales[name] = np.where(free, scales[name], old[name])
        if not held and max(np.abs(np.log(scales[k] / old[k])).max() for k in names) < _SETTLED:
            break
    return scales


def _sharing(name: str, parts: Parts) -> int:
    """How many shocks have one scale a date: all series', if they are correlated."""
    return 1 if name == "common" or is_diagonal(parts.covs[name]) else parts.size


def _squares(scales: Scales, rates: Scales, sample: Sample, parts: Parts) -> dict[str, Array]:
    """The expected shocks, squared, in ordinary standard deviations."""
    found = {}
    for name, scale in scales.items():
        count = _sharing(name, parts)
        shared = name == "common" or count > 1
        rate = rates[name].sum(axis=1, keepdims=True) if shared else rates[name]
        found[name] = scale**2 * (count + rate).clip(0)
    if sample.spans:  # A mean cannot tell which of its periods was off.
        even = sample.spread(sample.averaged(found["noise"]))
        found["noise"] = np.where(np.isnan(even), found["noise"], even)
    return found


def _improved(squares: Scales, sample: Sample, parts: Parts) -> dict[str, Array]:
    found = {}
    for name, expected in _usual(squares, sample, parts).items():
        count = _sharing(name, parts)
        found[name] = np.sqrt((DEGREES * expected + squares[name]) / (DEGREES + count))
        found[name + SIZE] = np.sqrt(squares[name] / (1 if name == "common" else expected) / count)
    return found


def _usual(squares: Scales, sample: Sample, parts: Parts) -> dict[str, Array | float]:
    """The variances to expect at each date, over the ordinary ones.

    Each collapse hits the series differently, so a large common shock comes with large own ones;
    for a series that has none, with noise.
    """
    found: dict[str, Array | float] = dict.fromkeys(squares, 1.0)
    if "common" not in squares:
        return found
    found["common"] = aftershocks(squares["common"], sample.decay)
    beyond = (squares["common"] - _ORDINARY**2).clip(0) * ~_newest(sample, parts.lead)[:, None]
    variances = {name: parts.covs[name].diagonal() for name in squares if name != "common"}
    loadings = parts.values["loadings"][:, 0] ** 2
    has_own = variances.get("own", 0) > 0
    for name, own in variances.items():
        shares = (has_own == (name == "own")) * UNEVEN**2 * loadings / own.clip(1e-300)
        found[name] = 1 + beyond * shares
    return found


def aftershocks(squares: Array, decay: float) -> Array:
    """The variance to expect of each common shock, given the squares of those before it.

    What a collapse adds to its date's variance dies away like a temporary shift. That is close to
    what Lenza and Primiceri (2022) estimate for the months after April 2020.
    """
    excess = ((DEGREES + squares) / (DEGREES + 1) - COLLAPSE).clip(0)
    before = np.pad(excess, ((3, 0), (0, 0)))[:-1]
    kept = decay * DEGREES / (DEGREES + 1)
    return 1 + decay * autoregression.run((kept, 0), before)[2:]
