"""What a cell's text is: a number under either decimal mark, a mark for missing or other text."""

import math
import re

EMPTY, NUMBER, MISSING, TEXT = range(4)

MISSING_MARKS = frozenset(
    {".", "..", "...", "....", "…", ":", "/", "x", "(x)", "[x]", "[z]", "[c]"}
    | {"na", "n/a", "n.a.", "n.a", "#n/a", "#na", "#n/a n/a", "<na>", "(na)", "#nv", "nan", "null"}
    | {"none", "nd", "n.d.", "nc", "n.c.", "k.a.", "(d)", "missing", "not available"}
    | {"n/e", "n/d", "n.e.", "n.e", "n.d", "n/c", "s/d", "s.d.", "s/i", "n.v.", "n.p.", "n.r."}
)

NO_VALUE = "a formula that was saved without its value"
TRUTH = dict.fromkeys(("true", "yes", "wahr", "vrai", "verdadero"), 1.0)
TRUTH |= dict.fromkeys(("false", "no", "falsch", "faux", "falso"), 0.0)

_LETTERS = "bcdefinprsuvz"  # Eurostat's flags. No k, m or bn: those are magnitudes.
_FLAGS = re.compile(
    rf"(?<=[\d%])(?:\s+(?!bn$)[{_LETTERS}]{{1,3}}|\s*[eprEPR]|\s+[BF]|\s*[(\[][A-Za-z]{{1,4}}[)\]]"
    r"|\s*[*†‡]+)$|^(?:[eprEPR]\s|\([eprEPR]\)|\*)\s*"
)
_UNIT_WORD = re.compile(
    r"[\s(\[](k|m|mm|mn|mln|mil|mio|mrd|bn|bln|bil|t|tn|trn|th|ths|bps|pp|usd|eur|gbp|chf|inr|rub|idr"
    r"|nzd|pen)[)\]]?$",
    re.IGNORECASE,
)
_DASHES = re.compile("-+|ー")
_OTHER_MISSING = re.compile(r":\s*\(?[a-z@]{1,4}\)?|[.…]+|\*{3,}")
_CURRENCY = r"(?:[A-Z]{0,3}\$|[¢-¥฿₠-₿])"
_UNITS = re.compile(rf"^([+-]?)\s*{_CURRENCY}?\s*|\s*(?:%|{_CURRENCY})$")
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")
# G stands for a group separator, and P for the decimal mark. The last grouping is India's.
_WHOLE = r"\d+|[1-9]\d{0,2}(?:G\d{3})+|[1-9]\d?(?:G\d\d)+G\d{3}"
_SHAPE = rf"[+-]?(?:(?:{_WHOLE})(?:P\d*)?|P\d+)(?:[eE][+-]?\d+)?"
_DOT, _COMMA = (
    re.compile(_SHAPE.replace("G", f"[{group} ']").replace("P", point), re.ASCII)
    for group, point in ((",", r"\."), (".", ","))
)
_LOOK_ALIKES = str.maketrans("−–—‐‑\u00a0\u202f\u2009’", "-----   '")
_LOOK_ALIKES |= {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # full-width forms


def classify(text: str) -> tuple[int, float, float]:
    """The kind of a stripped cell, and its value with a decimal point and with a decimal comma."""
    if not text:
        return EMPTY, math.nan, math.nan
    plain = _PLAIN.fullmatch(text)
    if plain:
        grouped = not plain[1] or (len(plain[1]) == 4 and _COMMA.fullmatch(text))
        return NUMBER, float(text), float(text.replace(".", "")) if grouped else math.nan
    if len(text) > 40:
        return TEXT, math.nan, math.nan
    text = text.translate(_LOOK_ALIKES).removeprefix("'")
    if text.lower() in MISSING_MARKS or _OTHER_MISSING.fullmatch(text) or is_dash(text):
        return MISSING, math.nan, math.nan
    text = _UNITS.sub(r"\1", _FLAGS.sub("", text))
    text = "-" + text[:-1] if text.endswith("-") else text
    dot = float(re.sub("[, ']", "", text)) if _DOT.fullmatch(text) else math.nan
    comma = (
        float(re.sub("[. ']", "", text).replace(",", ".")) if _COMMA.fullmatch(text) else math.nan
    )
    return TEXT if math.isnan(dot) and math.isnan(comma) else NUMBER, dot, comma


def is_dash(text: str) -> bool:
    return bool(_DASHES.fullmatch(text.translate(_LOOK_ALIKES)))


def has_unit(text: str) -> bool:
    """Whether what follows a number, though shaped like a flag, is a magnitude or a currency."""
    return bool(_UNIT_WORD.search(text))
