"""The funds whose holdings serve as an archive, and the links to their files."""

from datetime import date
from functools import cache
from pathlib import Path

from capctl.rulebook.loader import parse
from capctl.rulebook.model import Definition
from capctl.weighting.limits import Strict


class ParentFund(Strict, frozen=True):
    ticker: str
    id: int
    parents: frozenset[str]


class FundPolicy(Strict, frozen=True):
    link: str
    issuer: str
    usual_index: str
    fund: tuple[ParentFund, ...]

    def fund_for(self, index: Definition) -> ParentFund | None:
        """Return the fund that holds an index's parent, if one is known."""
        if index.own_members or index.except_parents:
            return None
        return next((each for each in self.fund if each.parents == set(index.parents)), None)

    def link_to(self, fund: ParentFund, day: date) -> str:
        """Return the address of a fund's holdings on a day."""
        return self.link.format(id=fund.id, day=f"{day:%Y%m%d}")


@cache
def fund_policy() -> FundPolicy:
    path = Path(__file__).parent / "policies" / "funds.toml"
    return parse(path.read_text(encoding="utf-8"), FundPolicy, path.name)
