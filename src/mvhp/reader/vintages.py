"""Releases of the same series: a column for each, a row for each change of a value, or a file for
each."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from mvhp.core.arrays import Array, Mask
from mvhp.dates import lookup, spelling, timeline
from mvhp.dates.calendar import Timeline
from mvhp.errors import DataError, listing
from mvhp.reader import joining, pipeline, records
from mvhp.reader.assembly import Reading, chosen_among
from mvhp.reader.numbers import EMPTY, NUMBER, TEXT
from mvhp.reader.options import Log, Options

Releases = dict[pd.Period, Reading]

# ALFRED's GDPC1_20200130, and the Philadelphia Fed's ROUTPUT96Q1 and IPT96M2.
_TITLE = re.compile(
    r"(?P<name>.*?[A-Za-z].*?)(?:_(?P<day>(?:19|20)\d{6})|(?P<year>\d\d)(?P<part>Q[1-4]|M\d\d?))"
)
_YEAR = r"(?<!\d)(?P<year>(?:19|20)\d\d)"
_IN_FILE_NAMES = [
    re.compile(pattern + r"(?!\d)", re.IGNORECASE)
    for pattern in (
        _YEAR + r"[-_. ]?Q(?P<quarter>[1-4])",
        _YEAR + r"[-_. ]?M?(?P<month>\d\d)(?:[-_.]?(?P<day>\d\d))?",
        _YEAR + r"(?:[-_. ]?M|[-_.])(?P<month>\d)(?:[-_.](?P<day>\d\d?))?",
        r"Q(?P<quarter>[1-4])[-_. ]?" + _YEAR,
    )
]
_COUNTER = re.compile(r"column [A-Z]+|unnamed:_0|index|row|rownames")  # titles of row numbers
_FROM = re.compile(r"realtime_start(_date)?|vintage(_date)?|release(_date)?")


def read(sources: Sequence[tuple[str, pipeline.Source]], options: Options, log: Log) -> Releases:
    """Oldest first. Each release has, of every source, the latest that was out by then."""
    own = replace(options, to=None, columns=None, shared=True)
    each = {}
    for name, source in sources:
        with pipeline.naming(name):
            each[name] = _of_source(source, own, log)
    by_release = Releases()
    notices = dict[str, None]()
    for release in sorted({key for releases in each.values() for key in releases}, key=_last_day):
        out = {
            name: [r for key, r in releases.items() if _last_day(key) <= _last_day(release)]
            for name, releases in each.items()
        }
        if all(out.values()):
            whole = joining.joined({name: known[-1] for name, known in out.items()}, options.to)
            names = [*whole.names, *sorted({*log.offered} - {*whole.names})]
            kept = [k for k in chosen_among(names, options) if k < len(whole.names)]
            by_release[release] = replace(
                whole, values=whole.values[:, kept], names=[whole.names[k] for k in kept]
            )
            notices |= dict.fromkeys(n.partition(" Incomplete")[0] for n in whole.log.notices)
    log.notices += notices
    return by_release


def is_of_releases(source: pipeline.Source, options: Options) -> bool:
    if _is_folder(source):
        return True
    grid = max(pipeline.grids(source, options, Log()), key=lambda each: each.codes.size)
    for row in range(min(len(grid.codes), 12)):
        titles = [grid.text(row, k) for k in range(grid.codes.shape[1])]
        named = [match["name"] for title in titles if (match := _TITLE.fullmatch(title))]
        if len(named) >= max(len(titles) - 1, 2) and len(set(named)) < len(named):
            return True
        starts = [
            k for k, title in enumerate(titles) if _FROM.fullmatch(title.lower().replace(" ", "_"))
        ]
        if starts:
            return len(set(grid.codes[row + 1 :, starts[0]].tolist()) - {0}) > 1
    return False


def _of_source(source: pipeline.Source, options: Options, log: Log) -> Releases:
    if not is_of_releases(source, options):
        raise DataError(
            "Found no releases. Give a column for each (GDPC1_20200130 or ROUTPUT96Q1), a column "
            "realtime_start beside the dates and values, or a folder of files with dates in their "
            "names."
        )
    by_release = Releases()
    titles = dict[int, str]()
    for title, release, reading in (
        _of_folder(Path(str(source)), options, log)
        if _is_folder(source)
        else _of_file(source, options, log)
    ):
        if np.isnan(reading.values).all():
            log.notices.append(f"Left out the release {title}: it has no data.")
            continue
        day = _last_day(release)
        if day in titles:
            raise DataError(
                f"Two releases, {titles[day]} and {title}, have the date {release}. Keep one."
            )
        titles[day] = title
        by_release[release] = reading.with_at_least(1)
    if not by_release:
        raise DataError("No release has any data. Check that this is the right file.")
    return dict(sorted(by_release.items(), key=lambda pair: _last_day(pair[0])))


Found = Iterator[tuple[str, pd.Period, Reading]]


def _of_folder(folder: Path, options: Options, log: Log) -> Found:
    for path in sorted(
        each
        for each in folder.expanduser().iterdir()
        if each.is_file() and each.name[0] not in ".~"
    ):
        date = _date_in(path.stem)
        if not date:
            raise DataError(
                f"The name of {path.name} holds no date of release, such as 2020-04. Rename it, or "
                "move it out."
            )
        reading = pipeline.read_all([(path.name, path)], options)
        log.offered += {*reading.log.offered} - {*log.offered}
        yield path.name, _period(date, path.name), reading


def _date_in(name: str) -> str | None:
    """Return the date in a file's name, such as FRED-QD_2019m1 or WEOApr2020."""
    for pattern in _IN_FILE_NAMES:
        match = pattern.search(name)
        if match:
            year, quarter, month, day = map(
                match.groupdict().get, ("year", "quarter", "month", "day")
            )
            if quarter:
                return f"{year}Q{quarter}"
            return "-".join(part.zfill(2) for part in (year, month, day) if part)
    year_match = re.search(_YEAR + r"(?!\d)", name)
    parts = map(spelling.parse_part, re.findall("[A-Z]?[a-z]{2,}|[A-Z]{3,}(?![a-z])", name))
    months = [part[1] for part in parts if part and part[0] == "M"]
    return f"{year_match[0]}-{months[0]:02}" if year_match and len(months) == 1 else None


def _of_file(source: pipeline.Source, options: Options, log: Log) -> Found:
    table = _without_other_columns(records.read(source, options, Log()), log)
    labels = table.dates()
    dates, kept = timeline.resolve(timeline.from_labels(labels), options.freq)
    if not kept.all():
        raise DataError(
            f"{labels[kept.argmin()]!r} is no period like the others. Correct it, or delete that "
            "row."
        )
    whole = Timeline(dates.calendar, dates.at(np.arange(dates.length)))
    start = next((title for title in table.columns if _FROM.fullmatch(title)), None)
    columns = _by_rows(table, start, dates) if start else _by_columns(table, dates)
    for (title, release), values in columns.items():
        yield (
            title,
            release,
            Reading(np.column_stack([*values.values()]), [*values], whole, False, Log()),
        )
    log.notices += table.log.notices


def _without_other_columns(table: records.Records, log: Log) -> records.Records:
    """Leave out the columns that are excluded, and row numbers."""
    excluded = {
        name.casefold() for each in table.options.exclude for name in (each, *each.split(","))
    }
    kept = {}
    for title, column in table.columns.items():
        numbers = table.grid.numbers(table.rows, column)
        are_row_numbers = (numbers % 1 == 0).all() and len(np.unique(numbers)) == len(numbers)
        if title != "date" and table.title(title).casefold() in excluded:
            log.offered.append(table.title(title))
        elif not (_COUNTER.fullmatch(title) and are_row_numbers):
            kept[title] = column
    return table._replace(columns=kept)


Columns = dict[tuple[str, pd.Period], dict[str, Array]]


class _Column(NamedTuple):
    """One release of one series."""

    release: pd.Period
    title: str
    name: str
    values: Array
    is_blank: Mask  # An empty cell, unlike a mark for a missing value, may mean "as before".


def _carry_unchanged(releases: list[_Column]) -> bool:
    """Fill the empty cells in place, if the releases list only what changed; and say if they do.

    Such releases never repeat a value. They leave out most earlier ones, or some later ones.
    """
    carried = [releases[0].values]
    is_sparse = False
    for release in releases[1:]:
        before = carried[-1]
        if (release.values == before).any():
            return False
        left_out = release.is_blank & ~np.isnan(before)
        has_begun = np.logical_or.accumulate(~np.isnan(release.values))
        is_sparse |= bool((left_out & has_begun).any())
        is_sparse |= bool(has_begun.any() and 2 * left_out.sum() > (~np.isnan(before)).sum())
        carried.append(np.where(left_out, before, release.values))
    for release, values in zip(releases, carried, strict=True) if is_sparse else ():
        release.values[:] = values
    return is_sparse


def _by_columns(table: records.Records, dates: Timeline) -> Columns:
    """A series that a release does not revise keeps its earlier values there."""
    titles = [title for title in table.columns if title != "date"]
    dated = []
    for title, values in table.numbers(*titles).items():
        written = table.title(title)
        match = _TITLE.fullmatch(written)
        if not match:
            raise DataError(f"The column {written!r} names no release. Rename or delete it.")
        year = match["year"] and int(match["year"]) + (1900 if match["year"] >= "50" else 2000)
        release = _period(match["day"] or f"{year}{match['part']}".replace("M", "-"), written)
        is_blank = table.grid.kinds[table.rows, table.columns[title]] == EMPTY
        laid = _laid(dates, np.array(values), slice(None))
        blank = _laid(dates, is_blank, slice(None)) != 0
        dated.append(_Column(release, written, match["name"], laid, blank))
    dated.sort(key=lambda column: _last_day(column.release))
    names = dict.fromkeys(column.name for column in dated)
    for name in names:
        if _carry_unchanged([column for column in dated if column.name == name]):
            table.log.notices.append(
                f"The releases of {name!r} seem to list only new and revised values, so an empty "
                "cell keeps the value before it. Write NA where a value was withdrawn."
            )

    columns = Columns()
    latest = dict[str, Array]()
    for release, written, name, laid, _ in dated:
        latest[name] = laid
        if len(latest) == len(names):
            columns[written if len(names) == 1 else str(release), release] = dict(
                sorted(latest.items())
            )
    return columns


def _by_rows(table: records.Records, start: str, dates: Timeline) -> Columns:
    """A value holds from its start until a later one replaces it, or until its own end."""
    end = next((title for title in table.columns if title.startswith("realtime_end")), "")
    label = next((title for title in table.columns if spelling.is_label_title(title)), "")
    titles = [title for title in table.columns if title not in ("date", start, end, label)]
    kinds = {title: table.grid.kinds[table.rows, table.columns[title]] for title in titles}
    words = [t for t in titles if (kinds[t] == TEXT).any() and not (kinds[t] == NUMBER).any()]
    titles = [title for title in titles if title not in words]
    table.note_unused(table.columns.keys() - words)
    if not titles:
        raise DataError("Found no column of values beside the dates and the releases.")
    texts = lookup.in_iso(table.texts(start), table.options.dayfirst)
    releases = {text: _period(text, text) for text in dict.fromkeys(texts)}
    starts = np.array([_last_day(releases[text]) for text in texts])
    labels = np.array(table.texts(label))
    last_days = {text: (lookup.days_of(text) or (0, np.inf))[1] for text in set(table.texts(end))}
    ends = np.array([last_days[text] for text in table.texts(end)])
    again = pd.MultiIndex.from_arrays([labels, starts, dates.ordinals]).duplicated()
    if again.any():
        row = int(again.argmax())
        raise DataError(
            f"The release {texts[row]} has two values for {table.texts('date')[row]}. Keep one."
        )
    order = np.argsort(starts, kind="stable")
    values = table.numbers(*titles)
    series = {
        " / ".join(filter(None, [own, table.title(title) * (not own or len(titles) > 1)])): (
            np.array(values[title]),
            labels == own,
        )
        for own in dict.fromkeys(labels.tolist())
        for title in titles
    }
    by_release = Columns()
    for text, release in releases.items():
        out = (starts <= _last_day(release)) & (ends >= _last_day(release))
        by_release[text, release] = {
            name: _laid(dates, v, order[(out & own)[order]]) for name, (v, own) in series.items()
        }
    return by_release


def _laid(dates: Timeline, values: Array, rows: np.ndarray | slice) -> Array:
    """Of several rows for one date, the last counts."""
    laid = np.full(dates.length, np.nan)
    laid[dates.positions[rows]] = values[rows]
    return laid


def _period(text: str, whose: str) -> pd.Period:
    days = lookup.days_of(text)
    if days is None or days[1] - days[0] > 92:
        raise DataError(
            f"The release {listing([whose])} has no clear date. Write it like 2020-04-29."
        )
    freq = "D" if days[0] == days[1] else "M" if days[1] - days[0] < 31 else "Q"
    return pd.Period(ordinal=days[0], freq="D").asfreq(freq)


def _last_day(release: pd.Period) -> int:
    return int(release.asfreq("D", "end").ordinal)


def _is_folder(source: pipeline.Source) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).expanduser().is_dir()
