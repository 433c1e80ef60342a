"""Whether a panel holds enough to filter, or to estimate a model from."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from mvhp.core.arrays import EPS, Array, Mask, bends, by_pattern
from mvhp.errors import DataError, DataWarning, listing, plural
from mvhp.estimators import identities
from mvhp.model.parts import Parts
from mvhp.model.sample import Sample
from mvhp.model.specification import shared_out
from mvhp.panel.panel import Panel
from mvhp.reader import running_totals

LEAST_TO_FILTER = 3
LEAST_TO_FIT = 5


def require_observations(panel: Panel, least: int, purpose: str, remedy: str = "") -> None:
    periods = len(panel.values)
    if periods < least:
        span = f" ({panel.label(0)} to {panel.label(periods - 1)})" * (periods > 1)
        raise DataError(
            f"Too few periods: {purpose} needs at least {least}, and the data has {periods}{span}. "
            f"Use a longer sample{remedy}."
        )
    if panel.is_complete:
        return
    counts = periods - np.isnan(panel.values).sum(axis=0)
    short = np.flatnonzero(counts < least)
    if len(short):
        has = "has" if len(short) == 1 else "have at most"
        raise DataError(
            f"Too few observations: {listing(panel.names[k] for k in short)} {has} "
            f"{counts[short].max()}, and {purpose} needs {least}. Leave such series out, as "
            f"panel.dropna(axis=1, thresh={least}) or --min-obs {least} does{remedy}."
        )


def require_overlap(panel: Panel, method: str) -> None:
    """A free covariance between two series needs periods in which both were observed."""
    if panel.is_complete:
        return
    seen = ~np.isnan(panel.values)
    shared = seen.T.astype(float) @ seen
    i, j = np.unravel_index(shared.argmin(), shared.shape)
    if shared[i, j] < LEAST_TO_FIT:
        raise DataError(
            f"{panel.names[i]!r} and {panel.names[j]!r} share {plural(int(shared[i, j]), 'period')}"
            f", and method={method!r} needs {LEAST_TO_FIT}. Leave one out, or use method='factor'."
        )


def require_variation(panel: Panel) -> None:
    """Refuse series that do not bend, and those whose variances floats cannot hold."""
    largest = _largest_bends(panel.values)
    flat = np.flatnonzero(largest == 0)
    if len(flat):
        raise DataError(
            f"Nothing to estimate in {listing(panel.names[k] for k in flat)}: constant or a "
            f"straight line from {panel.label(0)} to {panel.label(len(panel.values) - 1)}. "
            "Leave such series out (drop their columns, or --exclude)."
        )
    extreme = np.flatnonzero(np.abs(np.log10(largest)) > 60)
    if len(extreme):
        raise DataError(
            f"The values of {listing(panel.names[k] for k in extreme)} are too far from 1 in size "
            "(past 1e60 or 1e-60). Change their units."
        )


def require_positive(panel: Panel) -> None:
    """Refuse a panel whose adjusted series cannot be scaled to its yearly totals."""
    if not panel.calendar.unit:
        raise DataError(
            "Yearly totals need dates. Give the data its dates, or drop totals= (--totals)."
        )
    cells = np.argwhere((panel.values <= 0) & ~panel.logged)
    if len(cells):
        row, k = cells[0]
        raise DataError(
            "Yearly totals are kept by scaling, so they need positive values, and "
            f"{panel.names[k]!r} is {panel.values[row, k]:g} in {panel.label(row)}. Drop totals= "
            "(--totals), or leave that series out."
        )


def unfit(panel: Panel, least: int) -> dict[int, str]:
    """Why each series that no model can take is so."""
    y = panel.values
    counts = (~np.isnan(panel.values)).sum(axis=0)
    reasons = {
        int(k): f"too short: {plural(counts[k], 'value')}" for k in np.flatnonzero(counts < least)
    }
    others = np.flatnonzero(counts >= least)
    if len(others):
        for k in others[_largest_bends(y[:, others]) == 0].tolist():
            reasons[k] = (
                "constant" if np.nanmin(y[:, k]) == np.nanmax(y[:, k]) else "a straight line"
            )
    return dict(sorted(reasons.items()))


def require_independence(panel: Panel, method: str) -> None:
    """Refuse series of which one is a combination of others, give or take a straight line."""
    derived = identities.find(panel.values, exact=True)
    if derived:
        # With one identity, any of its series may go: name the last, which is most often the total.
        group = [derived[0].target, *derived[0].sources]
        first, *sources = (
            panel.names[k] for k in (sorted(group)[::-1] if len(derived) == 1 else group)
        )
        others = [panel.names[identity.target] for identity in derived[1:]]
        more = f" Others explain {listing(others, 30)} too." if others else ""
        raise DataError(
            f"The series are exactly collinear: {first!r} follows from {listing(sources, 12)}."
            f"{more} Leave out what others explain (--exclude), which method={method!r} needs; "
            "or use method='auto', which derives it."
        )


def fixed_parts(length: int, periods: tuple[float, ...]) -> Array:
    """Rows that span a line, and a fixed seasonal of each period."""
    t = np.arange(length)
    one = np.eye(1)
    unit = Parts.of(noise=one, slope=one, seasonal=one, waves=one, **shared_out(periods, length))
    waves = (np.cos(angle * t) + np.sin(angle * t) for angle in unit.unit_roots(0) if angle)
    return np.array([t**0, t / length, *waves])


def require_identified(
    panel: Panel,
    sample: Sample,
    names: Sequence[str],
    periods: tuple[float, ...],
    has_season: Mask,
    remedy: str = "Leave it out.",
) -> None:
    """Refuse an effect that the trend, the seasonal or others explain, and an unseen season."""
    if not (periods or len(sample.effects)):
        return
    with_seasons = fixed_parts(len(sample.y), periods)
    for k in range(len(panel.names)) if periods else np.unique(sample.effects.series):
        own = np.flatnonzero(sample.effects.series == k)
        fixed = with_seasons[: None if has_season[k] else 2]
        design = np.vstack([fixed, sample.effects.shapes[own]])
        design = sample.means(design, k)[:, sample.seen[:, k]].T
        design /= np.maximum(np.linalg.norm(design, axis=0), 1e-300)
        left = np.pad(np.abs(linalg.qr(design, mode="r")[0].diagonal()), (0, len(design.T)))
        at = int((left < 1e-9).argmax())
        if at >= len(design.T):
            continue
        if at < len(fixed):
            raise DataError(
                f"{panel.names[k]!r} is not observed in every season, so it has no seasonal of "
                f"{' and '.join(f'{each:g}' for each in periods)}. Leave it out, or drop seasonal= "
                "(--seasonal). If it has no Sundays, say, drop those rows."
            )
        titles = (
            ["the trend"] * 2
            + ["the seasonal"] * (len(fixed) - 2)
            + [repr(names[j]) for j in own.tolist()]
        )
        weights = np.abs(np.linalg.lstsq(design[:, :at], design[:, at])[0])
        causes = list(dict.fromkeys(titles[j] for j in np.flatnonzero(weights > 1e-6)))
        fault = f"collinear with {' and '.join(causes)}" if causes else "zero throughout"
        raise DataError(
            f"On the dates of {panel.names[k]!r}, {titles[at]} is {fault}, so its effect cannot be "
            f"estimated. {remedy}"
        )


def slower_series(panel: Panel, remedy: str, known: Sequence[int] = ()) -> list[DataWarning]:
    """Notice series that have a value only every few periods."""
    slower: dict[str, int] = {}
    for pattern, columns in () if panel.is_complete else by_pattern(~np.isnan(panel.values)):
        steps = np.diff(np.flatnonzero(pattern))
        if len(steps) > 3 and steps.min() > 1 and steps.min() >= 0.75 * np.median(steps):
            slower |= {panel.names[k]: int(np.median(steps)) for k in columns if k not in known}
    if not slower:
        return []
    (name, step), *_ = slower.items()
    others = f" The like goes for {listing(list(slower)[1:])}." if len(slower) > 1 else ""
    message = f"{name!r} has a value only every {step} {panel.calendar.noun}s.{others} "
    return [DataWarning(message + remedy.format(name=name))]


def _largest_bends(y: Array) -> Array:
    """Zero where they are only rounding."""
    largest = np.abs(np.diff(y, 2, axis=0)).max(axis=0)
    for k in np.flatnonzero(np.isnan(largest)):
        largest[k] = np.abs(bends(y[:, k : k + 1], ~np.isnan(y[:, k]))).max()
    return np.where(largest <= 64 * EPS * np.nanmax(np.abs(y), axis=0), 0, largest)


def year_to_date(panel: Panel) -> list[DataWarning]:
    """Warn of series that look like running totals within each year."""
    months = panel.calendar.months
    if not months:
        return []
    columns = zip(panel.names, panel.in_own_units(panel.values).T, strict=True)
    starts = {name: running_totals.first_position(y, 12 // months) for name, y in columns}
    names = [name for name, start in starts.items() if start is not None]
    if not names:
        return []
    return [
        DataWarning(
            f"The values of {listing(names)} look cumulated from the start of each year, so a "
            "change in one period hardly shows. If they are year-to-date figures, read them with "
            f"year_to_date=[{names[0]!r}] (--year-to-date)."
        )
    ]
