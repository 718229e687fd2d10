"""A run as the tables that users get."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from capctl.arrays import Floats
from capctl.index.proforma import tidy
from capctl.index.run import Run


@dataclass(frozen=True)
class History:
    run: Run
    base_level: float
    withholding: float

    def _reinvested(self, share: float) -> Floats:
        """The level with this share of each ordinary dividend put back in on its ex-date."""
        run = self.run
        return (
            self.base_level * run.levels * np.cumprod(1 + share * run.dividend_points / run.levels)
        )

    @cached_property
    def levels(self) -> pd.DataFrame:
        """A session's divisor is the one behind its close, before that night's changes."""
        run = self.run
        numbers = {
            "level": self._reinvested(0),
            "divisor": run.divisors / self.base_level,
            "total_return": self._reinvested(1),
            "net_return": self._reinvested(1 - self.withholding),
        }
        dates = [day.isoformat() for day in run.sessions]
        return pd.DataFrame({"date": dates} | {name: tidy(each) for name, each in numbers.items()})

    @cached_property
    def events(self) -> pd.DataFrame:
        events = self.run.events
        texts = {"date": [str(event.day) for event in events]} | {
            name: [str(getattr(event, name) or "") for event in events]
            for name in ("event", "ticker", "cause", "reference_date")
        }
        numbers = {
            name: tidy(np.array([getattr(event, name) for event in events]) / scale)
            for name, scale in (
                ("turnover", 1),
                ("old_divisor", self.base_level),
                ("new_divisor", self.base_level),
            )
        }
        return pd.DataFrame(texts, dtype="str").assign(**numbers)
