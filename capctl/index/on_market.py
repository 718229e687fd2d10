"""An index together with all that it runs on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from capctl.forecast.expected import Expected
from capctl.index.members import Members
from capctl.market.holdings import Holdings
from capctl.market.moments import close_of, day_of, taken_in
from capctl.market.restating import statement
from capctl.market.timeline import Timeline
from capctl.notices import Notices
from capctl.rulebook.index import Index


@dataclass(frozen=True)
class IndexOnMarket:
    members: Members
    # The TPV in force for a month, if one was given.
    tpv: Callable[[str], float | None]
    # Whether the inputs are the invented sample.
    sample: bool = False
    # The forecast for its parent, whose actions are on the timeline already.
    expected: Expected = field(default_factory=Expected)
    # If the TPV was not given, a sentence on how it was found and how sure it is.
    inferred_tpv: str = ""
    # The size of the funds that track it, if that is given.
    fund_size: float = 0.0

    @property
    def index(self) -> Index:
        return self.members.index

    @property
    def timeline(self) -> Timeline:
        return self.members.timeline

    @property
    def notices(self) -> Notices:
        return self.timeline.notices

    def tpv_for(self, month: str) -> float | None:
        return self.tpv(month) if "tpv" in self.index.needs(month) else None

    def holding(self, stored: Sequence[Holdings]) -> "IndexOnMarket":
        """Return the index with these holdings, whose counts serve where no snapshot's do."""
        statements = []
        for held in stored:
            if held.has_factors and (held.lines.shares > 0).all():
                before = [
                    each for each in self.timeline.snapshots if each.holds_from <= held.moment
                ]
                if not before:
                    known = close_of(held.stamp.reference_date) if held.stamp else held.moment
                    statements.append(statement(held, known))
                elif self._updated(before[-1].holds_from, held.moment):
                    statements.append(statement(held, close_of(before[-1].day)))
        vouched = frozenset(each for held in stored for each in held.lines.security.tolist())
        members = replace(
            self.members, timeline=self.timeline.including(statements), vouched=vouched
        )
        return replace(self, members=members)

    def _updated(self, after: int, through: int) -> bool:
        """Whether a rebalance, with its share updates, lies between two moments."""
        return taken_in(self.index.upcoming(day_of(after)).first_open) <= through
