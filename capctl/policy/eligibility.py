"""Test whether a company could be added to an index. Members need not pass these tests."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import pandas as pd
from dateutil.relativedelta import relativedelta

from capctl.errors import InputError
from capctl.rulebook.policy import EligibilityPolicy, Hurdles, InForce, Names
from capctl.rulebook.schedule import first_day
from capctl.weighting.limits import Evidence
from capctl.words import count, fold, listing, money, rate

PASSED, FAILED, UNKNOWN, COMMITTEE = "passed", "failed", "not known", "committee"
# The worst result of a company's tests is its verdict.
SEVERITY = (FAILED, UNKNOWN, COMMITTEE, PASSED)

# A test's result, and the reason for it.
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
    # The last day of the month before the next rebalance.
    month_end: date

    @cached_property
    def rules(self) -> InForce[Hurdles]:
        return self.policy.on(self.index, self.day)

    def findings(self, row: Any) -> Iterator[tuple[str, Finding]]:
        """Yield each test's finding. A test that is waived for a move between indices passes."""
        for test, (result, reason) in self._tests(row):
            if test not in self.rules.terms.waived_for_moves:
                yield test, (result, reason)
            elif row.parent in self.policy.composite:
                cited = self.rules.cite("waived_for_moves")
                yield test, (PASSED, f"not needed for a move from {row.parent}{cited}")
            elif result == FAILED and not row.parent:
                yield test, (result, f"{reason}; waived if `parent` shows a move between indices")
            else:
                yield test, (result, reason)

    def _tests(self, row: Any) -> Iterator[tuple[str, Finding]]:
        hurdles, cite = self.rules.terms, self.rules.cite
        if any(self.index in entry.bands for entry in self.policy.size):
            yield "size", self._size(row.market_cap)
        if hurdles.fmc_of_minimum:
            floor = self._band()[0] * hurdles.fmc_of_minimum
            shown = f"FMC is {money(row.fmc)}; the floor is {money(floor)}{cite('fmc_of_minimum')}"
            yield "float size", _at_least(row.fmc, floor, shown, "fmc, or market_cap and iwf")
        turnover = row.value_traded / row.fmc if row.fmc else math.nan
        shown = f"value traded / FMC is {turnover:.4g}; the floor is {hurdles.liquidity:.2f}"
        shown += cite("liquidity")
        yield "liquidity", _at_least(turnover, hurdles.liquidity, shown, "value_traded and FMC")
        if hurdles.monthly_volume:
            yield "volume", self._volume(row, hurdles.monthly_volume)
        yield "domicile", self._domicile(row)
        yield "float", self._float(row)
        if hurdles.earnings:
            yield "earnings", self._earnings(row)
        yield "seasoning", self._seasoning(row.ipo_date)
        yield "exchange", self._exchange(row.exchange)
        yield "security type", _listed(row.security_type, self.policy.securities, "security_type")
        if hurdles.one_class:
            yield "share classes", self._classes(row)
        for name in hurdles.committee:
            yield name, (COMMITTEE, "a judgement of the index committee")

    def _band(self) -> tuple[float, float, Evidence | None]:
        started = [entry for entry in self.policy.size if entry.start <= self.day]
        if not started:
            raise InputError(f"The size bands are known from {self.policy.size[0].start} on.")
        entry = max(started, key=lambda each: each.start)
        low, high = (round(edge * 1e9, 2) for edge in entry.bands[self.index])
        return low, high, entry.evidence

    def _size(self, market_cap: float) -> Finding:
        low, high, evidence = self._band()
        if math.isnan(market_cap):
            return UNKNOWN, "needs market_cap"
        band = f"{money(low)} or more" if math.isinf(high) else f"{money(low)} to {money(high)}"
        result = PASSED if low <= round(market_cap, 2) <= high else FAILED
        return result, f"market cap is {money(market_cap)}; the band is {band} [{evidence}]"

    def _float(self, row: Any) -> Finding:
        """Test the IWF. Where the rules allow it, a large enough FMC makes up for a low one."""
        hurdles, cite = self.rules.terms, self.rules.cite
        shown = f"float is {rate(round(row.iwf, 6))}; the floor is {rate(hurdles.iwf)}{cite('iwf')}"
        finding, exception = _at_least(row.iwf, hurdles.iwf, shown, "iwf"), hurdles.float_exception
        if finding[0] != FAILED or exception is None:
            return finding
        rule = (
            f"{rate(exception.fraction)} of the market cap of the company ranked {exception.rank} "
            f"in the index{cite('float_exception')}"
        )
        figures = {"fmc": row.fmc, "reference_market_cap": row.reference_market_cap}
        if lacking := [name for name, figure in figures.items() if math.isnan(figure)]:
            return UNKNOWN, f"needs {listing(lacking)}: {shown}, unless the FMC is at least {rule}"
        floor = row.reference_market_cap * exception.fraction
        shown += f", unless the FMC is at least {money(floor)}, which is {rule}"
        return _at_least(row.fmc, floor, f"{shown}; FMC is {money(row.fmc)}", "fmc")

    def _exchange(self, name: str) -> Finding:
        if _among(name, self.rules.terms.more_exchanges):
            return PASSED, f"{name} is eligible{self.rules.cite('more_exchanges')}"
        if _among(name, self.policy.on(self.index, date.max).terms.more_exchanges):
            return FAILED, f"{name} is not yet eligible"
        return _listed(name, self.policy.exchanges, "exchange")

    def _classes(self, row: Any) -> Finding:
        cited = self.rules.cite("one_class")
        if row.parent in self.policy.composite:
            return PASSED, f"it is in {row.parent} already{cited}"
        if math.isnan(row.multiple_classes):
            return UNKNOWN, "needs multiple_classes"
        if row.multiple_classes:
            return FAILED, f"it has several share classes{cited}"
        return PASSED, f"it has one share class{cited}"

    def _volume(self, row: Any, floor: float) -> Finding:
        shown = f"the lowest month is {row.lowest_volume:,.0f} shares; the floor is {floor:,.0f}"
        needs = "min_monthly_volume, or volume_1 to volume_6"
        finding = _at_least(row.lowest_volume, floor, shown, needs)
        return finding if row.all_volumes or finding[0] == FAILED else (UNKNOWN, f"needs {needs}")

    def _domicile(self, row: Any) -> Finding:
        """Test the filings, the governance and the place of business.

        The fourth criterion, a U.S. listing, is the exchange test. Incorporation is not one.
        """
        if row.files_10k == 0:
            return FAILED, "it does not file 10-K reports"
        if row.us_governance == 0:
            return FAILED, "its governance does not follow U.S. practice"
        if row.us_plurality == 0:
            return self._mostly_abroad(row)
        answers = {"files_10k": row.files_10k, "us_plurality": row.us_plurality}
        if lacking := [name for name, answer in answers.items() if math.isnan(answer)]:
            return UNKNOWN, f"needs {listing(lacking)}; the place of incorporation does not decide"
        return PASSED, "it files 10-K reports, and the U.S. has a plurality of its business"

    def _mostly_abroad(self, row: Any) -> Finding:
        places = (*self.policy.home, *self.policy.domiciles_of_convenience)

        def foreign(place: str) -> bool:
            return bool(place) and not _among(place.rpartition(",")[2], places)

        if foreign(row.headquarters):
            return FAILED, f"based in {row.headquarters}, with its business mostly abroad"
        if foreign(row.domicile):
            return COMMITTEE, "its business is mostly abroad, and it is incorporated abroad too"
        return COMMITTEE, "its business is mostly abroad, but the committee may count it as U.S."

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
        hurdles = self.rules.terms
        seasoned = ipo + relativedelta(months=hurdles.months_listed)
        period, by = count(hurdles.months_listed, "month"), self.day
        shown = f"it completes {period} of trading on {seasoned}"
        if hurdles.listed_by_month_end:
            shown, by = f"{shown}; the test is as of {self.month_end}", self.month_end
        return (PASSED if seasoned <= by else FAILED), shown + self.rules.cite("months_listed")


def screen(
    candidates: pd.DataFrame,
    indices: Iterable[str],
    day: date,
    rebalance_month: str,
    policy: EligibilityPolicy,
) -> pd.DataFrame:
    """Return a row per candidate, index and test. `rebalance_month` is the next after `day`."""
    month_end = first_day(rebalance_month) - timedelta(1)
    screens = [_Screen(policy, index, day, month_end) for index in indices]
    rows = []
    for row in candidates.itertuples():
        for each in screens:
            findings = list(each.findings(row))
            verdict = min((result for _, (result, _) in findings), key=SEVERITY.index)
            rows += [(row.ticker, each.index, verdict, test, *found) for test, found in findings]
    return pd.DataFrame(rows, columns=["ticker", "index", "verdict", "test", "result", "reason"])
