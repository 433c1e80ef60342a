"""Numbers and users' names as readable text."""

import math
import re
from collections.abc import Sequence
from itertools import takewhile

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


class Doubt(str):
    """A sentence that casts doubt on the headline, and so stands beside it."""


def printable(text: str) -> str:
    """Without the characters that would steer a terminal or break a line."""
    return _CONTROL.sub(" ", text)


def as_text(name: str) -> str:
    """For a legend, which would hide a leading underscore and typeset what lies between dollars."""
    return ("\u200b" if name.startswith("_") else "") + name.replace("$", r"\$")


def number(value: object, digits: int = 3) -> str:
    """A table's cell: so many significant digits, but every digit before the point."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return printable(str(value))
    if not math.isfinite(value):
        return "-" if math.isnan(value) else f"{value}"
    if not value:
        return "0"
    if not 1e-6 <= abs(value) < 1e18:
        return f"{value:.1e}"
    if abs(value) >= 1e9:  # Fewer digits than a sentence could hold.
        size, word = (1e9, "billion") if abs(value) < 1e12 else (1e12, "trillion")
        return f"{number(value / size, max(digits, 3))} {word}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def fixed(value: float, decimals: int) -> str:
    return "-" if math.isnan(value) else f"{value:z,.{decimals}f}"


def shortened(names: Sequence[str], width: int) -> list[str]:
    """Names that fit, keeping the part in which long ones differ."""
    names = [printable(name) for name in names]
    if len(names) > 1 and max(map(len, names)) > width:
        shared = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
        start = len(re.sub(r"\w+$", "", "".join(letters[0] for letters in shared)))
        if start > 8 and all(name[start:] for name in names):
            names = ["…" + name[start:] for name in names]
    tail = width // 3
    return [n if len(n) <= width else f"{n[: width - tail - 1]}…{n[-tail:]}" for n in names]
