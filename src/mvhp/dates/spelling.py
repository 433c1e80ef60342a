"""What one label could mean as a period. Whatever only the whole column can tell is left open."""

import re
import unicodedata
from typing import NamedTuple

_MONTH_NAMES = (
    "january januar janner jaenner janvier gennaio enero janeiro januari styczen",
    "february februar fevrier febbraio febrero fevereiro februari luty",
    "march marz maerz mrz mars marzo marco maart mrt marts marzec",
    "april avril aprile abril kwiecien",
    "may mai maggio mayo maio mei maj",
    "june juni juin giugno junio junho czerwiec",
    "july juli juillet luglio julio julho lipiec",
    "august aout agosto augustus augusti sierpien",
    "september septembre settembre septiembre setiembre setembro wrzesien",
    "october oktober octobre ottobre octubre outubro pazdziernik",
    "november novembre noviembre novembro listopad",
    "december dezember decembre dicembre diciembre dezembro desember grudzien",
)


def _month_words() -> dict[str, int]:
    """Every name, and every abbreviation of three letters or more that fits one month only."""
    names = {name: k for k, line in enumerate(_MONTH_NAMES, 1) for name in line.split()}
    meanings: dict[str, set[int]] = {}
    for name, month in names.items():
        for length in range(3, len(name)):
            meanings.setdefault(name[:length], set()).add(month)
    return {word: min(months) for word, months in meanings.items() if len(months) == 1} | names


_MONTHS = _month_words()
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_UNIT_WORDS = {
    word: unit
    for unit, words in {
        "Y": "a y fy cy yr year",
        "H": "h s hj half semester semestre sem halbjahr",
        "Q": "q t k kw qtr quarter quartal trim trimestre kwartaal kvartal",
        "M": "m mm month monat",
        "W": "w wk week",
    }.items()
    for word in words.split()
}
_COUNTS = {"H": 2, "Q": 4, "M": 12, "W": 53}
_FILLERS = {"st", "nd", "rd", "th", "er", "e", "o", "de", "of"}
_FILLERS |= {"mon", "tue", "wed", "thu", "fri", "sat", "sun", "monday", "tuesday", "wednesday"}
_FILLERS |= {"thursday", "friday", "saturday", "sunday"}
_CLOCK = re.compile(
    r"(?<=\d)[t ]\s*\d\d?:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m)?\s*(z|utc|[+-]\d\d:?\d\d)?$"
)
_NOTE = re.compile(r"\s*(\*+|\((\w|prov\w*\.?|est\w*\.?)\)|\[.*\]|(?<=\d) ?[pref])$")
_TOKEN = re.compile(r"[0-9]+|[a-z]+")
_ALLOWED = re.compile(r"[0-9a-z\s.,:/_'\-°]+")
_TIME_TITLE = re.compile(
    r"(^|[^a-z])(dates?|time|periods?|years?|quarters?|months?|weeks?|days?|datum|zeit|zeitraum|jahr|monat"
    r"|quartal|periode|periodo|perioden|annee|mois|trimestre|fecha|anno|ano|mes|mese|jaar|tid|qtr"
    r"|yr)($|[^a-z])|date$|^(t|obs|yq|ym|yyyy\w*)$"
)
_OTHER_DATES = re.compile("updat|releas|realtime|vintage|publi|revis|estimates|format|base")


class Stamp(NamedTuple):
    """A label taken apart.

    ``form`` is a unit (Y, H, Q, M, W, D), or a form that the column must settle: ``part`` (2020:1),
    ``iso`` (2020-01, or the fiscal year 2000-01), ``slashed`` and ``dotted`` (01/02/2020).
    """

    form: str
    year: int  # below 100 when it had two digits
    first: int = 1
    second: int = 1


def plain(text: str) -> str:
    """Lower case, without accents, typographic dashes or surrounding space."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", re.sub("[‐-―−]", "-", text).replace("’", "'"))
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return text.strip().lower()


def is_time_title(title: str) -> bool:
    """Whether a column so titled should hold the periods of observation."""
    text = plain(title)
    return len(text) < 25 and bool(_TIME_TITLE.search(text)) and not _OTHER_DATES.search(text)


def parse(label: str) -> Stamp | None:
    """The period that a label spells. Bare numbers are left to `timeline.from_numbers`."""
    if not 3 < len(label) < 48:
        return None
    text = _CLOCK.sub("", plain(label).removeprefix("'"))
    text = re.sub(
        r"^\d{4}-\d\d-\d\d/(?=\d{4}-)|\s*\[yr\d{4}\]$|jj00$", "", text
    )  # a week, by its end
    text = re.sub("[年月]", "-", _NOTE.sub("", text)).rstrip("日-")
    if not _ALLOWED.fullmatch(text):
        return None
    tokens = [token for token in _TOKEN.findall(text) if token not in _FILLERS]
    digits = [token for token in tokens if token.isdigit()]
    words = [token for token in tokens if not token.isdigit()]
    if not digits or any(len(token) not in (1, 2, 4) for token in digits):
        return None
    if not words:
        return _numeric(digits, text)
    years = [token for token in digits if len(token) == 4]
    if words[0] in _MONTHS and len(words) == 1 and len(digits) == 2:
        day, year = digits[::-1] if len(digits[0]) == 4 else digits
        return _day(year, _MONTHS[words[0]], int(day))
    # The year is the token of four digits; failing that, the last of two (Jan-20, Q1 20, 20Q1).
    year = next(reversed(years or [token for token in digits if len(token) == 2]), "")
    if not year or (not years and tokens[0] in (*"mhstkway", *_ROMAN)):
        return None
    tokens.reverse()
    tokens.remove(year)
    if len(tokens) == 1 and _UNIT_WORDS.get(tokens[0]) == "Y":
        return Stamp("Y", int(year))
    part = _part(tokens)
    return part and Stamp(part[0], int(year), part[1])


def parse_part(label: str) -> tuple[str, int] | None:
    """A part of a year without its year: March, Q1, M03, II, 1st half. M13 is the whole year."""
    text = _NOTE.sub("", plain(label))
    if text in ("m13", "q05", "s03", "a01", "annual", "year"):
        return "Y", 1
    if len(text) > 20 or not _ALLOWED.fullmatch(text):
        return None
    return _part([token for token in _TOKEN.findall(text) if token not in _FILLERS])


def _part(tokens: list[str]) -> tuple[str, int] | None:
    if len(tokens) == 1:
        if tokens[0] in _MONTHS:
            return "M", _MONTHS[tokens[0]]
        return ("Q", _ROMAN[tokens[0]]) if tokens[0] in _ROMAN else None
    for word, number in (tokens, tokens[::-1]) if len(tokens) == 2 else ():
        unit = _UNIT_WORDS.get(word, "")
        value = int(number) if number.isdigit() else _ROMAN.get(number, 0)
        if 1 <= value <= _COUNTS.get(unit, 0):
            return unit, value
    return None


def _numeric(digits: list[str], text: str) -> Stamp | None:
    values, long = list(map(int, digits)), [len(token) == 4 for token in digits]
    if long == [True]:
        return Stamp("Y", values[0]) if text == digits[0] and values[0] >= 1000 else None
    if long == [True, True]:
        return Stamp("Y", values[0]) if values[1] == values[0] + 1 else None
    if len(digits) == 2 and sum(long) == 1 and not re.fullmatch(r"-.*|\d{4}\.\d+|\d+,\d+", text):
        year, part = values if long[0] else values[::-1]
        padded = len(digits[long[0]]) == 2 and ":" not in text
        return Stamp("iso" if padded else "part", year, part) if year >= 1000 else None
    if long == [True, False, False]:
        return _day(digits[0], *values[1:])
    if len(digits) == 3 and not any(long[:2]) and len(digits[2]) > 1 and ":" not in text:
        valid = 1 <= min(values[:2]) <= 12 and max(values[:2]) <= 31
        return (
            Stamp("dotted" if "." in text else "slashed", values[2], *values[:2]) if valid else None
        )
    return None


def _day(year: str, month: int, day: int) -> Stamp | None:
    valid = len(year) > 1 and 1 <= month <= 12 and 1 <= day <= 31
    return Stamp("D", int(year), month, day) if valid else None
