"""Sentences and tables in LaTeX, with users' names kept as text."""

from collections.abc import Iterable

from mvhp.report.tables.layout import Shown
from mvhp.report.words import printable

_ESCAPES = str.maketrans(
    {mark: "\\" + mark for mark in "&%$#_{}"}
    | {"[": "{[}", "]": "{]}", "*": "{*}", "…": r"\ldots{}"}  # The first three can follow a \\.
    | {
        mark: rf"\text{name}{{}}"
        for mark, name in zip(
            "\\~^<>|",
            ("backslash", "asciitilde", "asciicircum", "less", "greater", "bar"),
            strict=True,
        )
    }
)
_ONE_PAGE = 40  # rows


def escaped(text: str) -> str:
    return printable(text).translate(_ESCAPES)


def document(sentences: Iterable[str], tables: Iterable[Shown]) -> str:
    return "\n\n".join([*map(escaped, sentences), *map(table, tables)]) + "\n"


def table(shown: Shown) -> str:
    def line(cells: list[str], numeric: list[bool]) -> str:
        texts = (
            escaped(cell).replace("-", "$-$", 1)
            if right and cell[:1] == "-" and cell != "-"
            else escaped(cell)
            for cell, right in zip(cells, numeric, strict=True)
        )
        return " & ".join(texts) + r" \\"

    columns = "".join("r" if right else "l" for right in shown.numeric)
    caption = rf"\caption{{{escaped(shown.title)}. {escaped(shown.caption)}}}"
    head = [r"\toprule", line(shown.head, [False] * len(columns)), r"\midrule"]
    body = [*(line(row, shown.numeric) for row in shown.rows), r"\bottomrule"]
    if len(shown.rows) > _ONE_PAGE:
        lines = [rf"\begin{{longtable}}{{{columns}}}", caption + r" \\", *head, r"\endhead", *body]
        return "\n".join([*lines, r"\end{longtable}"])
    lines = [
        r"\begin{table}[htbp]",
        r"\centering\small",
        caption,
        rf"\begin{{tabular}}{{{columns}}}",
    ]
    return "\n".join([*lines, *head, *body, r"\end{tabular}", r"\end{table}"])
