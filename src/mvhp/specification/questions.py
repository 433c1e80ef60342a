"""The questions that have a function and a command of their own, and their defaults."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mvhp.errors import OptionError
from mvhp.panel import checks
from mvhp.panel.panel import Panel
from mvhp.specification.options import Options

DEFAULTS: Mapping[str, Mapping[str, Any]] = {
    "fit": {},
    "gap": {"log": "auto", "cycle": True},
    "adjust": {"log": "auto", "seasonal": True, "calendar": True},
    "nowcast": {"log": "auto", "cycle": True},
}
_ESSENTIAL = {"gap": "cycle", "adjust": "seasonal"}  # the option without which there is no answer


def options_for(question: str, given: Mapping[str, Any]) -> Options:
    """Return the options that were given, with the question's defaults for the others."""
    options = Options.of({**DEFAULTS[question], **given})
    essential = _ESSENTIAL.get(question)
    if essential and not getattr(options, essential):
        raise OptionError(
            f"{question}() needs a {essential}, so it cannot take {essential}=False. Use fit()."
        )
    return options


def suited(question: str, options: Options, panel: Panel) -> Options:
    """Return the options with the panel's slower series, of which the first leads a nowcast."""
    if isinstance(options.aggregate, Mapping) and options.aggregate:
        options = replace(options, aggregate={**panel.slower, **options.aggregate})
    slower = _slower(options, panel)
    if question == "nowcast" and slower and options.has_common_cycle and not options.names_lead:
        return replace(options, cycle=slower[0])
    return options


def without_unfit(panel: Panel, options: Options, least: int) -> tuple[Panel, dict[str, str]]:
    """Return the series that vary and have the ``least`` values, and why each other does not.

    A slower series stays however short it is. If none can be fitted, all stay for the fit to
    refuse.
    """
    slower = _slower(options, panel)
    unfit = checks.unfit(panel, least)
    unfit = {k: reason for k, reason in unfit.items() if panel.names[k] not in slower}
    if not unfit or len(unfit) == len(panel.names):
        return panel, {}
    kept = np.delete(np.arange(len(panel.names)), list(unfit))
    return panel.select(kept), {panel.names[k]: reason for k, reason in unfit.items()}


def _slower(options: Options, panel: Panel) -> list[str]:
    given = options.aggregate if isinstance(options.aggregate, Mapping) else None
    return [str(name) for name in given or panel.slower if str(name) in panel.names]
