"""What a command found, and its way to the terminal and, once all is ready, the disk."""

import json
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mvhp.cli import settings
from mvhp.cli.options import Output
from mvhp.cli.settings import Settings
from mvhp.cli.terminal import say, tell
from mvhp.core.arrays import Array
from mvhp.files import settings_file, writer
from mvhp.panel.panel import Panel
from mvhp.report.page.document import Changes, Page
from mvhp.report.page.overview import Newest
from mvhp.report.tables import tidy
from mvhp.report.text.summary import Summary, as_latex
from mvhp.specification import arguments

FORMATS = ("csv", "xlsx", "parquet")


@dataclass(frozen=True)
class Findings:
    panel: Panel
    summary: Summary
    series: Mapping[str, Array]
    ahead: Mapping[str, Array] = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    files: Mapping[str, Callable[[], bytes]] = field(default_factory=dict)
    more: Mapping[str, Summary] = field(default_factory=dict)
    marks: Mapping[str, np.ndarray] = field(default_factory=dict)  # text, for the tidy table alone
    newest: Callable[[], Newest] | None = None
    changes: Changes | None = None  # since the run that this one updates
    report: Callable[[], Page] | None = None

    @property
    def summaries(self) -> list[Summary]:
        changes = [self.changes.summary] if self.changes else []
        return [*changes, self.summary, *self.more.values()]

    @property
    def text(self) -> str:
        return "\n\n".join(self.summaries)

    def to_dict(self) -> dict[str, Any]:
        others = {**self.more, "changes": self.changes.summary} if self.changes else self.more
        return self.summary.to_dict() | {key: each.to_dict() for key, each in others.items()}

    def long(self) -> pd.DataFrame:
        table = pd.DataFrame(
            tidy.long(self.panel, self._dates(), {**self.series, **self.marks}, self.ahead)
        )
        return table.rename(columns={"date": self._dates().name})

    def wide(self) -> dict[str, pd.DataFrame]:
        dates = self._dates()
        periods = len(self.panel.values)
        parts = {name: (values, dates[:periods]) for name, values in self.series.items()}
        for name, values in self.ahead.items():
            if not name.endswith(("lower", "upper")):
                parts[name if name.startswith("forecast") else f"forecast_{name}"] = (
                    values,
                    dates[periods:],
                )
        tables = {
            name: pd.DataFrame(values, index, self.panel.names).reset_index(allow_duplicates=True)
            for name, (values, index) in parts.items()
            if name != "data"
        }
        return tables | dict(self.tables)

    def folder(self, output: Output) -> dict[str, bytes]:
        """The files of an output folder, by name."""
        if output.format == "csv":
            tables = {f"{name}.csv": writer.as_csv(table) for name, table in self.wide().items()}
        else:
            tables = {f"results.{output.format}": self.single(output.format)}
            if output.format == "parquet":
                tables |= {
                    f"{name}.parquet": writer.as_parquet(t) for name, t in self.tables.items()
                }
        others = {name: make() for name, make in self.files.items()}
        if self.report and not output.no_report:
            others["report.html"] = self.report().to_html(list(tables))
        if output.latex:
            others["summary.tex"] = as_latex(self.summaries).encode(errors="replace")
        return tables | {"summary.txt": as_text(self.text)} | others

    def single(self, form: str) -> bytes:
        """All the series in one file."""
        if form != "xlsx":
            return one_table(self.long(), form)
        about = [
            line for summary in self.summaries for line in summary.sentences + summary.warnings
        ]
        return writer.as_workbook(self.wide() | {"about": pd.DataFrame({"about": about})})

    def _dates(self) -> pd.Index:
        horizon = max(map(len, self.ahead.values()), default=0)
        labels = self.panel.labels(np.arange(len(self.panel.values) + horizon))
        return pd.Index(labels, name="date" if self.panel.calendar.is_timed else "period")


def as_text(content: object) -> bytes:
    """Return the bytes of a text file."""
    return f"{content}\n".encode(errors="replace")


def one_table(table: pd.DataFrame, form: str) -> bytes:
    if form == "xlsx":
        return writer.as_workbook({"results": table})
    return writer.as_parquet(table) if form == "parquet" else writer.as_csv(table)


def single_form(output: Output) -> str | None:
    """The format, where ``-o`` names one file or standard output and not a folder."""
    arguments.choice("format", output.format, FORMATS)
    if output.output == "-":
        return "csv"
    suffix = Path(output.output or "").suffix.lower().removeprefix(".")
    return suffix if suffix in FORMATS else None


def contents(findings: Findings, output: Output) -> dict[str, bytes]:
    """The files to write, by name below ``-o``; the empty name is ``-o`` itself."""
    form = single_form(output)
    if form:
        return {"": findings.single(form)}
    return findings.folder(output) if output.output else {}


def deliver(
    files: Mapping[str, bytes],
    text: str,
    facts: Any,
    output: Output,
    hashes: Mapping[str, str],
) -> None:
    """Write the files and print the summary. ``hashes`` are the inputs', by their names."""
    piped = output.output == "-"
    left = []
    if piped:
        say(files.get("", b""))
    elif output.output:
        root = writer.resolved(output.output)
        if files and "" not in files and output.settings:
            files = {**files, **_settings(output.settings, root, hashes)}
        writer.write({root / name: content for name, content in files.items()}, hashes)
        left = _leftovers(root, files) if "" not in files else []
    text = json.dumps(facts, indent=1) if output.json else text
    if piped:
        print(text, file=sys.stderr)
    else:
        say(text)
    if not output.output:
        tell("Nothing was written. Add -o FOLDER for the series, or -o - to print them.")
    elif files and not piped:
        names = sorted({name.partition("/")[0] for name in files})
        listed = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
        tell(f"Wrote {output.output}" + (f": {listed}" if listed else ""))
    if left:
        more = f" and {len(left) - 40} more" * (len(left) > 40)
        tell(f"Note: Also in that folder, and not from this run: {', '.join(left[:40])}{more}.")


def _settings(used: Settings, root: Path, hashes: Mapping[str, str]) -> dict[str, bytes]:
    path = root / settings_file.NAME
    if settings.is_foreign(path):
        tell(f"Note: {path} is your own, so it is kept, and this run's settings are not recorded.")
        return {}
    return {settings_file.NAME: used.dumps(root, hashes)}


def _leftovers(root: Path, written: Iterable[str]) -> list[str]:
    """Whatever else lies in the folders that were written to."""
    ours = {root / name for name in written}
    folders = {
        root,
        *(folder for path in ours for folder in path.parents if root in folder.parents),
    }
    ours |= folders
    others = (
        path
        for folder in folders
        if folder.is_dir()
        for path in folder.iterdir()
        if path not in ours
    )
    return sorted(
        path.relative_to(root).as_posix() for path in others if not path.name.startswith(".")
    )
