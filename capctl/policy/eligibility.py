"""Whether a company could be added to an index. Nothing here bears on staying in one."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd
from dateutil.relativedelta import relativedelta

from capctl.errors import InputError
from capctl.rulebook.policy import EligibilityPolicy, Hurdles, Names
from capctl.words import count, fold, listing, money, rate

PASSED, FAILED, UNKNOWN, COMMITTEE = "passed", "failed", "not known", "committee"
# The worst result of a company's tests is its verdict.
SEVERITY = (FAILED, UNKNOWN, COMMITTEE, PASSED)

Finding = tuple[str, str]


def _among(text: str, names: Iterable[str]) -> bool:
    return fold(text).replace("saint", "st") in map(fold, names)


def _at_least(value: float, floor: float, shown: str, needs: str) -> Finding:
    if math.isnan(value):
        return UNKNOWN, f"needs {needs}"
    return (PASSED if value >= floor * (1 - 1e-12) else FAILED), shown


def _listed(text: str, names: Names, column: str) -> Finding:
    if _among(text, (*names.eligible, *names.equity_reits)):
        return PASSED, f"{text} is eligible"
    if _among(text, names.ineligible):
        return FAILED, f"{text} is not eligible"
    return UNKNOWN, f'"{text}" is not a known {column}' if text else f"needs {column}"


@dataclass(frozen=True)
class _Screen:
    policy: EligibilityPolicy
    index: str
    day: date

    @property
    def hurdles(self) -> Hurdles:
        return self.policy.indices[self.index]

    def tests(self, row: Any) -> Iterator[tuple[str, Finding]]:
        hurdles = self.hurdles
        if any(self.index in entry.bands for entry in self.policy.size):
            yield "size", self._size(row.market_cap)
        turnover = row.value_traded / row.fmc if row.fmc else math.nan
        shown = f"value traded / FMC is {turnover:.4g}; the floor is {hurdles.liquidity:.2f}"
        yield "liquidity", _at_least(turnover, hurdles.liquidity, shown, "value_traded and FMC")
        if hurdles.monthly_volume:
            yield "volume", self._volume(row, hurdles.monthly_volume)
        yield "domicile", self._domicile(row)
        shown = f"float is {rate(round(row.iwf, 6))}; the floor is {rate(hurdles.iwf)}"
        yield "float", _at_least(row.iwf, hurdles.iwf, shown, "iwf")
        if hurdles.earnings:
            yield "earnings", self._earnings(row)
        yield "seasoning", self._seasoning(row.ipo_date)
        yield "exchange", _listed(row.exchange, self.policy.exchanges, "exchange")
        yield "security type", _listed(row.security_type, self.policy.securities, "security_type")
        for name in hurdles.committee:
            yield name, (COMMITTEE, "a judgement of the index committee")

    def _size(self, market_cap: float) -> Finding:
        started = [entry for entry in self.policy.size if entry.start <= self.day]
        if not started:
            raise InputError(f"The size bands are known from {self.policy.size[0].start} on.")
        entry = max(started, key=lambda each: each.start)
        low, high = (round(edge * 1e9, 2) for edge in entry.bands[self.index])
        if math.isnan(market_cap):
            return UNKNOWN, "needs market_cap"
        band = f"{money(low)} or more" if math.isinf(high) else f"{money(low)} to {money(high)}"
        result = PASSED if low <= round(market_cap, 2) <= high else FAILED
        return result, f"{money(market_cap)} against {band} [{entry.evidence}]"

    def _volume(self, row: Any, floor: float) -> Finding:
        shown = f"the lowest month is {row.lowest_volume:,.0f} shares; the floor is {floor:,.0f}"
        needs = "min_monthly_volume, or volume_1 to volume_6"
        finding = _at_least(row.lowest_volume, floor, shown, needs)
        return finding if row.all_volumes or finding[0] == FAILED else (UNKNOWN, f"needs {needs}")

    def _domicile(self, row: Any) -> Finding:
        home, convenient = self.policy.home, self.policy.domiciles_of_convenience
        if row.files_10k == 0:
            return FAILED, "it does not file 10-K reports"
        if not row.domicile:
            return UNKNOWN, "needs domicile"
        at_home = _among(row.domicile, home)
        based_abroad = row.headquarters and not _among(row.headquarters, (*home, *convenient))
        if row.us_plurality == 0 and based_abroad:
            return FAILED, f"based in {row.headquarters}, with its business mostly abroad"
        if at_home and row.us_plurality != 0:
            return PASSED, "a U.S. company"
        if at_home:
            return COMMITTEE, "incorporated in the U.S., but its business is mostly abroad"
        if _among(row.domicile, convenient):
            return COMMITTEE, f"{row.domicile} is a domicile of convenience"
        if row.us_plurality == 1 or _among(row.headquarters, home):
            return COMMITTEE, f"its registration in {row.domicile} may be only for tax"
        return FAILED, f"{row.domicile} is neither the U.S. nor a domicile of convenience"

    def _earnings(self, row: Any) -> Finding:
        measures = {"earnings": (row.earnings_quarter, row.earnings_year)}
        if _among(row.security_type, self.policy.securities.equity_reits):
            measures["ffo"] = (row.ffo_quarter, row.ffo_year)
        findings = []
        for name, (quarter, year) in measures.items():
            label = name.replace("ffo", "FFO")
            losses = [
                span
                for span, value in (("quarter", quarter), ("four quarters", year))
                if value <= 0
            ]
            if losses:
                findings.append((FAILED, f"no positive {label} over the last {listing(losses)}"))
            elif math.isnan(quarter + year):
                findings.append((UNKNOWN, f"needs {name}_quarter and {name}_year"))
            else:
                findings.append((PASSED, f"{label} positive in the last quarter and the last four"))
        if len(findings) > 1 and findings[1][0] == FAILED and findings[0][0] == UNKNOWN:
            return findings[1]
        return max(findings, key=lambda finding: SEVERITY.index(finding[0]))

    def _seasoning(self, ipo: date | None) -> Finding:
        if ipo is None:
            return UNKNOWN, "needs ipo_date"
        months = self.hurdles.months_listed
        ripe = ipo + relativedelta(months=months)
        return (
            PASSED if ripe <= self.day else FAILED
        ), f"listed {count(months, 'month')} on {ripe}"


def screen(
    candidates: pd.DataFrame, indices: Iterable[str], day: date, policy: EligibilityPolicy
) -> pd.DataFrame:
    """A row per candidate, index and test."""
    screens = [_Screen(policy, index, day) for index in indices]
    rows = []
    for row in candidates.itertuples():
        for each in screens:
            findings = list(each.tests(row))
            verdict = min((result for _, (result, _) in findings), key=SEVERITY.index)
            rows += [(row.ticker, each.index, verdict, test, *found) for test, found in findings]
    return pd.DataFrame(rows, columns=["ticker", "index", "verdict", "test", "result", "reason"])
