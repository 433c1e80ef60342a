"""The commands' input: flags to the reader's options, and what the reader saw."""

import hashlib
import json
import shlex
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mvhp.cli.options import Input
from mvhp.errors import DataError, OptionError, plural
from mvhp.reader import pipeline
from mvhp.reader.assembly import Reading
from mvhp.reader.options import Options
from mvhp.report.page import Run
from mvhp.report.words import printable


class Source(NamedTuple):
    """A file's bytes, read once, as standard input allows no more."""

    name: str
    data: bytes
    flags: Input

    @classmethod
    def open(cls, file: str, flags: Input) -> "Source":
        _options(flags)  # A wrong flag is the first thing to report.
        with pipeline.naming(file):
            return cls(file, pipeline.load(file), flags)

    def read(self) -> Reading:
        with pipeline.naming(self.name):
            reading = self._cropped(pipeline.read(self.data, _options(self.flags)))
        for notice in reading.log.notices:
            tell(f"Note: {notice}")
        return reading

    def groups(self, by: str) -> dict[str, Reading | DataError]:
        with pipeline.naming(self.name):
            groups = pipeline.read_groups(self.data, _options(self.flags), by)
        for name, reading in groups.items():
            try:
                groups[name] = self._cropped(reading) if isinstance(reading, Reading) else reading
            except DataError as error:
                groups[name] = error
        return groups

    def run(self, reading: Reading, part: str = "") -> Run:
        """The record of this call for the report."""
        name = "standard input" if self.name == "-" else Path(self.name).name
        facts = {
            "input": f"{name}, {len(self.data):,} bytes",
            "SHA-256 of the input": hashlib.sha256(self.data).hexdigest(),
            "read as": "; ".join(f"{key}: {value}" for key, value in reading.log.facts.items()),
        }
        title = f"{name}: {part}" if part else name
        return Run(title, shlex.join(["mvhp", *sys.argv[1:]]), facts, reading.log.notices)

    def _cropped(self, reading: Reading) -> Reading:
        return reading.between(self.flags.start, self.flags.end).with_at_least(self.flags.min_obs)


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr)


def inspect(file: str, flags: Input, as_json: bool) -> None:
    reading = Source.open(file, flags).read()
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
        print(json.dumps(facts | passed_over | {"series": series}, indent=1))
        return
    lines = [
        *facts.items(),
        ("series", len(series)),
        *(("skipped", s) for s in reading.log.skipped),
    ]
    for key, value in lines:
        print(f"{key:<14}{printable(str(value))}")
    row = "{first:<11} {last:<11} {values:>7} {gaps:>5} {latest:>16}  {name}"
    print("\n" + row.format(**{key: key for key in series[0]}))
    for entry in series:
        print(printable(row.format(**entry | {"latest": f"{entry['latest']:.10g}"})))


def _options(flags: Input) -> Options:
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
    )
