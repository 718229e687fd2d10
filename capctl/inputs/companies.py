"""Join share classes into companies. A missed join breaks a cap, and so does a false one."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from capctl.arrays import Mask, Texts
from capctl.market.tickers import key_of, one_root
from capctl.notices import Doubt
from capctl.tables.table import Table
from capctl.tables.vocabulary import pattern
from capctl.words import fold, listing

_LETTER = re.compile(r"[\s-]+[A-Z]$")
# No company lists this many classes, so a larger set shares a placeholder, not a name.
_MOST_CLASSES = 8
# A run may read hundreds of files with the same names.
_REMEMBERED = 20_000


class _Named(NamedTuple):
    row: int
    ticker: str
    sector: str
    issuer: str
    # The name less its class, and whether it had one.
    base: str
    classed: bool
    # The name's telling words: no class, legal form or kind of security.
    words: tuple[str, ...]

    @property
    def root(self) -> tuple[str, ...]:
        return (self.words[0], self.ticker[0]) if self.words else ()


@lru_cache(maxsize=_REMEMBERED)
def _less_class(name: str) -> str:
    base = pattern("share_class").sub("", name)
    letter = _LETTER.search(base)
    if letter and pattern("legal_form").search(base[: letter.start()]):
        return base[: letter.start()]
    return base


@lru_cache(maxsize=_REMEMBERED)
def telling_words(name: str) -> tuple[str, ...]:
    first, *rest = [*filter(None, map(fold, re.split(r"[\s/,(-]+", name)))] or [""]
    telling = (word for word in rest if not pattern("filler").fullmatch(word))
    return (first, *telling) if first else ()


def _cusips(table: Table) -> list[str]:
    """Each line's CUSIP less its check digit, from that column or from a North American ISIN."""
    if "cusip" not in table and "isin" not in table:
        return [""] * len(table)
    cusips = [text.upper() for text in table.text("cusip")]
    # A spreadsheet drops a CUSIP's leading zeros; some funds drop its check digit.
    length = 9 if any(len(text) == 9 for text in cusips) else 8
    found = []
    for cusip, isin in zip(cusips, table.text("isin"), strict=True):
        code = cusip.zfill(length) if cusip.isdigit() and len(cusip) > 4 else cusip
        for each in (code, isin.upper()):
            code = each[2:11] if re.fullmatch(r"(US|CA)\w{10}", each) else code
        valid = re.fullmatch(r"[0-9A-Z]\d\d[0-9A-Z]{5}\d?", code) and len(set(code[:6])) > 1
        found.append(code[:8] if valid else "")
    return found


def identifiers(table: Table) -> list[str] | str:
    """Return each line's CUSIP or ISIN, or one empty text if the table has neither column."""
    if "cusip" not in table and "isin" not in table:
        return ""
    isins = (text.upper() if len(text) == 12 else "" for text in table.text("isin"))
    return [cusip or isin for cusip, isin in zip(_cusips(table), isins, strict=True)]


def issuer_codes(table: Table) -> list[str]:
    """Each line's issuer: the file's own key for it, or the six characters that open a CUSIP."""
    pairs = zip(table.text("issuer_id"), _cusips(table), strict=True)
    return [key or cusip[:6] for key, cusip in pairs]


def _same_company(one: _Named, other: _Named) -> bool | None:
    """Return whether two lines are of one company, or None if the evidence is too weak."""
    if one.issuer and other.issuer:
        return one.issuer == other.issuer
    related = one_root(one.ticker, other.ticker)
    one_sector = one.sector == other.sector or not (one.sector and other.sector)
    # Unrelated companies do share names, so a name alone is not enough.
    classes = one.base == other.base and (one.classed or other.classed)
    if one_sector and (classes or (related and one.words == other.words)):
        return True
    within = set(one.words) <= set(other.words) or set(other.words) <= set(one.words)
    return None if one.base == other.base or (related and one_sector and within) else False


def _pairs(lines: Iterable[_Named]) -> Iterator[tuple[_Named, _Named]]:
    """The pairs that have anything in common."""
    sets = defaultdict(list)
    for line in lines:
        for by in ("issuer", "base", "root"):
            if key := getattr(line, by):
                sets[by, key].append(line)
    for each in sets.values():
        yield from itertools.combinations(each, 2) if len(each) <= _MOST_CLASSES else ()


def companies(table: Table, tickers: Texts, names: Texts, sectors: Texts, apart: Mask) -> Texts:
    """Each line's company: as given, or else the first ticker of those that it is joined to.

    A `company` that is a key is final. One that is a name may carry a class, as any name may.
    The lines that are `apart` are joined to none by inference.
    """
    values, codes = table.coded("company")
    table.refuse_errors("company", values, codes, True)
    bases = [_less_class(value) if " " in value else value for value in values]
    spelling = {key_of(base): base for base in sorted(bases, reverse=True)}
    given = np.array([spelling[key_of(base)] for base in bases], dtype=object)[codes]
    is_name = np.array([" " in value for value in values])[codes]
    company, open_ = np.where(given == "", tickers, given), is_name | (given == "")
    if open_.any():
        names = np.where(is_name, np.array(values, dtype=object)[codes], names)
        lines = [line for line in _lines(table, names, sectors) if not apart[line.row]]
        _infer(table, company, given != "", open_, lines)
    members, inferred = defaultdict(list), set(company[open_])
    for name, ticker in sorted(zip(company, tickers, strict=True)) if inferred else ():
        members[name].append(ticker)
    if joins := [
        " + ".join(each) for name, each in members.items() if name in inferred and each[1:]
    ]:
        table.notices.record(f"{table.file}: share classes joined: {listing(joins, 60)}.")
    return company


def _lines(table: Table, names: Texts, sectors: Texts) -> list[_Named]:
    tickers, issuers = table.text("ticker"), issuer_codes(table)
    if not any(names) and not any(issuers):
        if "company" not in table:
            table.notices.note(
                f"{table.file} has no company, name or CUSIP column, so each line is a company."
            )
        return []
    lines = []
    for row in np.argsort(tickers).tolist():
        if tickers[row]:
            base = _less_class(names[row])
            described = issuers[row], fold(base), base != names[row], telling_words(base)
            lines.append(_Named(row, tickers[row], sectors[row], *described))
    return lines


def _infer(table: Table, company: Texts, given: Mask, open_: Mask, lines: list[_Named]) -> None:
    doubts = {}
    for one, other in _pairs(lines):
        rows = [one.row, other.row]
        verdict = _same_company(one, other) if open_[rows].any() else False
        if verdict:
            company[np.isin(company, company[rows])] = min(
                company[rows][given[rows]].tolist() or company[rows]
            )
        elif verdict is None:
            keys = key_of(one.ticker), key_of(other.ticker)
            doubts[f"{one.ticker} and {other.ticker}"] = rows, keys
    opening = f"{table.file} has stocks with like names, but too little else to join them"
    remedy = "If they are one company, a `company` column of keys says so."
    table.notices.doubt(
        Doubt("share-classes", opening, pair, pair, remedy, about=keys)
        for pair, (rows, keys) in doubts.items()
        if len(set(company[rows])) > 1
    )
