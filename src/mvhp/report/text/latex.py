"""Sentences and tables in LaTeX, for a document that loads booktabs and longtable.

Users' names stay text, and tables fit a text block as narrow as that of the article class.
"""

import ast
import math
import re
import textwrap
from collections.abc import Iterable

from mvhp.report.tables.layout import Shown
from mvhp.report.typeset import Typeset
from mvhp.report.words import printable

_NAMED = {
    "\\": "backslash",
    "~": "asciitilde",
    "^": "asciicircum",
    "`": "asciigrave",
    "<": "less",
    ">": "greater",
    "|": "bar",
}
_ESCAPES = str.maketrans(
    {mark: "\\" + mark for mark in "&%$#_{}"}
    | {"[": "{[}", "]": "{]}", "*": "{*}"}  # They can follow a \\.
    | {"…": r"\ldots{}", '"': r"\texttt{\char34}"}
    | {mark: rf"\text{name}{{}}" for mark, name in _NAMED.items()}
)
_QUOTED = re.compile(r"""(?<!\w)('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")(?!\w)""")  # as by repr
_OPTION = re.compile(r"--\w|\w=|\bmvhp\b|\w_\w")
_MINUS = re.compile(r"(?<![^\s(\[])-(?=\d)")
_POWER = re.compile(r"(?<=\d)e([-+]\d+)")
_ONE_PAGE = 40  # rows
_WIDTH = 345  # points, of the article class's text
_LETTER = 4.4  # points, of the average character of a table
_PADDING = 6  # points between columns
_NARROW = 0.6  # of the average character: the width of a point or a bracket
_POWER_ROOM = 3  # characters by which a typeset power of ten is wider than its e-notation
_LONGEST = 34  # characters, past which a column of text wraps


def escaped(text: str) -> str:
    """Return LaTeX that prints this text."""
    if isinstance(text, Typeset):
        return text.latex
    return re.sub("-(?=-)", "-{}", printable(text).translate(_ESCAPES))


def document(sentences: Iterable[str], tables: Iterable[Shown]) -> str:
    """Return the findings, without what tells of options, and then the tables."""
    paragraphs = filter(None, map(_prose, sentences))
    return "\n\n".join([*paragraphs, *map(table, tables)]) + "\n"


def table(shown: Shown) -> str:
    """Return a table. One that is too wide is set as blocks of columns, one below the other."""
    caption = rf"\caption{{{escaped(shown.title)}. {escaped(shown.caption)}}}"
    size = rf"\footnotesize\setlength{{\tabcolsep}}{{{_PADDING // 2}pt}}"
    widths = _widths(shown)
    blocks = _blocks([_points(shown, k, width) for k, width in enumerate(widths)])
    is_long = len(shown.rows) * len(blocks) > _ONE_PAGE
    environment = "longtable" if is_long else "tabular"

    tables: list[str] = []
    for columns in blocks:
        kinds = "".join(_column(shown.numeric[k], widths[k]) for k in columns)
        head = " & ".join(_heading(shown.head[k], widths[k], shown.numeric[k]) for k in columns)
        lines = [rf"\begin{{{environment}}}{{{kinds}}}"]
        lines += [caption + r" \\"] if is_long and not tables else []
        rule = [r"\toprule", head + r" \\", r"\midrule"]
        lines += [*rule, r"\endfirsthead", *rule, r"\endhead"] if is_long else rule
        for row in shown.rows:
            cells = (_figure(row[k]) if shown.numeric[k] else escaped(row[k]) for k in columns)
            lines.append(" & ".join(cells) + r" \\")
        tables.append("\n".join([*lines, r"\bottomrule", rf"\end{{{environment}}}"]))
    if is_long:  # Each longtable steps the counter, captioned or not.
        return "{" + size + "\n" + "\n\\addtocounter{table}{-1}\n".join(tables) + "}"
    body = "\n\n\\medskip\n".join(tables)
    return "\n".join(
        [r"\begin{table}[htbp]", rf"\centering{size}", caption, r"\smallskip", body, r"\end{table}"]
    )


def _prose(text: str) -> str:
    """Return the sentences that name no option, with users' names between proper quotes."""
    pieces = _QUOTED.split(text)
    names = [f"`{escaped(_unquoted(name))}'" for name in pieces[1::2]]
    slot = "\0"
    kept = []
    for sentence in re.split(r"(?<=\.) (?=[A-Z])", slot.join(pieces[::2])):
        first, *others = map(_figure, sentence.split(slot))
        filled = first + "".join(names.pop(0) + piece for piece in others)
        kept += [] if _OPTION.search(sentence) else [filled]
    return " ".join(kept)


def _unquoted(name: str) -> str:
    try:
        return str(ast.literal_eval(name))
    except (SyntaxError, ValueError):  # Quotes that repr did not make.
        return name[1:-1]


def _figure(text: str) -> str:
    """Return text with proper minus signs, powers of ten and infinities."""
    if text in ("-", "inf"):
        return "--" if text == "-" else r"$\infty$"
    text = "$-$".join(map(escaped, _MINUS.split(text)))
    return _POWER.sub(lambda power: rf"$\times10^{{{int(power[1])}}}$", text)


def _widths(shown: Shown) -> list[int]:
    """Return each column's characters. A heading may take two lines."""
    widths = []
    for k, heading in enumerate(shown.head):
        is_numeric = shown.numeric[k]
        cells = (len(row[k]) + _POWER_ROOM * (is_numeric and "e" in row[k]) for row in shown.rows)
        width = max([*cells, *map(len, heading.split()), len(heading) // 2, 1])
        widths.append(width if is_numeric else min(width, _LONGEST))
    return widths


def _points(shown: Shown, column: int, width: int) -> float:
    """Return about how wide a column is set."""
    widest = max((row[column] for row in shown.rows), key=len, default="")
    marks = len(re.findall(r"[.,()\[\]]", widest)) if len(widest) == width else 0
    return _LETTER * (width - (1 - _NARROW) * marks * shown.numeric[column]) + _PADDING


def _blocks(points: list[float]) -> list[list[int]]:
    """Return the columns of the fewest even blocks that fit, each led by the first column."""
    others = range(1, len(points))
    for count in others:
        size = math.ceil(len(others) / count)
        blocks = [[0, *others[start : start + size]] for start in range(0, len(others), size)]
        if size == 1 or all(sum(points[k] for k in block) <= _WIDTH for block in blocks):
            return blocks
    return [[0]]


def _column(is_numeric: bool, width: int) -> str:
    if is_numeric:
        return "r"
    return "l" if width < _LONGEST else f"p{{{round(_LETTER * width)}pt}}"


def _heading(text: str, width: int, is_numeric: bool) -> str:
    """Return a heading, broken over lines where it is wider than its column."""
    if isinstance(text, Typeset) or len(text) <= width or " " not in text.strip():
        return escaped(text)
    lines = r"\\".join(map(escaped, textwrap.wrap(text, width)))
    return rf"\shortstack[{'r' if is_numeric else 'l'}]{{{lines}}}"
