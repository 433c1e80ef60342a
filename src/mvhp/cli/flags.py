"""From flags to the library's arguments."""

import re
from collections.abc import Sequence

from mvhp.cli.options import Estimation, Logs, Structure
from mvhp.errors import OptionError
from mvhp.panel.logs import Log
from mvhp.workflows import arguments
from mvhp.workflows.settings import Settings


def log(flags: Logs, names: Sequence[str], default: Log = False) -> Log:
    """A name is taken whole where a series has it, and else as a list with commas."""
    if (flags.log is not None) + bool(flags.log_only) + flags.log_auto > 1:
        raise OptionError("Give only one of --log, --no-log, --log-only and --log-auto.")
    if flags.log_only:
        return [
            part
            for item in flags.log_only
            for part in ([item] if item in names else listed([item]))
        ]
    return "auto" if flags.log_auto else default if flags.log is None else flags.log


def listed(items: Sequence[str] | None) -> list[str]:
    return [part.strip() for item in items or () for part in item.split(",") if part.strip()]


def lambdas(text: str | None) -> list[float]:
    try:
        return [arguments.smoothing(float(part), None) for part in listed([text or ""])]
    except OptionError:
        raise
    except ValueError:
        raise OptionError(f"--lambda takes numbers, such as 1600, not {text!r}.") from None


def settings(structure: Structure, estimation: Estimation) -> Settings:
    if estimation.lamb and (estimation.se or estimation.bootstrap):
        raise OptionError(
            "Lambdas that you give have no standard errors. Drop --lambda, or --se and --bootstrap."
        )
    spans = [
        re.fullmatch(r"(.*?)(?:[=:](mean|sum)|=(.*))?", item, re.DOTALL)
        for item in structure.aggregate or ()
    ]
    return Settings(
        estimation.method,
        rank=estimation.rank,
        noise_rank=estimation.noise_rank,
        lamb=lambdas(estimation.lamb) or None,
        min_snr=estimation.min_snr,
        cycle=structure.lead or structure.cycle,
        trend=_by_series(structure.trend, "--trend") or "auto",
        heavy_tails="auto" if structure.heavy_tails is None else structure.heavy_tails,
        level=structure.level,
        smoothness=structure.smoothness,
        seasonal=structure.seasonal if structure.seasons is None else structure.seasons,
        calendar=bool(structure.calendar),
        outliers=_events(structure.outliers),
        breaks=_events(structure.breaks),
        aggregate={found[1]: found[2] or found[3] or "mean" for found in spans if found} or None,
    )


def _by_series(items: Sequence[str] | None, flag: str) -> str | dict[object, str] | None:
    """One value for all series, or ``SERIES=VALUE`` for some."""
    entries = [
        part for item in items or () for part in (listed([item]) if item.count("=") > 1 else [item])
    ]
    pairs = [entry.rpartition("=") for entry in entries]
    if len(entries) == 1 and not pairs[0][1]:
        return entries[0]
    found: dict[object, str] = {name: value for name, _, value in pairs}
    if "" in found or len(found) < len(pairs):
        raise OptionError(f"{flag} takes one value for all series, or SERIES=VALUE once for each.")
    return found or None


def _events(items: Sequence[str] | None) -> object:
    """A series follows its date after a colon; a date may have one too, as in 2020:1."""
    if not items:
        return None
    if len(items) == 1 and (word := items[0].lower()) in ("auto", "none", "false", "off"):
        return word == "auto" and word
    entries = [
        part
        for item in items
        for part in re.split(r",\s*(?=\d+(?:[-/QMH][\w/-]*)?(?:[:,]|$))", item)
    ]
    pairs = [
        re.fullmatch(r"([^:]*(?::\d\d?)?):(?!\d\d?$)(.+)", entry, re.DOTALL) for entry in entries
    ]
    return [pair.groups() if pair else entry for pair, entry in zip(pairs, entries, strict=True)]
