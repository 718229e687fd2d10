"""The funds that capctl knows: what each holds, what its files call it, and where they are."""

from datetime import date
from functools import cache
from pathlib import Path

from capctl.rulebook.loader import parse
from capctl.rulebook.model import Definition
from capctl.weighting.limits import Strict
from capctl.words import fold


class ParentFund(Strict, frozen=True):
    ticker: str
    parents: frozenset[str]
    id: int | None = None
    title: str = ""


class FundPolicy(Strict, frozen=True):
    link: str
    issuer: str
    usual_index: str
    screener: str
    past_screener: str
    industries: str
    announcements: str
    fund: tuple[ParentFund, ...]
    tickers: dict[str, str]
    titles: dict[str, str]
    sites: dict[str, str]

    def ticker_titled(self, text: str) -> str:
        """Return the ticker of the fund whose name a line of text is, or nothing."""
        titles = {each.ticker: each.title for each in self.fund if each.title} | self.titles
        return next((ticker for ticker, title in titles.items() if fold(title) == fold(text)), "")

    def own_ticker(self, index: Definition) -> str:
        return self.tickers.get(index.id, index.id)

    @property
    def total_market(self) -> list[ParentFund]:
        return [each for each in self.fund if not each.parents]

    def funds_for(self, index: Definition) -> list[ParentFund]:
        """Return the funds whose files give the sizes of an index's members, the best first."""
        if index.except_parents:
            return []
        return [each for each in self.fund if each.parents == set(index.parents)]

    def fund_for(self, index: Definition) -> ParentFund | None:
        """Return the fund that holds an index's parent, if one is known."""
        return None if index.own_members else next(iter(self.funds_for(index)), None)

    def link_to(self, fund: ParentFund, day: date) -> str:
        """Return the address of a fund's holdings on a day."""
        return self.link.format(id=fund.id, day=f"{day:%Y%m%d}")


@cache
def fund_policy() -> FundPolicy:
    path = Path(__file__).parent / "policies" / "funds.toml"
    return parse(path.read_text(encoding="utf-8"), FundPolicy, path.name)
