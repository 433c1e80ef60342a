"""The reader from end to end: bytes, grids, the sheet with the data, its axis, its series."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import IO, TypeAlias

import numpy as np
import pandas as pd

from mvhp import limits
from mvhp.errors import DataError, OptionError, listing
from mvhp.reader import axis, containers, frames, joining, rows, running_totals, web
from mvhp.reader.assembly import NothingChosen, Reading, assemble, chosen_among
from mvhp.reader.axis import Axis
from mvhp.reader.grid import Grid
from mvhp.reader.numbers import NUMBER
from mvhp.reader.options import Log, Options
from mvhp.reader.table import Table, survey

Source: TypeAlias = str | os.PathLike[str] | bytes | IO[bytes] | IO[str] | pd.DataFrame


def read_all(sources: Sequence[tuple[str, Source]], options: Options) -> Reading:
    """Named sources, joined by date. The selection of series is among all of them."""
    if not sources:
        raise OptionError("Give at least one file.")
    readings = dict[str, Reading]()
    offered = list[str]()
    own = replace(options, shared=options.shared or len(sources) > 1)
    for name, source in sources:
        log = Log(offered=offered)
        with naming(name), suppress(*[NothingChosen] * own.shared):
            reading = assemble(_table(source, own, log), own, log)
            shown = web.public(name)
            readings[shown + " again" * (shown in readings)] = reading
    readings = running_totals.undone(readings, options.year_to_date)
    chosen = [offered[k] for k in chosen_among(offered, options)] if own.shared else []
    whole = joining.joined(readings, options.to, options.newest)
    if options.columns is None or set(chosen) != set(whole.names):
        return whole
    return replace(
        whole, values=whole.values[:, [whole.names.index(name) for name in chosen]], names=chosen
    )


def read_groups(source: Source, options: Options, by: str) -> dict[str, Reading | DataError]:
    """One panel for each label in the column ``by``, or the reason why it has none."""
    log = Log()
    with naming(source):
        table = _table(source, options, log)
        labels = table.labels(by)[1]
    where = {title.casefold(): wanted for title, wanted in options.where.items()}
    groups: dict[str, Reading | DataError] = {}
    for label in where.get(by.casefold()) or labels:
        try:
            own = replace(options, where={**where, by.casefold(): [label]})
            readings = {label: assemble(table, own, log.copy())}
            readings = running_totals.undone(readings, options.year_to_date)
            groups[label] = joining.joined(readings, options.to)
        except DataError as error:
            groups[label] = error
    return groups


def load(source: Source) -> bytes:
    """The bytes of a path, of a URL, of ``-`` for standard input, or of an open file."""
    if isinstance(source, bytes):
        data: bytes | str = source
    elif isinstance(source, str) and source == "-":
        data = _drained(sys.stdin.buffer)
    elif isinstance(source, str) and web.is_address(source):
        data = web.fetch(source)
    elif isinstance(source, str | os.PathLike):
        try:
            with Path(os.path.expanduser(source)).open("rb") as file:  # noqa: PTH111
                size = os.fstat(file.fileno()).st_size
                limits.check_bytes(size)
                data = file.read() if size else _drained(file)
        except OSError as error:
            raise DataError(f"Cannot read the file: {error.strerror}. Check the path.") from error
    elif hasattr(source, "read"):
        data = source.read()
    else:
        raise DataError(
            f"Give a path, bytes, an open file or a frame, not a {type(source).__name__}."
        )
    limits.check_bytes(len(data))
    return data.encode() if isinstance(data, str) else data


def _drained(stream: IO[bytes]) -> bytes:
    """A stream of unknown length, up to the limit."""
    data = bytearray()
    while piece := stream.read(2**24):
        limits.check_bytes(len(data) + len(piece))
        data += piece
    return bytes(data)


@contextmanager
def naming(source: Source) -> Iterator[None]:
    """Put the path before any error about the file."""
    try:
        yield
    except DataError as error:
        if isinstance(source, str | os.PathLike) and source not in ("-", ""):
            raise DataError(f"{web.public(os.fspath(source))}: {error}") from error.__cause__
        raise


def grids(source: Source, options: Options, log: Log) -> list[Grid]:
    frame = frames.as_pandas(source)
    sheets = containers.grids(load(source), options, log) if frame is None else [frames.grid(frame)]
    sheets = [grid.with_missing(options.missing) for grid in sheets] if options.missing else sheets
    return [grid.with_truth_values() for grid in sheets] if options.dummies else sheets


def _table(source: Source, options: Options, log: Log) -> Table:
    grid, time_axis = _data_sheet(grids(source, options, log), options, log)
    if grid.name:
        log.facts["sheet"] = grid.name
    if time_axis is None:
        return survey(rows.undated(grid, options, log), log)
    return survey(rows.dated(time_axis, log, is_named=len(options.time or ()) > 1), log)


def _data_sheet(grids: list[Grid], options: Options, log: Log) -> tuple[Grid, Axis | None]:
    """The first sheet with dates and at least half as many numbers as any other such."""
    sheets = []
    failures = []
    for grid in grids:
        try:
            sheets.append((grid, axis.find(grid, options)))
        except DataError as error:  # The column that time= names may be on another sheet.
            failures.append(error)
    if not sheets:
        raise failures[0] if failures else DataError("The workbook has no sheet. Save it again.")
    if len(grids) == 1:
        return sheets[0]
    sizes = np.array([(grid.kinds == NUMBER).sum() for grid, _ in sheets])
    dated = np.array([time_axis is not None for _, time_axis in sheets])
    counted = sizes * dated if dated.any() else sizes
    chosen = sheets[int((2 * counted >= counted.max()).argmax())]
    names = [grid.name for (grid, _), size in zip(sheets, sizes, strict=True) if size > 5]
    others = [name for name in names if name != chosen[0].name]
    if others:
        log.notices.append(
            f"Read the sheet {chosen[0].name!r}. There is also data in {listing(others)}: choose "
            "with sheet= (--sheet)."
        )
    return chosen
