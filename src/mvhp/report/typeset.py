"""Our own text with mathematical symbols, which reads as plain text, as HTML and as LaTeX."""

import html
import re
from typing import Self

_MATH = re.compile(r"\$(.*?)\$")
_SUBSCRIPT = re.compile(r"_(\{.*?\}|\\\w+|\w)")
_SUPERSCRIPT = re.compile(r"\^(\{.*?\}|\w)")
_COMMAND = re.compile(r"\\([A-Za-z]+)")


class Typeset(str):
    """Text whose symbols are given in LaTeX, between dollars. It must hold no user's name."""

    latex: str

    def __new__(cls, latex: str) -> Self:
        text = super().__new__(cls, re.sub(r"[$\\_{}]", "", latex))
        text.latex = latex
        return text

    def __html__(self) -> str:
        """Return the markup that a template shows in place of the escaped text."""
        return _MATH.sub(lambda math: _as_html(math[1]), html.escape(self.latex, quote=False))


def _as_html(math: str) -> str:
    math = _SUBSCRIPT.sub(r"<sub>\1</sub>", math)
    math = _SUPERSCRIPT.sub(r"<sup>\1</sup>", math)
    math = _COMMAND.sub(r"&\1;", math)  # HTML names the Greek letters as LaTeX does.
    return re.sub("[{}]", "", math).replace("-", "−")
