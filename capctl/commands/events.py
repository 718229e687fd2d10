"""events: what capctl takes to have happened in an archive, and why."""

from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from capctl.commands.builders import Builders
from capctl.commands.freshness import refuse_if_stale
from capctl.files.run_inputs import Inputs
from capctl.index.result import tidy
from capctl.market.actions import SPLITS, Action
from capctl.rulebook.parents import Parent

_DESCRIBED = ("name", "company", "sector", "industry", "parent")

_COLUMNS = (
    *("date", "ticker", "action", "value", "price", "new_ticker", "child", *_DESCRIBED),
    *("replaces", "iwf", "scale_date"),
    *("doubtful", "source", "evidence", "basis"),
)


@dataclass(frozen=True)
class Events:
    archive: str
    first_day: date
    last_day: date
    findings: list[Action]
    # Whether the counts are true ones, by --scale.
    scaled: bool

    @property
    def table(self) -> pd.DataFrame:
        """An actions file. Its counts are on the scale of the fund's file of `scale_date`."""
        rows = [
            {
                "date": str(action.date),
                "ticker": action.ticker,
                "action": "split" if action.kind in SPLITS else action.kind,
                "value": action.value,
                "price": action.price,
                "new_ticker": action.new_ticker,
                "child": action.child,
                **{name: getattr(action.line, name) for name in _DESCRIBED},
                "replaces": action.replaces,
                "iwf": action.line.iwf,
                "scale_date": self._scale_date(action),
                "doubtful": action.doubtful,
                "source": action.file,
                "evidence": action.evidence,
                "basis": action.basis.name.lower(),
            }
            for action in self.findings
        ]
        table = pd.DataFrame(rows, columns=_COLUMNS)
        return table.assign(
            **{name: tidy(table[name].to_numpy(float)) for name in ("value", "price", "iwf")}
        )

    def _scale_date(self, action: Action) -> str:
        return str(self.first_day) if action.kind in ("add", "shares") and not self.scaled else ""


def events(inputs: Inputs) -> Events:
    """Return the archive's events, the user's own and the forecast ones, in order of time."""
    request, broad = inputs.request, Parent.usual().schedule
    data = Builders(inputs, [broad]).of(broad).market.whole_archive()
    refuse_if_stale(request, data, broad.calendar)
    found = [
        replace(each, evidence=each.evidence or f"given in {each.place}")
        for each in data.actions
        if (request.start or date.min) <= each.date <= (request.end or date.max)
    ]
    found.sort(key=lambda each: (each.moment, each.key))
    first = data.snapshots[0]
    return Events(first.file, first.day, data.counted_on, found, first.scaled)
