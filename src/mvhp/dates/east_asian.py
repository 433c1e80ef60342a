"""Chinese, Japanese and Korean periods, put in the forms that `spelling` reads."""

import re
import unicodedata

_ERAS = {"令和": 2018, "平成": 1988, "昭和": 1925, "大正": 1911, "民國": 1911, "民国": 1911}
_DIGITS = dict(zip("〇一二三四五六七八九", "0123456789", strict=True)) | {"零": "0", "元": "1"}
_WORDS = [
    (r"上半[年期]|上期|상반기", " h1"),
    (r"下半[年期]|下期|하반기", " h2"),
    (r"第?\s*(\d)(?:/4)?\s*(?:季度?|분기)", r" q\1"),
    (r"第?\s*(\d\d?)\s*[周週주]", r" w\1"),
    (r"(\d\d?)\s*[月월]\s*(\d\d?)\s*[日号일]", r" m\1 d\2"),
    (r"(\d\d?)\s*月?\s*[-~〜—]\s*(\d\d?)\s*月期?", r" m\1-m\2"),
    (r"(\d\d?)\s*[月월]份?", r" m\1"),
    (r"(?:年度?|년)(?:平均|計|计|合计)?", " "),
]
TIME_TITLES = re.compile(
    r"^(年份?|年度|年次|暦年|年月日?|月份?|月次|季度|四半期|日期|日付|時間軸?|时间|時点|期間|期间|날짜|시점|연도|분기)(\W.*)?$"
)


def western(label: str) -> str:
    """2019年第四季度 becomes 2019 q4, and 令和元年5月 2019 m5."""
    if label.isascii() or not re.search("[年月季期周週년월기주]", label):
        return label
    text = unicodedata.normalize("NFKC", label).replace("四半期", "季")
    text = "".join(_DIGITS.get(letter, letter) for letter in text)
    text = re.sub(r"(\d?)十(\d?)", lambda m: (m[1] or "1") + (m[2] or "0"), text)
    text = re.sub(f"({'|'.join(_ERAS)})\\s*(\\d+)", lambda m: str(_ERAS[m[1]] + int(m[2])), text)
    for pattern, replacement in _WORDS:
        text = re.sub(pattern, replacement, text)
    return text.strip()
