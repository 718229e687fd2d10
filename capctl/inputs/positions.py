"""A fund's holdings as the law counts them: by issuer, and as shares of the whole fund."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from capctl.arrays import Floats, Mask
from capctl.errors import InputError
from capctl.inputs.companies import issuer_codes, telling_words
from capctl.inputs.constituents import by_index, staying
from capctl.inputs.equities import as_one_account, is_fund, matching, non_equities, stated_shares
from capctl.inputs.holdings import holdings_of, read_holdings
from capctl.market.holdings import Holdings
from capctl.market.lines import Lines
from capctl.market.tickers import key_of
from capctl.tables.columns import rounding_step
from capctl.tables.table import Table
from capctl.tables.vocabulary import pattern
from capctl.words import listing


class _Security(NamedTuple):
    """A security that counts toward its issuer, but is not among the equities."""

    ticker: str
    name: str
    code: str
    worth: float


def read_fund_positions(whole: Table) -> list[Holdings]:
    """Holdings whose `weights` times `invested` are shares of the whole fund, and never NaN.

    An issuer's preferred stock, bonds and warrants are lines of its company. Cash, derivatives,
    government debt and other funds are only part of the whole. An index's file is all equities.
    """
    if not is_fund(whole):
        return read_holdings(whole)
    return [_positions(table, index) for index, table in by_index(as_one_account(whole))]


def _positions(whole: Table, index: str) -> Holdings:
    sections = [("", whole), *whole.later_tables()]
    issued = [_issued(table, title) for title, table in sections]
    equities = staying(whole, unsaid=issued[0])
    held = holdings_of(equities, index)
    shares = [stated_shares(table, whole) for _, table in sections]
    size = "market_value" if not np.isnan(_sizes(equities, "market_value")).any() else "weight"
    if size == "weight" and "weight" not in whole:
        size = "shares"
    worths = [_sizes(table, size) for _, table in sections]
    worth, others = _sizes(equities, size), []
    _require(equities, np.ones(len(equities), dtype=bool), worth, size)
    for (_, table), rows, values in zip(sections, issued, worths, strict=True):
        _require(table, rows, values, size)
        names = table.text("name" if "name" in table else "company")
        each = zip(table.text("ticker"), names, issuer_codes(table), values, strict=True)
        # A short position does not offset a holding.
        others += [
            _Security(*one) for one, kept in zip(each, rows, strict=True) if kept and one[3] > 0
        ]
    fund = _fund_size(np.concatenate(worths), np.concatenate(shares))
    worth = np.append(worth, [each.worth for each in others])
    if not (fund > 0 and worth.sum() > 0):
        raise InputError(f"{whole.file} gives the fund no size: its {size} totals {fund:,.0f}.")
    lines = _by_issuer(held.lines, issuer_codes(equities), others, whole)
    return replace(held, lines=lines, weights=worth / worth.sum(), invested=worth.sum() / fund)


def _sizes(table: Table, size: str) -> Floats:
    probe = table.scratch()
    if size == "weight":
        return probe.numbers(size, units="%")
    product = probe.numbers("price") * probe.numbers("shares", units="kmbt")
    values = probe.numbers("market_value", units="kmbt")
    return np.where(np.isnan(values), product, values)


def _require(table: Table, rows: Mask, worth: Floats, size: str) -> None:
    name = "price or shares" if size == "shares" else size
    table.flag(rows & np.isnan(worth), f"{name} is not a number, so the limits cannot be tested")
    table.check()


def _issued(table: Table, title: str) -> Mask:
    """The rows outside the equities that are a company's securities."""
    name = "name" if "name" in table else "company"
    other = non_equities(table) | bool(title)
    unnamed = ~other & (table.text("ticker") == "") & (table.text(name) != "")
    secured = matching(table, "asset_class", "issued") | matching(table, name, "issued")
    secured |= matching(table, "listing", "unlisted")
    exempt = matching(table, "asset_class", "exempt") | matching(table, "sector", "exempt")
    exempt |= matching(table, name, "government")
    if title:
        secured |= not pattern("exempt").search(title)
        exempt |= (
            non_equities(table) & ~matching(table, name, "issued") & ("asset_class" not in table)
        )
    issued: Mask = ((other & secured) | unnamed) & ~exempt
    return issued


def _fund_size(worth: Floats, shares: Floats) -> float:
    """Return the fund's size: the sum of its rows, unless their weights imply another."""
    listed = float(np.nansum(worth))
    known = (shares > 0) & (worth > 0)
    if not known.any():
        return listed
    large = known & (shares >= shares[known].max() / 10)
    implied = float(worth[large].sum() / shares[large].sum())
    if np.allclose(worth[known], shares[known] * implied, rtol=1e-12, atol=0):
        return implied
    # Market values are the finer measure, wherever the rounded weights allow them.
    slack = rounding_step(shares[known]) * 0.51
    return (
        listed
        if (np.abs(worth[large] - shares[large] * listed) <= slack * listed).all()
        else implied
    )


def _stem(name: str) -> tuple[str, ...]:
    """The words that name the issuer, before those that describe the security."""
    terms = pattern("terms").search(name, 1)
    return telling_words(name[: terms.start()] if terms else name)


def _by_issuer(lines: Lines, codes: list[str], others: Sequence[_Security], whole: Table) -> Lines:
    tickers = [*lines.ticker, *(each.ticker for each in others)]
    names = [*lines.name, *(each.name for each in others)]
    codes = [*codes, *(each.code for each in others)]
    companies = [*lines.company, *(each.ticker or each.name for each in others)]
    # Some funds list a preferred stock among their equities.
    lesser = [
        row >= len(lines) or bool(pattern("issued").search(name) or _preferred_of(ticker))
        for row, (ticker, name) in enumerate(zip(tickers, names, strict=True))
    ]
    known: dict[object, str] = {}
    for row in sorted(range(len(tickers)), key=lesser.__getitem__):
        root = _preferred_of(tickers[row])
        if lesser[row] and not root:
            root = tickers[row].partition(" ")[0]
        marks = [("code", codes[row]), ("ticker", key_of(root or tickers[row])), _stem(names[row])]
        marks = [mark for mark in marks if mark and mark[-1]]
        if lesser[row]:
            companies[row] = next((known[mark] for mark in marks if mark in known), companies[row])
        for mark in marks:
            known.setdefault(mark, companies[row])
    labels = list(lines.ticker)
    taken = set(map(key_of, labels))
    for each in others:
        label = each.ticker if each.ticker and key_of(each.ticker) not in taken else each.name
        labels.append(label if key_of(label) not in taken else f"{label} ({len(labels) + 1})")
        taken.add(key_of(labels[-1]))
    if counted := [
        f"{labels[row]} toward {companies[row]}"
        for row in range(len(labels))
        if lesser[row] and companies[row] not in (tickers[row], names[row])
    ]:
        whole.notices.note(f"{whole.file}: counted {listing(counted, 20)}.")
    figures = {
        name: np.append(getattr(lines, name), np.full(len(others), fill))
        for name, fill in (("price", np.nan), ("shares", np.nan), ("iwf", 1.0), ("awf", 1.0))
    }
    return Lines.of(labels, name=names, company=companies, **figures)


def _preferred_of(ticker: str) -> str:
    """The common stock's ticker, if this is one such as A-PB, A.PRB, A^B or ApB."""
    parts = re.fullmatch(r"([A-Z]{1,5})(?:[-./ ]PR?[-./ ]?[A-Z]?|\^[A-Z]?|p[A-Z]?)", ticker)
    return parts[1] if parts else ""
