"""Join share classes into companies. A missed join breaks a cap, and so does a false one."""

import itertools
import os
import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from capctl.arrays import Texts
from capctl.inputs.table import Table
from capctl.inputs.vocabulary import pattern
from capctl.market.lines import key_of
from capctl.words import fold, listing

_LETTER = re.compile(r"[\s-]+[A-Z]$")
# No company lists this many classes, so a larger set shares a placeholder, not a name.
_MOST_CLASSES = 8


class _Line(NamedTuple):
    row: int
    ticker: str
    sector: str
    issuer: str
    # The name less its class; that less its legal form too; and whether there was a class.
    base: str
    stem: str
    classed: bool


def _less_class(name: str) -> str:
    base = pattern("share_class").sub("", name)
    letter = _LETTER.search(base)
    forms = list(pattern("legal_form").finditer(base))
    return (
        base[: letter.start()] if letter and forms and forms[-1].end() <= letter.start() else base
    )


def _issuers(table: Table) -> list[str]:
    """Each line's issuer: the file's own key for it, or the six characters that open a CUSIP."""
    cusips = [text.upper() for text in table.text("cusip")]
    # A spreadsheet drops a CUSIP's leading zeros; some funds drop its check digit.
    length = 9 if any(len(text) == 9 for text in cusips) else 8
    issuers = []
    for cusip, isin in zip(cusips, table.text("isin"), strict=True):
        code = cusip.zfill(length) if cusip.isdigit() and len(cusip) > 4 else cusip
        for each in (code, isin.upper()):
            code = each[2:11] if re.fullmatch(r"(US|CA)\w{10}", each) else code
        valid = re.fullmatch(r"[0-9A-Z]\d\d[0-9A-Z]{5}\d?", code) and len(set(code[:6])) > 1
        issuers.append(code[:6] if valid else "")
    return [key or issuer for key, issuer in zip(table.text("issuer_id"), issuers, strict=True)]


def _related(one: str, other: str) -> bool:
    """Whether two tickers look like classes of one root, as GOOG and GOOGL or BF.A and BF.B."""
    one, other = key_of(one), key_of(other)
    shared = len(os.path.commonprefix([one, other]))  # noqa: RUF071
    if not (one[shared:] + other[shared:]).isalpha():
        return False
    return shared >= min(3, len(one), len(other)) or shared + 1 == len(one) == len(other) > 2


def _same_company(one: _Line, other: _Line) -> bool:
    if one.issuer and other.issuer:
        return one.issuer == other.issuer
    if one.sector and other.sector and one.sector != other.sector:
        return False
    # Unrelated companies do share names, so a name alone is not enough.
    classes = one.base == other.base and (one.classed or other.classed)
    return classes or _related(one.ticker, other.ticker)


def _sets(lines: Iterable[_Line], by: str) -> list[list[_Line]]:
    sets = defaultdict(list)
    for line in lines:
        sets[getattr(line, by)].append(line)
    return [each for key, each in sets.items() if key and 1 < len(each) <= _MOST_CLASSES]


def _given(table: Table) -> Texts:
    """The `company` column, in one spelling per company and less any share class."""
    values, codes = table.coded("company")
    bases = [_less_class(value) if " " in value else value for value in values]
    spelling = {key_of(base): base for base in sorted(bases, reverse=True)}
    return np.array([spelling[key_of(base)] for base in bases], dtype=object)[codes]


def companies(table: Table, tickers: Texts, names: Texts, sectors: Texts) -> Texts:
    """Each line's company: as given, or else the first ticker of those that it is joined to."""
    given = _given(table)
    company = np.where(given == "", tickers, given)
    restated = set(given[given != table.text("company")])
    if (given == "").any():
        _infer(table, company, given, names, sectors)
        restated |= set(company[given == ""])
    members = defaultdict(list)
    for name, ticker in sorted(zip(company, tickers, strict=True)):
        members[name].append(ticker)
    if joins := [
        " + ".join(each) for name, each in members.items() if name in restated and each[1:]
    ]:
        table.notices.note(f"{table.file}: share classes joined: {listing(joins, 60)}.")
    return company


def _infer(table: Table, company: Texts, given: Texts, names: Texts, sectors: Texts) -> None:
    tickers, issuers = table.text("ticker"), _issuers(table)
    if not any(names) and not any(issuers):
        if "company" not in table:
            table.notices.note(
                f"{table.file} has no company, name or CUSIP column, so each line is a company."
            )
        return
    lines = []
    for row in np.argsort(tickers).tolist():
        base = _less_class(names[row])
        stem = fold(pattern("legal_form").sub("", _LETTER.sub("", base)))
        classed = base != names[row]
        lines.append(
            _Line(row, tickers[row], sectors[row], issuers[row], fold(base), stem, classed)
        )
    doubts = []
    for each in (*_sets(lines, "issuer"), *_sets(lines, "stem")):
        for one, other in itertools.combinations(each, 2):
            pair = company[[one.row, other.row]]
            if given[one.row] and given[other.row]:
                continue
            if _same_company(one, other):
                company[np.isin(company, pair)] = given[one.row] or given[other.row] or min(pair)
            elif one.base == other.base and not (one.issuer and other.issuer):
                doubts.append((one, other))
    if apart := [
        f"{a.ticker} and {b.ticker}" for a, b in doubts if company[a.row] != company[b.row]
    ]:
        table.notices.warn(
            f"{table.file}: these share a name but nothing else, and are kept as separate "
            f"companies: {'; '.join(apart[:20])}. A `company` column settles it."
        )
