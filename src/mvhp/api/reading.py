"""Read a file into a panel."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import pandas as pd

from mvhp.errors import DataWarning
from mvhp.reader import pipeline, vintages
from mvhp.reader.options import Log, Options
from mvhp.specification import arguments

Names = str | Iterable[Any]


def read(
    source: pipeline.Source | Sequence[pipeline.Source],
    *,
    to: str | None = None,
    sheet: str | int | None = None,
    time: Names | Literal[False] | None = None,
    columns: Names | None = None,
    exclude: Names = (),
    value: Names | None = None,
    where: Mapping[str, Any] | None = None,
    freq: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    missing: object = (),
    year_to_date: Names = (),
) -> pd.DataFrame:
    """Read a table of time series as it was downloaded or saved.

    Every option overrides a guess; most files need none.

    Parameters
    ----------
    source : path, DataFrame, or a list of them
        A path, a URL, ``"-"`` for standard input, bytes or an open file: delimited text, xlsx, xls,
        ods, Stata, Parquet, JSON-stat or PC-Axis, compressed or not. Or a frame, in any layout that
        a file may have. Or a list of those, which are joined by date.
    to : str, optional
        The frequency to give; by default the slowest. Faster series are averaged over complete
        periods. A slower one is kept in the last period of each span, and `fit` takes it as a mean.
    sheet : str or int, optional
        A workbook's sheet, by name or counted from 0.
    time : str, list or False, optional
        The title of the column of periods, or of the year and month columns; False for none.
    columns, exclude : list of str, optional
        The series to keep, in that order, and to leave out.
    value : str or list, optional
        In a long table, the column or columns of values.
    where : dict, optional
        Keep only the rows with these labels, as in ``{"geo": ["DE", "FR"]}``.
    freq : str, optional
        ``"Y"``, ``"H"``, ``"Q"``, ``"M"``, ``"W"``, ``"B"`` or ``"D"``.
    decimal, dayfirst, encoding : str, bool and str, optional
        The decimal mark, whether 01/02/2020 is in February, and the text's encoding.
    missing : list, optional
        Further marks or codes for a missing value, such as ``-99.99``.
    year_to_date : list of str, optional
        The series that are running totals within each year, to turn into each period's own value.

    Returns
    -------
    pandas.DataFrame
        Floats, one column a series, on an unbroken PeriodIndex; NaN marks a missing value.

    Examples
    --------
    >>> import mvhp
    >>> mvhp.read(b"Quarter;Sales\\nQ2 2020;1.204,5\\nQ1 2020;987,0\\nQ3 2020;:\\nQ4 2020;1.300 p")
             Sales
    date
    2020Q1   987.0
    2020Q2  1204.5
    2020Q3     NaN
    2020Q4  1300.0
    """
    options = Options(
        sheet,
        time if time is None or time is False else _names(time),
        None if columns is None else _names(columns),
        _names(exclude),
        None if value is None else _names(value),
        {title: _names(labels) for title, labels in (where or {}).items()},
        freq,
        decimal,
        dayfirst,
        encoding,
        to,
        _names(missing),
        _names(year_to_date),
    )
    reading = pipeline.read_all(_named(source), options)
    arguments.warn(map(DataWarning, reading.log.notices))
    return reading.frame()


def read_vintages(
    source: pipeline.Source | Sequence[pipeline.Source],
    *,
    to: str | None = None,
    sheet: str | int | None = None,
    columns: Names | None = None,
    exclude: Names = (),
    freq: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    missing: object = (),
) -> dict[pd.Period, pd.DataFrame]:
    """Read the data as it stood at each release, for `backtest`.

    Parameters
    ----------
    source : path, DataFrame, or a list of them
        A workbook of the Philadelphia Fed's real-time data set, a wide or long file from ALFRED, or
        a folder of files with dates in their names. Or a list of those, which are joined: each
        release then has the latest of every source that was out by its date.
    to, sheet, columns, exclude, freq, decimal, dayfirst, encoding, missing
        As for `read`.

    Returns
    -------
    dict
        A panel for each release, oldest first.

    Examples
    --------
    >>> import mvhp
    >>> text = b"date,GDP_20200130,GDP_20200429\\n2019Q3,5,6\\n2019Q4,7,8\\n2020Q1,,9"
    >>> [(str(release), len(panel)) for release, panel in mvhp.read_vintages(text).items()]
    [('2020-01-30', 2), ('2020-04-29', 3)]
    """
    chosen = None if columns is None else _names(columns)
    options = Options(
        sheet,
        None,
        chosen,
        _names(exclude),
        None,
        {},
        freq,
        decimal,
        dayfirst,
        encoding,
        to,
        _names(missing),
    )
    log = Log()
    releases = vintages.read(_named(source), options, log)
    arguments.warn(map(DataWarning, log.notices))
    return {release: reading.frame() for release, reading in releases.items()}


def _named(
    source: pipeline.Source | Sequence[pipeline.Source],
) -> list[tuple[str, pipeline.Source]]:
    sources: list[Any] = list(source) if isinstance(source, list | tuple) else [source]
    return [
        (
            os.fspath(each)
            if isinstance(each, str | os.PathLike)
            else f"table {k + 1}" * (len(sources) > 1),
            each,
        )
        for k, each in enumerate(sources)
    ]


def _names(names: object) -> list[str]:
    if isinstance(names, Iterable) and not isinstance(names, str):
        return [str(name) for name in names]
    return [str(names)]
