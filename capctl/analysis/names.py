"""A company's name as one would say it: Nvidia for NVIDIA CORP."""

import re

from capctl.market.lines import Lines

_ENDING = re.compile(
    r"[\s,]+(?:&|and|of|inc|corp|corporation|co|company|plc|ltd|nv|sa|ag|reit|com|holdings?"
    r"|(?:class|cl|series) [a-c]|series|(?:common|capital) stock|(?:ordinary|common) shares)\.?$",
    re.IGNORECASE,
)
# A word with no vowel, or with a digit or an ampersand, is an abbreviation.
_ABBREVIATION = re.compile(r"[^AEIOUY]+|.*[\d&].*|US")
# iShares cuts its names at this length, often in the middle of a word.
_CUT_AT = 34


def spoken_name(name: str, ticker: str) -> str:
    if name.isupper() and len(name) == _CUT_AT and not _ENDING.search(name):
        name = name.rsplit(" ", 1)[0]
    while (shorter := _ENDING.sub("", name)) != name:
        name = shorter
    if not name.isupper():
        return name or ticker
    words = name.split()
    kept = {word for word in words if _ABBREVIATION.fullmatch(word)}
    # CF Industries and AES go by their tickers, but Meta and Uber are words.
    kept |= {ticker} if len(ticker) <= 3 else set()
    spoken = (word if word in kept else word.title().replace("'S", "'s") for word in words)
    return re.sub(r" (And|Of|The)(?= )", lambda small: small[0].lower(), " ".join(spoken))


def company_name(lines: Lines, company: str) -> str:
    row = int((lines.company == company).argmax())
    return spoken_name(lines.name[row], lines.ticker[row])
