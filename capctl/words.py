"""Numbers and names as people read them."""

import difflib
import re
import shlex
import sys
import unicodedata
from collections.abc import Iterable
from functools import lru_cache


def percent(fraction: float, digits: int = 2) -> str:
    return f"{fraction * 100:z.{digits}f}%"


@lru_cache(maxsize=256)
def rate(fraction: float) -> str:
    """A threshold as a rulebook would state it: 4.5%, not 4.50%."""
    return f"{fraction * 100:.10g}%"


def money(dollars: float) -> str:
    for size, unit in ((1e12, "tn"), (1e9, "bn"), (1e6, "m")):
        if abs(dollars) >= size:
            return f"${dollars / size:,.3f}".rstrip("0").rstrip(".") + unit
    return f"${dollars:,.0f}"


def round_money(dollars: float) -> str:
    """To three figures, as one would say it."""
    return money(float(f"{dollars:.3g}"))


def count(number: int, noun: str = "") -> str:
    if noun and number != 1:
        noun = "indices" if noun == "index" else re.sub(r"(?<=[^aeiou])y$", "ie", noun) + "s"
    return f"{number:,} {noun}".strip()


def with_article(text: str) -> str:
    """Lead a text that begins with a number by "a" or "an", as in "an $11bn fund"."""
    return f"an {text}" if re.match(r"\$?(8|1[18](?!\d))", text) else f"a {text}"


def listing(items: Iterable[object], most: int | None = 8, last: str = "and") -> str:
    names = [str(item) for item in items]
    if most is not None and len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most:,} more"
    if len(names) > 1:
        return f"{', '.join(names[:-1])} {last} {names[-1]}"
    return "".join(names)


def for_the_shell(*words: str) -> str:
    """Return the words of a command, quoted for this system's shell."""
    if sys.platform != "win32":
        return shlex.join(words)
    # Both cmd and PowerShell take double quotes. A backslash just before one would escape it.
    plain = re.compile(r"[\w./:\\-]+").fullmatch
    return " ".join(w if plain(w) else '"' + re.sub(r"(\\+)$", r"\1\1", w) + '"' for w in words)


def fold(text: str) -> str:
    """The form in which names are compared: no case, accents, spaces or punctuation."""
    plain = unicodedata.normalize("NFKD", text.casefold().replace("&", "and"))
    return "".join(filter(str.isalnum, plain))


def suggestion(typed: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known names, led by a space; or nothing."""
    by_fold = {fold(name): name for name in known}
    swapped = [form for form in by_fold if sorted(form) == sorted(fold(typed))]
    near = swapped or difflib.get_close_matches(fold(typed), by_fold, n=3, cutoff=0.6)
    if not near:
        return ""
    return f" Did you mean {listing((by_fold[name] for name in near), last='or')}?"
