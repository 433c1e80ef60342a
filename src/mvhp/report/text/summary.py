"""A summary: sentences and tables, which show as text, HTML, LaTeX and JSON."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import pandas as pd

from mvhp.errors import MvhpWarning
from mvhp.report.tables import layout
from mvhp.report.tables.layout import Shown, shown
from mvhp.report.text import latex
from mvhp.report.words import Doubt, printable

_WIDTH = 96
_ROWS = 30
_ROWS_IF_MANY = 12


class Summary(str):
    """Text that also holds its parts: ``tables`` by name, and `to_dict` for scripts."""

    sentences: tuple[str, ...]
    advice: tuple[str, ...]
    specification: tuple[str, ...]
    warnings: tuple[str, ...]
    doubts: tuple[str, ...]  # those of all the above that cast doubt on the first sentence
    tables: Mapping[str, pd.DataFrame]
    matrices: Mapping[str, Shown]  # the estimates, which only LaTeX and HTML have room for
    _facts: Mapping[str, Any]
    _readable: Mapping[str, pd.DataFrame]  # the tables as they are printed

    def to_dict(self) -> dict[str, Any]:
        """Plain values that `json` takes: NaN is None, and infinity the text ``"inf"``."""
        content = {
            **self._facts,
            "findings": [*self.sentences, *self.specification, *self.advice],
            "warnings": list(self.warnings),
            "tables": {
                key: table.reset_index().to_dict("records") for key, table in self.tables.items()
            },
        }
        return _plain(content)

    def to_latex(self) -> str:
        """The sentences and the tables, for a document that loads booktabs and longtable."""
        return as_latex([self])

    def to_html(self) -> str:
        """A fragment, as a notebook shows it."""
        tables = [*self.shown(28).values(), *self.matrices.values()]
        return layout.template("notebook.html").render(summary=self, tables=tables)

    def shown(self, width: int) -> dict[str, Shown]:
        """The tables as text, with names of at most this width."""
        return _shown(self._readable, width, self._facts)

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self.to_html()

    def _holding(self, **parts: object) -> Self:
        self.__dict__.update(parts)
        return self


def summary(
    sentences: Iterable[str],
    tables: Mapping[str, pd.DataFrame],
    facts: Mapping[str, Any],
    warnings: Iterable[MvhpWarning] = (),
    advice: Iterable[str] = (),
    specification: Iterable[str] = (),
    in_own_units: Mapping[str, pd.DataFrame] = {},
    matrices: Mapping[str, Shown] = {},
) -> Summary:
    """Return the summary. Tables ``in_own_units`` are printed in place of those of their names."""
    readable = {**tables, **in_own_units}
    sentences = tuple(sentences)
    advice = tuple(advice)
    specification = tuple(specification)
    warnings = tuple(warnings)
    notes = tuple(map(str, warnings))
    doubts: list[str] = [line for line in sentences + advice if isinstance(line, Doubt)]
    doubts += [str(warning) for warning in warnings if warning.casts_doubt]
    blocks = ["\n".join(map(_wrapped, sentences))]
    printed = {key: table for key, table in readable.items() if key != "diagnostics"}
    blocks += map(_as_text, _shown(printed, 28, facts).values())
    lists = {"Specification": specification, "Diagnostics": advice, "Warnings": notes}
    for title, lines in lists.items():
        if lines:
            blocks.append("\n".join([title, *(_wrapped(line, "- ") for line in lines)]))
    return Summary("\n\n".join(blocks))._holding(
        sentences=sentences,
        advice=advice,
        specification=specification,
        warnings=notes,
        doubts=tuple(doubts),
        tables=dict(tables),
        matrices=matrices,
        _facts=facts,
        _readable=readable,
    )


def as_latex(summaries: Sequence[Summary]) -> str:
    """Return the summaries of one run. A later one's matrices replace an earlier one's."""
    sentences = [
        line for each in summaries for line in (*each.sentences, *each.advice, *each.warnings)
    ]
    matrices = {key: table for each in summaries for key, table in each.matrices.items()}
    tables = [table for each in summaries for table in each.shown(40).values()]
    return latex.document(dict.fromkeys(sentences), [*matrices.values(), *tables])


def _shown(
    tables: Mapping[str, pd.DataFrame], width: int, facts: Mapping[str, Any]
) -> dict[str, Shown]:
    names = facts.get("series", ())
    has_logs = bool(facts.get("log"))
    return {key: shown(key, table, width, names, has_logs) for key, table in tables.items()}


def _wrapped(text: str, bullet: str = "") -> str:
    return textwrap.fill(
        printable(text),
        _WIDTH,
        initial_indent=bullet,
        subsequent_indent=" " * len(bullet),
        break_on_hyphens=False,
    )


def _as_text(table: Shown) -> str:
    most = _ROWS if len(table.rows) <= _ROWS else _ROWS_IF_MANY
    rows = [table.head, *table.rows[:most]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(row, widths, table.numeric, strict=True)
        ).rstrip()
        for row in rows
    ]
    more = [f"... and {len(table.rows) - most:,} more"] if len(table.rows) > most else []
    return "\n  ".join([_wrapped(f"{table.title}. {table.caption}"), *lines, *more])


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return str(value) if isinstance(value, str) else value
