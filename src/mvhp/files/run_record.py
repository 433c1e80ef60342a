"""The files from which a later run restores an earlier one: its data, and what its model omits."""

import hashlib
import io
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from mvhp.errors import DataError
from mvhp.estimators.estimate import Estimate
from mvhp.files import model_file, writer
from mvhp.panel.panel import Panel
from mvhp.results import application, fitting
from mvhp.results.analysis import Analysis
from mvhp.results.answers import Factors
from mvhp.specification.questions import Asked

FORMAT = "mvhp-record"
VERSION = 1
RECORD = "record.json"
MODEL = "model.json"
DATA = "data_as_read.csv"
REGRESSORS = "regressors_as_read.csv"
_OF_ESTIMATE = (
    "method",
    "converged",
    "ranks",
    "reason",
    "imposed",
    "smoothness",
    "parameter_count",
)


def written(
    data: pd.DataFrame,
    regressors: pd.DataFrame | None = None,
    analysis: Analysis | None = None,
    flags: Mapping[str, Any] = {},
) -> dict[str, Callable[[], bytes]]:
    """Return what makes each file. ``flags`` are those that chose the model."""
    frames = {DATA: data} if regressors is None else {DATA: data, REGRESSORS: regressors}
    tables: dict[str, bytes] = {}

    def table(name: str) -> bytes:
        if name not in tables:
            frame = frames[name]
            dated = frame.set_axis(frame.index.astype(str).rename(frame.index.name or "period"))
            tables[name] = writer.as_csv(dated.reset_index(allow_duplicates=True))
        return tables[name]

    def record() -> bytes:
        content: dict[str, Any] = {"format": FORMAT, "version": VERSION}
        content["tables"] = {name: _labels(frames[name], table(name)) for name in frames}
        if analysis:
            content |= {"flags": flags, **_of_analysis(analysis)}
        return (json.dumps(content) + "\n").encode()

    files: dict[str, Callable[[], bytes]] = {DATA: lambda: table(DATA), RECORD: record}
    if regressors is not None:
        files[REGRESSORS] = lambda: table(REGRESSORS)
    return files


@dataclass(frozen=True, eq=False)
class Record:
    """A folder's files as bytes, so that the folder itself may be written over."""

    folder: Path
    files: Mapping[str, bytes]

    @classmethod
    def read(cls, folder: Path) -> Self:
        """Return the record in a folder."""
        paths = (folder / name for name in (RECORD, DATA, MODEL, REGRESSORS))
        try:
            return cls(folder, {path.name: path.read_bytes() for path in paths if path.exists()})
        except OSError as error:
            raise DataError(f"Cannot read {error.filename}: {error.strerror}.") from None

    @property
    def flags(self) -> dict[str, Any]:
        """The flags that chose the model."""
        if "flags" not in self._content:
            raise DataError(f"{self.folder} holds no fitted model to update. Run it afresh.")
        return self._content["flags"]

    def frame(self, name: str = DATA) -> pd.DataFrame:
        """Return a table exactly as it was read."""
        labels = self._content["tables"][name]
        table = self._file(name)
        if _digest(table) != labels["sha256"]:
            raise DataError(
                f"{self.folder / name} has been changed since that run. Restore it, or run that "
                "again with --config."
            )
        values = pd.read_csv(io.BytesIO(table), index_col=0, float_precision="round_trip")
        frame = pd.DataFrame(values.to_numpy(float), _index(labels), labels["names"])
        if labels["slower"]:
            frame.attrs["aggregate"] = labels["slower"]
        return frame

    def analysis(self, asked: Asked) -> Analysis:
        """Return the run's analysis, given what was asked of it."""
        content = self._content
        regressors = self.frame(REGRESSORS) if REGRESSORS in content["tables"] else None
        model = model_file.loads(self._file(MODEL))
        given = application.applied(model, Panel.of(self.frame()), None, regressors)
        try:
            held = content["held_factors"]
            given = replace(
                given,
                panel=replace(given.panel, log_reasons=content["log_reasons"]),
                origin=model.origin if content["is_of_other_data"] else None,
                held_factors=held and Factors._make(np.array(held, float)),
            )
            estimate = Estimate(parts=given.parts, **content["estimate"])
            set_aside = content["set_aside"]
        except (KeyError, TypeError, ValueError):
            raise self._damaged() from None
        options = replace(asked.options, regressors=regressors)
        return fitting.recalled(given, asked._replace(options=options), estimate, set_aside)

    @cached_property
    def _content(self) -> dict[str, Any]:
        data = self._file(RECORD)
        try:
            content = json.loads(data)
            is_whole = content["format"] == FORMAT and DATA in content["tables"]
            is_newer = content["version"] > VERSION
        except (ValueError, KeyError, TypeError):
            is_whole = False
        if not is_whole:
            raise self._damaged()
        if is_newer:
            raise DataError(f"{self.folder} was written by a newer mvhp. Upgrade mvhp.")
        return content

    def _file(self, name: str) -> bytes:
        if name not in self.files:
            raise DataError(
                f"{self.folder} has no {name}, so it is no whole record of a run. Run that again "
                "with -o FOLDER, and keep all its files."
            )
        return self.files[name]

    def _damaged(self) -> DataError:
        return DataError(f"{self.folder / RECORD} is damaged. Run that again with --config.")


def _of_analysis(analysis: Analysis) -> dict[str, Any]:
    held = None
    if analysis.held_factors:
        factors = np.array(analysis.held_factors)
        held = np.where(np.isnan(factors), np.array(None), factors).tolist()
    estimate = {name: getattr(analysis.estimate, name) for name in _OF_ESTIMATE}
    return {
        "estimate": json.loads(json.dumps(estimate, default=lambda scalar: scalar.item())),
        "log_reasons": dict(analysis.panel.log_reasons),
        "set_aside": dict(analysis.specification.set_aside),
        "is_of_other_data": analysis.origin is not None,
        "held_factors": held,
    }


def _labels(frame: pd.DataFrame, table: bytes) -> dict[str, Any]:
    """Return what the text of a table does not say exactly."""
    index = frame.index
    ordinals = index.to_numpy() if index.dtype.kind == "i" else index.asi8
    return {
        "sha256": _digest(table),
        "names": list(frame.columns),
        "slower": frame.attrs.get("aggregate", {}),
        "index": {"name": index.name, "type": str(index.dtype), "ordinals": ordinals.tolist()},
    }


def _index(labels: Mapping[str, Any]) -> pd.Index:
    index = labels["index"]
    ordinals = np.array(index["ordinals"], np.int64)
    kind = pd.api.types.pandas_dtype(index["type"])
    if isinstance(kind, pd.PeriodDtype):
        return pd.PeriodIndex.from_ordinals(ordinals, freq=kind.freq, name=index["name"])
    return pd.Index(ordinals.astype(kind), name=index["name"])


def _digest(table: bytes) -> str:
    """Return the hash, whatever line ends version control has given the file."""
    return hashlib.sha256(table.replace(b"\r\n", b"\n")).hexdigest()
