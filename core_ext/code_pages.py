"""Which Windows code page a text is most likely in. Nothing in the bytes can prove it."""

import re

# In order of preference, where the evidence is equal.
CODE_PAGES = {
    "cp1252": "Windows-1252",
    "cp932": "Shift JIS (cp932)",
    "gbk": "GBK",
    "cp950": "Big5 (cp950)",
    "cp949": "Korean (cp949)",
    "cp1251": "Windows-1251",
    "cp1250": "Windows-1250",
}
# The bytes of each double-byte page's punctuation, syllables and everyday characters.
_EVERYDAY = {
    "cp932": re.compile(rb"[\x81-\x83\x88-\x98].", re.DOTALL),
    "gbk": re.compile(rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]"),
    "cp950": re.compile(rb"[\xa1-\xc6].", re.DOTALL),
    "cp949": re.compile(rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]"),
}
# Words of dates, titles and units, which a wrong page is most unlikely to produce.
_LAB_WORDS = re.compile(
    "上午|下午|午前|午後|오전|오후|时间|時間|시간|信号|信號|신호|强度|強度|강도|吸光|样品|樣品|試料|시료"
    "|标准|標準|표준|电压|電壓|電圧|分析|분석|检测|檢測|検出|サンプル|[Вв]ремя|[Сс]игнал|[Пп]роба"
    "|[Оо]бразец|μ[VSAlLgM]|℃|（[a-zA-Z]|Čas|Sygnał|Próbka|[a-z]ość"
)
_SAMPLED_BYTES = 200_000


def likeliest_code_page(data: bytes) -> str:
    lines = data[:_SAMPLED_BYTES].splitlines()
    sample = b"\n".join([line for line in lines if not line.isascii()][:100])
    return max(CODE_PAGES, key=lambda page: _evidence(sample, page))


def _evidence(sample: bytes, page: str) -> float:
    """A point for each known word, and up to one for looking like the page's languages."""
    try:
        text = sample.decode(page)
    except UnicodeDecodeError:
        return -1
    foreign = [char for char in text if not char.isascii()]
    if not foreign:
        return 0
    # Western letters stand alone among ASCII ones; other scripts come in runs.
    in_runs = sum(map(len, re.findall(r"[^\0-\x7f]{2,}", text))) / len(foreign)
    if page in _EVERYDAY:
        everyday = [_EVERYDAY[page].fullmatch(char.encode(page, "replace")) for char in foreign]
        likeness = sum(map(bool, everyday)) / len(foreign) * (1 if in_runs > 0.5 else 0.3)
        # Korean syllables are all Chinese too, but much Chinese is seldom all Korean.
        likeness *= 1.005 if page == "cp949" and len(foreign) >= 5 else 1
    elif page == "cp1251":
        words = re.findall(r"(?<![^\W\d_])(?:[А-Я]?[а-яё]{2,}|[А-Я]{3,})(?![^\W\d_])", text)
        likeness = 1.01 * sum(map(len, words)) / len(foreign)
    else:
        likeness = 0.8 - 0.5 * in_runs
    return len(set(_LAB_WORDS.findall(text))) + likeness
