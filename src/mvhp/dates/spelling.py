"""What one label could mean as a period. Whatever only the whole column can tell is left open."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mvhp.dates import east_asian
from mvhp.dates.spacing import NO_ZONE

_MONTH_NAMES = (
    "january januar janner jaenner janvier gennaio enero janeiro januari styczen stycznia",
    "february februar fevrier febbraio febrero fevereiro februari luty lutego",
    "march marz maerz mrz mars marzo marco maart mrt marts marzec marca",
    "april avril aprile abril kwiecien kwietnia",
    "may mai maggio mayo maio mei maj maja",
    "june juni juin giugno junio junho czerwiec czerwca",
    "july juli juillet luglio julio julho lipiec lipca",
    "august aout agosto augustus augusti sierpien sierpnia",
    "september septembre settembre septiembre setiembre setembro wrzesien wrzesnia",
    "october oktober octobre ottobre octubre outubro pazdziernik pazdziernika",
    "november novembre noviembre novembro listopad listopada",
    "december dezember decembre dicembre diciembre dezembro desember grudzien grudnia",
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
        "Y": "a y fy cy yr year annual total average avg mean jahr annee anno",
        "H": "h s hj half semester semestre sem halbjahr",
        "T": "t",
        "Q": "q k kw qtr quarter quartal trim trimestre kwartaal kvartal",
        "M": "m mm month monat",
        "W": "w wk week",
    }.items()
    for word in words.split()
}
_COUNTS = {"Y": 1, "H": 2, "T": 4, "Q": 4, "M": 12, "W": 53}
_FILLERS = {"st", "nd", "rd", "th", "er", "e", "o", "de", "of", "r"}
_FILLERS |= {"mon", "tue", "wed", "thu", "fri", "sat", "sun", "monday", "tuesday", "wednesday"}
_FILLERS |= {"thursday", "friday", "saturday", "sunday"}
_CLOCK = re.compile(
    r"(?<=\d)[t ]\s*(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*([ap]m)?\s*(z|utc|[+-]\d\d:?\d\d)?$"
)
_MARK = r"\*+|[†‡]|\((?:\w|prov\w*\.?|prel\w*\.?|est\w*\.?|rev\w*\.?)\)"
_NOTE = re.compile(
    rf"^(?:{_MARK}|[pre] )\s*|\s*(?:{_MARK}|\[.*\]|(?<=\d) ?[pref]| \d\)|provisional|preliminary)$"
)
# What SDMX and others add to a period: a week's first day, a duration, a zone, a label.
_EXTRA = re.compile(
    r"^\d{4}-\d\d-\d\d/(?=\d{4}-)|/p\d+[ymwd]$|\s*\[yr\d{4}\]$|jj00$"
    r"|(?<=^\d{4}-[aqstmwd]\d)z$|: .*$"
)
_RAISED = re.compile("[¹²³⁰-⁹ᵃ-ᶻ]+[)⁾]?$")
_MONTH_AND_DAY = re.compile(r"(\d{4})[ -]*m(\d\d?)[ -]*d(\d\d?)")
_MONTH_RANGE = re.compile(r"\b(m\d\d?|[a-z]{3,})\.?\s*(?:-|to)\s*(m\d\d?|[a-z]{3,})\b")
_NUMBERED_RANGE = re.compile(r"(?:(\d{4})/ ?)?(\d\d?)- ?(\d\d?)\.?")  # Japan's 2020/ 1- 3.
_FOURTHS = re.compile(r"^(\d{4})[. ] ?([1-4])/4$")  # Korea's 2020.1/4
_TOKEN = re.compile(r"[0-9]+|[a-z]+")
_ALLOWED = re.compile(r"[0-9a-z\s.,:/_'\-°]+")
_TIME_TITLE = re.compile(
    r"(^|[^a-z])(dates?|time|periods?|years?|quarters?|months?|weeks?|days?|datum|zeit|zeitraum|jahr|monat"
    r"|quartal|periode|periodo|perioden|annee|mois|trimestre|fecha|anno|ano|mes|mese|jaar|tid|qtr"
    r"|yr)($|[^a-z])|date$|^(t|obs|yq|ym|yyyy\w*)$"
)
_OTHER_DATES = re.compile(
    "updat|releas|realtime|vintage|publi|revis|estimates|format|base|download"
)
_LABEL_TITLE = re.compile(
    r"(^|[^a-z])(area|geo|countr(y|ies)|region|location|state|land|pays|pais|code|iso\d?|id|sector"
    r"|series|indicator|variable|measure|subject|name|item|category|group)($|[^a-z])"
)


class Stamp(NamedTuple):
    """A label taken apart.

    ``form`` is a unit (Y, H, Q, M, W, D), or a form that the column must settle: ``part`` (2020:1),
    ``iso`` (2020-01, or the fiscal year 2000-01), ``slashed`` and ``dotted`` (01/02/2020), and T
    (a quarter in French, but four months in SDMX).
    """

    form: str
    year: int  # below 100 when it had two digits
    first: int = 1
    second: int = 1
    clock: int = 0  # seconds after midnight
    zone: int = NO_ZONE  # seconds ahead of UTC


def plain(text: str) -> str:
    """Lower case, without accents, typographic dashes or surrounding space."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", re.sub("[‐-―−]", "-", text).replace("’", "'"))
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return text.strip().lower()


@lru_cache(maxsize=1024)
def is_time_title(title: str) -> bool:
    """Whether a column so titled should hold the periods of observation."""
    text = plain(title).partition(": ")[0]
    if east_asian.TIME_TITLES.match(title):
        return True
    return len(text) < 25 and bool(_TIME_TITLE.search(text)) and not _OTHER_DATES.search(text)


def is_other_date_title(title: str) -> bool:
    """Whether it should hold the dates of something else, such as each value's release."""
    return len(title) < 25 and bool(_OTHER_DATES.search(plain(title)))


def is_label_title(title: str) -> bool:
    """Whether it should tell whose values a row holds."""
    return bool(_LABEL_TITLE.search(plain(title))) and not is_time_title(title)


def parse(label: str) -> Stamp | None:
    """The period that a label spells. Bare numbers are left to `timeline.from_numbers`."""
    if not 3 < len(label) < 48:
        return None
    text = _cleaned(label)
    clock = _CLOCK.search(text)
    if not clock:
        return _period(text)
    stamp = _period(text[: clock.start()])
    hour, minute, second, half, zone = clock.groups()
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    ahead = NO_ZONE if zone is None else 0
    if zone and zone[0] in "+-":
        ahead = int(zone[0] + "60") * (60 * int(zone[1:3]) + int(zone[-2:]))
    seconds = 3600 * hours + 60 * int(minute) + int(second or 0)
    return stamp and stamp._replace(clock=seconds, zone=ahead)


def may_be_fiscal(label: str, months: int) -> bool:
    """Return whether a year's or a quarter's label suggests other months than the calendar's."""
    stamp = parse(label)
    if stamp is None:
        return False
    if stamp.form == "Y":
        return bool(re.search(r"fy|\d{4}\D+\d{4}", _cleaned(label)))
    month, day = stamp.first, stamp.second
    if stamp.form in (
        "slashed",
        "dotted",
    ):  # A period's edge is a first day, or one after the 12th.
        month, day = (max(month, day), 1) if max(month, day) <= 12 else sorted((month, day))
    if months == 12:
        return stamp.form != "Q" and month not in (1, 12)
    return months == 3 and day >= 28 and month % 3 != 0


def _cleaned(label: str) -> str:
    label = label if label.isascii() else east_asian.western(_RAISED.sub("", label))
    text = _NOTE.sub("", _EXTRA.sub("", plain(label).removeprefix("'")))
    text = _FOURTHS.sub(r"\1 q\2", text)
    months = _NUMBERED_RANGE.fullmatch(text)
    if months:
        quarter = _MONTH_RANGE.sub(_quarter_or_half, f"m{months[2]}-m{months[3]}")
        text = text if "-" in quarter else f"{months[1] or ''} {quarter}".strip()
    return _MONTH_RANGE.sub(_quarter_or_half, text)


def _quarter_or_half(months: re.Match[str]) -> str:
    """Jan-Mar is Q1."""
    first, last = (_MONTHS.get(m) or int(m[1:] if m[1:].isdigit() else 0) for m in months.groups())
    length = last - first + 1
    unit = {3: "q", 6: "h"}.get(length)
    return f"{unit}{last // length}" if first and unit and not last % length else months[0]


def _period(text: str) -> Stamp | None:
    day = _MONTH_AND_DAY.fullmatch(text)
    if day:
        return _day(day[1], int(day[2]), int(day[3]))
    day = re.fullmatch(r"(\d{4})-?d(\d{3})", text)
    if day:
        date = np.datetime64(day[1], "D") + int(day[2]) - 1
        return _period(str(date)) if str(date)[:4] == day[1] else None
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
    if tokens and {_UNIT_WORDS.get(token) for token in tokens} == {"Y"}:
        return Stamp("Y", int(year)) if years or len(tokens[0]) < 5 else None
    if years and tokens == ["13", "m"]:
        return Stamp("Y", int(year))
    part = _part(tokens)
    return part and Stamp(part[0], int(year), part[1])


@lru_cache(maxsize=1024)
def parse_part(label: str) -> tuple[str, int] | None:
    """A part of a year without its year: March, Q1, M03, II, 1st half. M13 is the whole year."""
    text = _cleaned(label)
    if text in ("m13", "q05", "s03", "annual", "year", "annual average", "total", "全年"):
        return "Y", 1
    if len(text) > 20 or not _ALLOWED.fullmatch(text):
        return None
    part = _part([token for token in _TOKEN.findall(text) if token not in _FILLERS])
    return part and ("Q" if part[0] == "T" else part[0], part[1])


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
    values = list(map(int, digits))
    long = [len(token) == 4 for token in digits]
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
