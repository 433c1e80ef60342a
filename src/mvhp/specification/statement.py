"""A specification in words: each choice that was made, with its reason."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mvhp.errors import listing, plural
from mvhp.estimators import priors
from mvhp.estimators.estimate import Estimate
from mvhp.estimators.outliers import SPIKE, STEP, TEMPORARY
from mvhp.estimators.specification import Family
from mvhp.model.common_cycle import INDICATOR
from mvhp.model.parts import Parts
from mvhp.panel.panel import Panel
from mvhp.specification import choosing, roles, totals
from mvhp.specification.separate import ENOUGH_TO_SHRINK
from mvhp.specification.specification import Specification

ESTIMATORS = {
    "meta": "META, the estimator of Poloni and Sbrana",
    "ml": "joint maximum likelihood",
    "factor": "a factor model",
    "univariate": "maximum likelihood for each series alone",
}
_FAMILIES = {
    Family.PAPER: "the paper's, a smooth trend and noise",
    Family.STRUCTURAL: "the structural model",
    Family.EXTENDED: "the paper's, with further parts",
}
_EVENTS = {"outlier": "outlier", "break": "level shift", "temporary": "temporary shift"}
_SEARCHES = {SPIKE: "outliers", STEP: "level shifts", TEMPORARY: "temporary shifts"}
_GIVEN = "the given model says so"
_WIDTH = 96


class Choice(NamedTuple):
    """What was chosen on one subject."""

    subject: str
    value: Any  # in plain values, for scripts
    text: str
    reason: str


@dataclass(frozen=True, repr=False)
class Statement:
    """Each choice of a fit, with its reason. Print it, or take `to_dict`."""

    _choices: tuple[Choice, ...]

    def to_dict(self) -> dict[str, dict[str, Any]]:
        """Return, by subject, the chosen ``value``, that as ``text``, and the ``reason``."""
        return {
            subject: {"value": value, "text": text, "reason": reason}
            for subject, value, text, reason in self._choices
        }

    def __repr__(self) -> str:
        wrapper = textwrap.TextWrapper(_WIDTH, subsequent_indent="  ", break_on_hyphens=False)
        return "\n".join(wrapper.fill(line) for line in sentences(self))


def sentences(statement: Statement) -> list[str]:
    """Return a line of text for each choice."""
    return [
        f"{subject.capitalize().replace('_', ' ')}: {choice['text']}. Why: {choice['reason']}."
        for subject, choice in statement.to_dict().items()
    ]


def stated(specification: Specification, panel: Panel, estimate: Estimate) -> Statement:
    """Put a fit's choices into words."""
    return Statement(tuple(_Writer(specification, panel, estimate).choices()))


def _grouped(names: Sequence[str], texts: Sequence[str]) -> str:
    """Say a text for each series, but each text only once."""
    groups: dict[str, list[str]] = {}
    for name, text in zip(names, texts, strict=True):
        groups.setdefault(text, []).append(name)
    if len(groups) == 1:
        return texts[0]
    return "; ".join(f"for {listing(group)}, {text}" for text, group in groups.items())


def _joined(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


class _Writer:
    """Each method states one subject."""

    def __init__(self, specification: Specification, panel: Panel, estimate: Estimate) -> None:
        self._specification = specification
        self._options = specification.options
        self._terms = specification.terms
        self._panel = panel
        self._names = panel.names
        self._estimate = estimate
        self._parts: Parts = estimate.parts

    def choices(self) -> Iterator[Choice]:
        yield self._model()
        yield self._logs()
        yield self._parts_of_series()
        yield self._trends()
        if self._parts.common_cycle:
            yield self._lead()
            yield self._indicators()
        if self._parts.periods:
            yield self._season()
        if self._terms.aggregates:
            yield self._slower()
        yield self._calendar()
        if self._terms.regressors:
            regressors = list(self._terms.regressors)
            yield Choice("regressors", regressors, listing(regressors), "regressors= gives them")
        if self._terms.indirect:
            yield self._indirect()
        yield self._events()
        yield self._shocks()
        yield self._priors()
        yield self._estimator()
        set_aside = dict(self._specification.set_aside)
        if set_aside:
            reason = _grouped(list(set_aside), list(set_aside.values()))
            yield Choice("set_aside", set_aside, listing(set_aside), reason)

    def _by_series(self, values: Sequence[Any]) -> dict[str, Any]:
        return dict(zip(self._names, values, strict=True))

    def _model(self) -> Choice:
        model = self._specification.model
        options = self._options
        if model is None or options is None:
            return Choice("model", "given", "given", "it was built by hand or loaded from a file")
        added = _joined([f"{name}=" for name in options.added_parts]) or "a slower series"
        if model.family is Family.PAPER:
            reason = "no option adds a part"
        elif model.family is Family.STRUCTURAL:
            purpose = "for a forecast" if options.forecasts else f"with {added}"
            reason = f"that is what method='auto' fits {purpose}"
        elif options.method == "auto":
            reason = f"that is what rank={options.rank} fits with {added}"
        else:
            reason = f"that is what method={options.method!r} fits with {added}"
        return Choice("model", model.family.value, _FAMILIES[model.family], reason)

    def _logs(self) -> Choice:
        logged = self._panel.logged.tolist()
        text = _grouped(self._names, ["taken" if flag else "not taken" for flag in logged])
        reasons = self._panel.log_reasons
        if reasons:
            reason = _grouped(self._names, [reasons[name] for name in self._names])
        elif self._options is None:
            reason = "the given model or log= says so"
        else:
            reason = "log= says so" if any(logged) else "log= asks for none"
        return Choice("logs", self._by_series(logged), text, reason)

    def _parts_of_series(self) -> Choice:
        titles = [
            [part.TITLE for part in self._parts.members if part.is_in(series)]
            for series in range(self._parts.size)
        ]
        titles = [list(dict.fromkeys(own)) for own in titles]
        text = _grouped(self._names, [_joined(own) for own in titles])
        reason = _GIVEN
        if self._options:
            asked = [f"{name}=" for name in self._options.added_parts if name != "level"]
            reason = "every model has noise and a trend"
            if self._parts.fading:
                reason = "each kind of move has a part of its own, so that none bends another"
            elif asked:
                reason += f", and the rest comes with {_joined(asked)}"
        return Choice("parts", self._by_series(titles), text, reason)

    def _trends(self) -> Choice:
        trend = self._parts.trend
        texts = [trend.described(series) for series in range(self._parts.size)]
        if self._specification.trend_reasons:
            reason = _grouped(self._names, self._specification.trend_reasons)
            reason += ". To choose, use trend= (--trend)"
        elif self._options is None:
            reason = _GIVEN
        elif self._parts.fading:
            reason = "a forecast should keep the new level after a step, and not extend the step"
        elif trend.level is not None and not self._options.level:
            reason = "lasting moves of a single period would otherwise bend the slope"
        else:
            reason = "that is the trend of this model"
        text = _grouped(self._names, texts)
        return Choice("trend", self._by_series(self._parts.trend_kinds), text, reason)

    def _lead(self) -> Choice:
        lead = self._parts.lead
        if self._options is None:
            reason = _GIVEN
        elif self._parts.size == 1:
            reason = "it is the only series"
        elif self._options.names_lead:
            reason = "you named it, or it is the series to nowcast"
        elif self._parts.trend_kinds[lead] == "walk":
            reason = "no series has lasting growth, so the first one leads"
        else:
            reason = "it is the first series with lasting growth"
        return Choice("lead", self._names[lead], repr(self._names[lead]), reason)

    def _indicators(self) -> Choice:
        assert self._parts.common_cycle is not None
        chosen = np.flatnonzero(self._parts.common_cycle.roles == INDICATOR)
        indicators = [self._names[series] for series in chosen]
        followers = len(self._parts.followers)
        if self._options is None:
            reason = _GIVEN
        elif followers:
            reason = (
                f"up to {roles.MOST_INDICATORS} series inform the cycle, those whose annual "
                "changes go best with the lead's and that do not repeat others; the remaining "
                f"{followers:,} only follow it"
            )
        else:
            reason = "every other series informs the cycle" if indicators else "there is no other"
        flows = [each.series for each in self._terms.aggregates if not each.is_stock]
        if (
            self._parts.common_fading
            and self._parts.lead in flows
            and len(flows) < len(self._names)
        ):
            reason += "; all count in a bridge regression, with which the nowcast is combined"
        return Choice("indicators", indicators, listing(indicators) or "none", reason)

    def _season(self) -> Choice:
        periods = list(self._parts.periods)
        lengths = _joined([f"{period:.5g}" for period in periods])
        if self._options is None:
            reason = _GIVEN
        else:
            is_dated = (
                isinstance(self._options.seasonal, bool | np.bool_) or self._options.forecasts
            )
            reason = "the dates imply it" if is_dated else "seasonal= says so"
        without = [self._names[series] for series in np.flatnonzero(~self._parts.has_season)]
        if without and self._options:
            who = "there is" if self._options.without_season else "the data shows"
            reason += f"; {who} none in {listing(without)}"
        return Choice("season", periods, f"{lengths} {self._panel.calendar.noun}s", reason)

    def _slower(self) -> Choice:
        hows = {self._names[slower.series]: slower.how for slower in self._terms.aggregates}
        text = "; ".join(f"{name!r} as the {how} of its span" for name, how in hows.items())
        reason = "aggregate=, or the joining of the files, says so" if self._options else _GIVEN
        return Choice("slower_series", hows, text, reason)

    def _calendar(self) -> Choice:
        kept: list[list[str]] = [[] for _ in self._names]
        for series, term in self._terms.calendar:
            kept[series].append(term)
        counts = Counter(term for _, term in self._terms.calendar)
        text = listing((term for term, _ in counts.most_common()), 8) or "none"
        if self._options is None:
            reason = _GIVEN
        elif self._parts.shrinkage:
            reason = (
                "each term is shrunk towards zero, by as much as the data allows; a series of "
                f"fewer than {ENOUGH_TO_SHRINK} values keeps only those that are significant at 1%"
            )
        elif self._specification.has_calendar:
            reason = "a series keeps each term that is significant at 1%"
        else:
            reason = "neither calendar= nor holidays= asks for any"
        return Choice("calendar", self._by_series(kept), text, reason)

    def _indirect(self) -> Choice:
        parts = {
            self._names[total]: {self._names[part]: weight for part, weight in weights.items()}
            for total, weights in totals.in_order(self._terms.indirect).items()
        }
        text = "; ".join(f"{name!r} is the sum of {listing(own)}" for name, own in parts.items())
        reason = _GIVEN
        if self._options:
            reason = (
                f"the raw values add up, to within their rounding and {totals.TOLERANCE:.1%}. To "
                "treat a total by itself, give indirect=False (--indirect none)"
            )
        return Choice("indirect", parts, text, reason)

    def _events(self) -> Choice:
        events = [
            {"series": self._names[series], "date": date, "kind": kind}
            for series, date, kind in self._terms.events
        ]
        counts = Counter(event.kind for event in self._terms.events)
        text = _joined(
            [plural(counts[kind], noun) for kind, noun in _EVENTS.items() if counts[kind]]
        )
        searched = choosing.searched(self._options) if self._options else ()
        if self._options is None:
            reason = _GIVEN
        elif searched:
            kinds = _joined([_SEARCHES[kind] for kind in searched])
            reason = f"the data was searched for {kinds}, beside any that you named"
        elif events:
            reason = "you named them"
        elif self._terms.tails:
            reason = "heavy tails discount unusual values without a search"
        else:
            reason = "none was named, and no search was asked for"
        return Choice("events", events, text or "none is set apart", reason)

    def _shocks(self) -> Choice:
        tails = self._terms.tails
        if self._options is None:
            reason = _GIVEN
        elif self._options.heavy_tails != "auto":
            reason = "heavy_tails= says so"
        elif tails:
            reason = "a crisis should count in full, without bending the years around it"
        else:
            reason = "that is the default of this model"
        if tails is None:
            return Choice("shocks", None, "Gaussian", reason)
        text = f"Student's t with {tails.degrees:g} degrees of freedom"
        return Choice("shocks", tails.degrees, text, reason)

    def _priors(self) -> Choice:
        model = self._specification.model
        if model is None:
            return Choice("priors", [], "none", "nothing is estimated")
        assumptions, reason = priors.described(model)
        return Choice("priors", assumptions, "; ".join(assumptions) or "none", reason)

    def _estimator(self) -> Choice:
        estimate = self._estimate
        options = self._options
        if options is None:
            return Choice("estimator", "given", "none", "the parameters were given")
        if self._parts.fading:
            text = "the posterior mode of each series by itself"
            reason = "series that are fitted one by one come closest to official adjustments"
            return Choice("estimator", "posterior mode", text, reason)
        if self._parts.common_cycle:
            reason = "the structural model has priors"
            return Choice("estimator", "posterior mode", "the posterior mode", reason)
        text = f"{estimate.method}, {ESTIMATORS[estimate.method]}"
        if estimate.imposed:
            text += ", and then the lambdas of lamb="
        if options.method != "auto":
            reason = "method= says so"
        elif options.rank is not None:
            reason = "rank= asks for joint ML"
        else:
            reason = estimate.reason or "Hannan and Quinn's criterion decides on common factors"
        return Choice("estimator", estimate.method, text, reason)
