"""Two sets of rules on one snapshot."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from capctl.index.result import Rebalance, tidy


@dataclass(frozen=True)
class Comparison:
    a: Rebalance
    b: Rebalance
    label_a: str
    label_b: str

    @cached_property
    def turnover(self) -> float:
        return self.a.after.turnover_to(self.b.after)

    @cached_property
    def table(self) -> pd.DataFrame:
        a, b = self.a.new, self.b.new
        lines = a.lines.plus(b.lines.take(a.lines.rows(b.lines.key) < 0))
        weight_a, weight_b = (tidy(side.after.of_keys(lines.key)) for side in (self.a, self.b))
        uncapped = tidy(np.pad(a.uncapped, (0, len(lines) - len(a.lines))))
        table = pd.DataFrame(
            {
                "index": self.a.index.id,
                "method_a": self.label_a,
                "method_b": self.label_b,
                "ticker": lines.ticker,
                "name": lines.name,
                "company": lines.company,
                "uncapped_weight": uncapped,
                "weight_a": weight_a,
                "weight_b": weight_b,
                "change": tidy(weight_b - weight_a),
                "rule_a": np.append(a.rules, "")[a.lines.rows(lines.key)],
                "rule_b": np.append(b.rules, "")[b.lines.rows(lines.key)],
            }
        )
        return table.iloc[np.lexsort((lines.ticker.astype(str), -uncapped))].reset_index(drop=True)
