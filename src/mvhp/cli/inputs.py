"""The commands' input: flags to the reader's options, and what the reader saw."""

import hashlib
import json
import os
import shlex
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mvhp.cli.options import Input
from mvhp.cli.terminal import say, tell
from mvhp.dates import lookup
from mvhp.errors import DataError, OptionError, plural
from mvhp.files import run_record, writer
from mvhp.files.run_record import Record
from mvhp.reader import pipeline, vintages, web
from mvhp.reader.assembly import Reading
from mvhp.reader.options import Log, Options
from mvhp.reader.vintages import Releases
from mvhp.report.page.document import Run
from mvhp.report.words import printable


class Source(NamedTuple):
    """The bytes of some files by name, read once, as standard input allows no more."""

    files: list[tuple[str, bytes]]
    flags: Input
    options: Options
    recorded: pd.DataFrame | None = None  # the data as a run read it, where its files are gone

    @classmethod
    def of_record(cls, record: Record) -> "Source":
        """Return the data that a run's folder holds."""
        data = record.frame()
        file = (str(record.folder / run_record.DATA), record.files[run_record.DATA])
        return cls([file], Input(), Options(), data)

    @classmethod
    def open(
        cls, files: Sequence[str], flags: Input, folders: bool = False, **more: Any
    ) -> "Source":
        """``more`` are options of the reader that have no flag."""
        wanted = replace(options(flags), **more)  # A wrong flag is the first thing to report.
        loaded = []
        for file in files:
            with pipeline.naming(file):
                is_folder = folders and not web.is_address(file) and Path(file).is_dir()
                loaded.append((web.public(file), b"" if is_folder else pipeline.load(file)))
        return cls(loaded, flags, wanted)

    @property
    def names(self) -> list[str]:
        return [name for name, _ in self.files]

    @property
    def title(self) -> str:
        names = ", ".join(
            "standard input" if name == "-" else Path(name).name for name in self.names
        )
        return names + "".join(f", {each.replace('=', ' ', 1)}" for each in self.flags.where or ())

    def read(self) -> Reading:
        reading = pipeline.read_all(self.files, self.options)
        with pipeline.naming(", ".join(self.names)):
            reading = self._cropped(reading)
        for notice in reading.log.notices:
            tell(f"Note: {notice}")
        return reading

    def frame(self) -> pd.DataFrame:
        return frame(self.read())

    def hashes(self, others: Iterable[str | None]) -> dict[str, str]:
        """Return the SHA-256 of each input by its name, with those of the others that are files."""
        contents = dict(self.files)
        for name in filter(None, others):
            if is_file(name):
                contents[name] = writer.resolved(name).read_bytes()
        return {name: hashlib.sha256(data).hexdigest() for name, data in contents.items()}

    def releases(self) -> Releases | None:
        """Where the files hold the data as it stood at many dates."""
        sources = [(name, data or name) for name, data in self.files]
        by_file = []
        for name, source in sources:
            with pipeline.naming(name):
                by_file.append(vintages.is_of_releases(source, self.options))
        if not any(by_file):
            return None
        log = Log()
        releases = vintages.read(sources, self.options, log)
        for release, reading in list(releases.items()):
            try:
                releases[release] = self._cropped(reading)
            except DataError:  # It ends before --start.
                del releases[release]
        if not releases:
            raise DataError("No release has a period between --start and --end. Check them.")
        first, *_, last = [*releases] * 2
        for notice in (
            f"Read {plural(len(releases), 'release')}, {first} to {last}. Each estimate uses only "
            "its own.",
            *log.notices,
        ):
            tell(f"Note: {notice}")
        return releases

    def groups(self, by: str) -> dict[str, Reading | DataError]:
        if len(self.files) > 1:
            raise OptionError("--by takes one file. Put the groups' series in one table.")
        with pipeline.naming(self.names[0]):
            groups = pipeline.read_groups(self.files[0][1], self.options, by)
        for name, reading in groups.items():
            try:
                groups[name] = self._cropped(reading) if isinstance(reading, Reading) else reading
            except DataError as error:
                groups[name] = error
        return groups

    def run(self, log: Log, hashes: Mapping[str, str], part: str = "") -> Run:
        """Return the record of this call for the report."""
        names = ["standard input" if name == "-" else Path(name).name for name in hashes]
        sizes = [f", {len(data):,} bytes" for _, data in self.files]
        facts = {
            "input": "; ".join(map("".join, zip_longest(names, sizes[: len(names)], fillvalue=""))),
            "SHA-256 of the input": "; ".join(hashes.values()),
            "read as": "; ".join(f"{key}: {value}" for key, value in log.facts.items()),
        }
        title = self.title + f": {part}" * bool(part)
        return Run(title, shlex.join(["mvhp", *map(web.public, sys.argv[1:])]), facts, log.notices)

    def _cropped(self, reading: Reading) -> Reading:
        start, end = (
            date and lookup.in_iso([date], self.flags.dayfirst)[0]
            for date in (self.flags.start, self.flags.end)
        )
        return reading.between(start, end).with_at_least(self.flags.min_obs)


def is_file(name: str) -> bool:
    """Return whether a name is that of a regular file, which can be read again."""
    return os.path.isfile(writer.resolved(name))  # noqa: PTH113  (Path's raises on a long name)


def frame(reading: Reading) -> pd.DataFrame:
    """Rows without dates keep their numbers in the file, counted from 1."""
    table = reading.frame()
    if reading.counted:
        table.index = reading.dates.calendar.index(reading.dates.ordinals + 1)
    return table


def inspect(files: Sequence[str], flags: Input, as_json: bool) -> None:
    reading = Source.open(files, flags).read()
    calendar, ordinals = reading.dates
    dates = calendar.labels(ordinals + reading.counted)
    series = []
    for name, values in zip(reading.names, reading.values.T, strict=True):
        seen = np.flatnonzero(~np.isnan(values))
        extent = {"name": name, "first": dates[seen[0]], "last": dates[seen[-1]]}
        counts = {"values": len(seen), "gaps": int(seen[-1] - seen[0]) + 1 - len(seen)}
        series.append(extent | counts | {"latest": float(values[seen[-1]])})
    periods = f"{plural(len(dates), calendar.noun)}, {dates[0]} to {dates[-1]}"
    facts = reading.log.facts | {"frequency": calendar.name, "periods": periods}
    if as_json:
        passed_over = {"skipped": reading.log.skipped, "notices": reading.log.notices}
        say(json.dumps(facts | passed_over | {"series": series}, indent=1))
        return
    lines = [
        *facts.items(),
        ("series", len(series)),
        *(("skipped", s) for s in reading.log.skipped),
    ]
    for key, value in lines:
        say(printable(f"{key:<13} {value}"))
    row = "{first:<11} {last:<11} {values:>7} {gaps:>7} {latest:>16}  {name}"
    say("\n" + row.format(**{key: key for key in series[0]} | {"gaps": "missing"}))
    for entry in series:
        say(printable(row.format(**entry | {"latest": f"{entry['latest']:.10g}"})))


def options(flags: Input) -> Options:
    where: dict[str, list[str]] = {}
    for condition in flags.where or ():
        title, equals, label = condition.partition("=")
        if not equals:
            raise OptionError(f"--where takes COLUMN=LABEL, such as geo=DE, not {condition!r}.")
        where.setdefault(title, []).append(label)
    return Options(
        flags.sheet,
        False if flags.no_time else flags.time or None,
        flags.columns or None,
        flags.exclude or (),
        flags.value or None,
        where,
        flags.freq,
        flags.decimal,
        flags.dayfirst,
        flags.encoding,
        flags.to,
        flags.missing or (),
        flags.year_to_date or (),
    )
