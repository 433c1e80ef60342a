"""Each series' place in the model with a common cycle: its kind of trend, and its role."""

from collections.abc import Mapping

import numpy as np

from mvhp.core.arrays import Indices, Mask
from mvhp.errors import OptionError, unknown
from mvhp.estimators import priors
from mvhp.estimators.priors import Layout, Prior
from mvhp.model.common_cycle import INDICATOR, LEAD
from mvhp.model.sample import Sample
from mvhp.panel import logs
from mvhp.panel.names import position_of
from mvhp.panel.panel import Panel

KINDS = ("auto", "smooth", "walk")
Kinds = str | Mapping[object, str]
INDICATORS = 4  # at most
_TWIN = 0.9
_RELATED = 0.3  # correlations of yearly changes


def layout(
    panel: Panel, sample: Sample, prior: Prior, lead: object, kinds: Kinds, free: Indices
) -> Layout:
    """``lead`` is a series, or True for the first with lasting growth. Indicators are among the
    ``free``."""
    given = _given(panel, kinds)
    walks, amounts = _walks(panel, sample, prior)
    walks = np.where(given == "auto", walks, given == "walk")
    if isinstance(lead, bool | np.bool_):
        first = int((~walks).argmax() if not walks.all() else amounts.argmax())
    else:
        first = position_of(lead, panel.names, "cycle= (--lead)")
    if amounts[first] and given[first] == "auto":  # Output can stand still for a decade.
        walks[first] = False
    roles = np.zeros(len(walks), np.intp)
    roles[first] = LEAD
    roles[_indicators(sample, prior, first, walks, free)] = INDICATOR
    return Layout(roles, walks, sample.slower)


def _given(panel: Panel, kinds: Kinds) -> np.ndarray:
    found = np.full(len(panel.names), kinds if isinstance(kinds, str) else "auto", object)
    if not isinstance(kinds, str | Mapping):
        raise OptionError(
            "trend= takes 'auto', 'smooth', 'walk', or a mapping such as {'U': 'walk'}."
        )
    for name, kind in () if isinstance(kinds, str) else kinds.items():
        found[position_of(name, panel.names, "trend= (--trend)")] = kind
    strange = [kind for kind in found if kind not in KINDS]
    if strange:
        raise OptionError(unknown("kind of trend", strange[0], KINDS))
    return found


def _walks(panel: Panel, sample: Sample, prior: Prior) -> tuple[Mask, Mask]:
    """Which series show no lasting growth, and which look like amounts and not like rates.

    The evidence is a series' drift and its range, each over what a random walk with its swing
    would show. It takes more of it to overrule a name or a size that suggests a rate.
    """
    y = sample.y
    lag = prior.lag
    annual_change_sd = priors.annual_change_sd(y, lag)
    walks = []
    amounts = []
    for k, name in enumerate(panel.names):
        rows = np.flatnonzero(sample.seen[:, k])
        path = np.interp(np.arange(rows[0], rows[-1] + 1), rows, y[rows, k])
        step = min(lag, len(path) // 3)
        path = np.convolve(path, np.full(step, 1 / step), "valid")
        changes = (path[step:] - path[:-step]) * lag / step
        years = len(path) / lag
        unit = annual_change_sd[k] * np.sqrt(years)
        drift = years * (changes.mean() + np.median(changes)) / 2 / unit
        reach = np.ptp(path) / unit
        is_rate = logs.names_a_rate(name)
        amounts.append(not is_rate and bool(panel.logged[k] or np.abs(path).max() > 100))
        if amounts[-1]:
            walks.append(abs(drift) < 1.3 and reach < 1.6)
        else:
            walks.append(abs(drift) < 6 and (is_rate or (drift < 2.5 and reach < 4.5)))
    return np.array(walks), np.array(amounts)


def _indicators(sample: Sample, prior: Prior, lead: int, walks: Mask, free: Indices) -> Indices:
    """All other series, if they are few. Else those that go best with the lead, twins aside.

    A series without growth comes first, as its level tells of slack; but for a slower lead, what
    matters is how well its months are told.
    """
    others = free[free != lead]
    if len(others) <= INDICATORS:
        return others
    together = np.abs(priors.correlations(sample, prior.lag))
    covered = sample.span_ends >= 0
    end = np.flatnonzero(covered[:, lead])[-1] + 1
    fit = together[lead] * np.sqrt(covered[covered[:, lead]].mean(axis=0))
    fit *= covered[max(end - prior.lag, 0) :].any(axis=0)  # One that has ended tells nothing now.
    merit = fit + (0 if sample.slower[lead] else walks)
    chosen: list[int] = []
    for k in others[np.argsort(-merit[others], kind="stable")].tolist():
        if len(chosen) < INDICATORS and fit[k] > _RELATED and (together[k, chosen] < _TWIN).all():
            chosen.append(k)
    return np.array(chosen, np.intp)
