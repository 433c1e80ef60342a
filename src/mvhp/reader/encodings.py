"""Which encoding a text has."""

import codecs
import re

from mvhp.errors import DataError
from mvhp.reader.options import Log

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "mac_roman", "cp850", "cp1250", "cp1251", "cp1253", "cp932", "gb18030"]
# For each East Asian page, the form of its everyday characters. Korean's is the narrowest.
_EVERYDAY = {
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]|[\xa1-\xa3][\xa1-\xfe]",
    "gb18030": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp932": rb"[\x81-\x83\x87-\x98][\x40-\xfc]",
    "big5": rb"[\xa1-\xc6][\x40-\x7e\xa1-\xfe]",
}


def as_utf8(data: bytes, encoding: str | None, log: Log) -> tuple[bytes, str]:
    """The text in UTF-8, and the encoding that it had."""
    encoding = encoding or next((name for bom, name in _BOMS.items() if data.startswith(bom)), None)
    zeros = [data[start:2000:2].count(0) for start in (0, 1)]
    if encoding is None and max(zeros) > len(data[:2000]) / 4:
        encoding = "utf-16-le" if zeros[1] > zeros[0] else "utf-16-be"
    if encoding is None and data.isascii():
        return data, "utf-8"
    try:
        return data.decode(encoding or "utf-8").removeprefix("\ufeff").encode(), encoding or "utf-8"
    except UnicodeError as error:
        if encoding is not None:
            raise DataError(
                f"The file is not valid {encoding} at byte {getattr(error, 'start', 0):,}. It may "
                "be cut short; otherwise give its encoding= (--encoding)."
            ) from None
    encoding = _code_page(data)
    log.notices.append(
        f"The file is not UTF-8 throughout, and was read as {encoding}. If names look wrong, "
        "give its encoding= (--encoding)."
    )
    return data.decode(encoding, errors="replace").encode(), encoding


def _code_page(data: bytes) -> str:
    """Judge by the words with other than ASCII in them; digits would only drown those."""
    text = data[: 2**22].decode(errors="replace")
    if len(re.findall("[^\x00-\x7f\ufffd]", text)) > 2 * text.count("\ufffd"):
        return "utf-8"  # with a stray byte
    encoding = _east_asian(data[: 2**20].rpartition(b"\n")[0] or data)
    if encoding:
        return encoding
    words = [
        word for word in re.findall(rb"[A-Za-z\x80-\xff]+", data[: 2**22]) if not word.isascii()
    ]
    sample = b" ".join(list(dict.fromkeys(words))[:500])
    # Statistical guessing needs more text than a header has, so first try the Latin pages: one
    # fits if it gives only usual signs, and accented letters in the right case among plain ones.
    for encoding in _CODE_PAGES[:4]:
        text = sample.decode(encoding, errors="replace")
        odd = re.sub(
            r"[^\W\d¹³¼½¾ƒˆª]|[ \xa0€£°©®§]|(?<!\w)[–—…“”„«»·±]+|’|(?<=\w)[–”»](?!\w)", "", text
        )
        cased = all(w.isupper() or w[1:].islower() or len(w) == 1 for w in re.findall(r"\w+", text))
        if not odd and cased and not re.search(r"[^\x00-\x7f]{4}", text):
            return encoding
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else _CODE_PAGES[0]


def _east_asian(data: bytes) -> str | None:
    """A page fits if it spells years, or nearly all its characters are everyday ones in words."""
    for encoding, everyday in _EVERYDAY.items():
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        runs = set(re.findall(r"[^\x00-\x7f]+", text))
        letters = "".join(runs)
        usual = sum(bool(re.fullmatch(everyday, each.encode(encoding))) for each in letters)
        in_words = 2 * sum(len(run) for run in runs if len(run) > 1) > len(letters)
        dated = re.search(r"\d{4} ?[年년]", text)
        if usual >= (1 if encoding == "cp949" else 0.9) * len(letters) and (in_words or dated):
            return encoding
    return None
