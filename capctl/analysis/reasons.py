"""The main reason for a line's trade, in a few words."""

import numpy as np
import pandas as pd

from capctl.analysis.attribution import CAUSES, share_growth
from capctl.analysis.names import spoken_name
from capctl.index.result import Rebalance

# Two companies have changed places if each trades at least this part of the index.
_SWAP = 0.01


def reason(result: Rebalance, causes: pd.DataFrame, ticker: str) -> str:
    """Return the reason for the trade in one ticker. `causes` is the result's attribution."""
    row = int((causes.ticker == ticker).to_numpy().argmax())
    line = causes.iloc[row]
    if not line.current_weight or not line.weight:
        return "joins" if line.weight else "leaves"
    buys = line.change > 0
    cause = max(CAUSES, key=lambda name: line[name] * np.sign(line.change))
    if cause == "membership":
        return "takes leavers' weight" if buys else "makes room for joiners"
    if cause == "share_updates":
        growth = share_growth(result)
        own = growth[row] - 1
        # If its own count explains less than half of the move, the other stocks' counts do.
        if own * line.current_weight / line.share_updates < 0.5:
            return "others buy back" if buys else "others add shares"
        return "more shares" if buys else "buyback"
    return _by_the_rules(result, causes, row)


def _by_the_rules(result: Rebalance, causes: pd.DataFrame, row: int) -> str:
    lines, rules, change = result.lines, result.table.rule, causes.change.to_numpy()
    side = np.sign(change[row])
    old, new = causes.current_weight.to_numpy(), causes.weight.to_numpy()
    swapped = ((old - old[row]) * side > 0) & ((new - new[row]) * side < -_SWAP)
    swapped &= (change * side < -_SWAP) & ((lines.fmc - lines.fmc[row]) * side < 0)
    if abs(change[row]) > _SWAP and swapped.any():
        other = int(np.where(swapped, np.abs(change), 0).argmax())
        name = spoken_name(lines.name[other], lines.ticker[other])
        return f"overtook {name}" if side > 0 else f"overtaken by {name}"
    if rules[row]:
        return "capped less than before" if side > 0 else "cut back by a cap"
    if any(result.new.rules):
        return "gets excess from caps" if side > 0 else "gets less from caps"
    if (result.new.lines.awf == 1).all() and result.index.steps(result.month):
        return "no longer capped" if side > 0 else "caps on others end"
    return "reset after a fall" if side > 0 else "reset after a rise"
