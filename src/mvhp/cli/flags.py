"""From flags to the library's arguments."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from mvhp.cli import side_files
from mvhp.cli.options import Estimation, Input, Logs, Structure
from mvhp.dates import lookup, spelling
from mvhp.errors import OptionError
from mvhp.panel import logs
from mvhp.panel.logs import Log
from mvhp.panel.names import position_of
from mvhp.specification import arguments, by_series, questions
from mvhp.specification.options import Options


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
    return [arguments.smoothing(each, None) for each in numbers([text or ""], "--lambda", 1600)]


def numbers(items: Sequence[str] | None, flag: str, example: float) -> list[float]:
    try:
        return list(map(float, listed(items)))
    except ValueError:
        raise OptionError(
            f"{flag} takes numbers, such as {example}, not {','.join(items or ())!r}."
        ) from None


def options(command: str, structure: Structure, estimation: Estimation, source: Input) -> Options:
    """Return the options that the flags give, over the command's defaults."""
    defaults = questions.DEFAULTS[command]
    if estimation.lamb and (estimation.se or estimation.bootstrap):
        raise OptionError(
            "Lambdas that you give have no standard errors. Drop --lambda, or --se and --bootstrap."
        )
    spans = [
        re.fullmatch(r"(.*?)(?:[=:](mean|sum|first|last)|=(.*))?", part, re.DOTALL)
        for item in structure.aggregate or ()
        for part in (listed([item]) if item.count("=") > 1 else [item])
    ]
    if len({match and match[1] for match in spans}) < len(spans):
        raise OptionError("--aggregate names a series twice. Give each once.")
    return Options(
        method=estimation.method,
        rank=estimation.rank,
        noise_rank=estimation.noise_rank,
        lamb=lambdas(estimation.lamb) or None,
        min_snr=estimation.min_snr,
        cycle=structure.lead or structure.cycle or defaults.get("cycle", False),
        trend=_by_series(structure.trend, "--trend") or "auto",
        heavy_tails="auto" if structure.heavy_tails is None else structure.heavy_tails,
        level=structure.level,
        smoothness=structure.smoothness,
        seasonal=numbers(structure.seasons, "--seasons", 12)
        or structure.seasonal
        or defaults.get("seasonal", False),
        holidays=_holidays(structure.holidays, source),
        calendar_regressors=listed(structure.calendar_regressors) or False,
        totals=structure.totals,
        indirect=_totals(structure.indirect) if structure.indirect else defaults.get("indirect"),
        temporary=_events(structure.temporary, source),
        calendar=defaults.get("calendar", False)
        if structure.calendar is None
        else structure.calendar,
        outliers=_events(structure.outliers, source),
        breaks=_events(structure.breaks, source),
        aggregate={match[1]: match[2] or match[3] or "mean" for match in spans if match} or None,
    )


def with_series(
    options: Options, series: Mapping[str, Mapping[str, Any]], names: Sequence[str]
) -> Options:
    """Return the options with what some series have for themselves laid over them."""
    own: dict[str, dict[str, Any]] = {}
    for name, table in series.items():
        known = names[position_of(name, names, "the table [series] of the settings")]
        for option, value in table.items():
            own.setdefault(option, {})[known] = value
    changed: dict[str, Any] = {}
    for option, values in own.items():
        shared = getattr(options, option)
        if option in by_series.EVENTS:
            changed[option] = [*(shared or ()), *by_series.dated(option, values)]
            continue
        if option == "log" and isinstance(shared, list):
            shared = dict(zip(names, logs.chosen(shared, names).tolist(), strict=True))
        if not isinstance(shared, Mapping):
            is_unset = shared is None or (option == "trend" and shared == "auto")
            shared = {} if is_unset else dict.fromkeys(names, shared)
        changed[option] = {**shared, **values}
    return replace(options, **changed)


def lags(items: Sequence[str] | None) -> dict[object, int]:
    given = _by_series(items, "--lags") or {}
    if isinstance(given, str) or not all(map(str.isdecimal, given.values())):
        raise OptionError("--lags takes SERIES=PERIODS, such as GDP=2.")
    return {name: int(count) for name, count in given.items()}


def date(text: str | None, source: Input) -> str | None:
    return text and lookup.in_iso([text], source.dayfirst)[0]


def _totals(items: Sequence[str]) -> str | bool | dict[object, dict[str, float]]:
    """Return "auto", False, or the weights of each ``TOTAL=PART+WEIGHT*PART``."""
    if list(items) in (["auto"], ["none"]):
        return items[0] == "auto" and "auto"
    totals: dict[object, dict[str, float]] = {}
    for item in items:
        total, equals, parts = item.partition("=")
        if not equals:
            raise OptionError(f"--indirect takes auto, none, or TOTAL=PART+PART, not {item!r}.")
        for term in parts.split("+" if "+" in parts else ","):
            weighted = re.fullmatch(r"\s*(-?\d*\.?\d+)\s*\*(.+)", term)
            name, weight = (weighted[2], float(weighted[1])) if weighted else (term, 1.0)
            totals.setdefault(total.strip(), {})[name.strip()] = weight
    return totals


def _holidays(items: Sequence[str] | None, source: Input) -> object:
    given = _by_series(items, "--holidays")
    if not isinstance(given, dict):
        return given and side_files.holidays(given, source)
    read = {each: side_files.holidays(each, source) for each in set(given.values())}
    return {name: read[each] for name, each in given.items()}


def _by_series(items: Sequence[str] | None, flag: str) -> str | dict[object, str] | None:
    """One value for all series, or ``SERIES=VALUE`` for some."""
    entries = [
        part for item in items or () for part in (listed([item]) if item.count("=") > 1 else [item])
    ]
    pairs = [entry.rpartition("=") for entry in entries]
    if len(entries) == 1 and not pairs[0][1]:
        return entries[0]
    by_name: dict[object, str] = {name: value for name, _, value in pairs}
    if "" in by_name or len(by_name) < len(pairs):
        raise OptionError(f"{flag} takes one value for all series, or SERIES=VALUE once for each.")
    return by_name or None


def _events(items: Sequence[str] | None, source: Input) -> object:
    """Dates, each perhaps with ``:SERIES``, and ``auto``. A date may have a colon too: 2020:1."""
    entries: list[str] = []
    for item in items or ():
        for k, part in enumerate(item.split(",")):  # A comma may also be in a series' name.
            head = _split(part.strip())[0]
            starts = not k or ":" not in entries[-1] or head.lower() == "auto" or _is_date(head)
            entries[len(entries) - (not starts) :] = [
                part.strip() if starts else f"{entries[-1]},{part}"
            ]
    if any(entry.lower() in ("none", "false", "off") for entry in entries):
        if len(entries) > 1:
            raise OptionError("none cannot stand beside other events. Drop one or the other.")
        return False
    pairs = [_split(entry) for entry in entries if entry]
    dates = lookup.in_iso(
        [when.lower() if when.lower() == "auto" else when for when, _ in pairs], source.dayfirst
    )
    return [
        (when, name) if name else when for when, (_, name) in zip(dates, pairs, strict=True)
    ] or None


def _split(entry: str) -> tuple[str, str]:
    """The longest date that ends at a colon, and the series after it."""
    ends = [len(entry), *(k for k in reversed(range(len(entry))) if entry[k] == ":")]
    end = next((k for k in ends if _is_date(entry[:k])), ends[-1])
    return entry[:end], entry[end + 1 :]


def _is_date(text: str) -> bool:
    # The reader would take what follows for a remark, a flag or the end of a range.
    if re.search(r": |(?<!\d{4}):\D", text):
        return False
    return text.isdecimal() or bool(spelling.parse(text) or lookup.days_of(text))
