"""Price the files that give only counts and weights, such as State Street's, from --prices."""

from dataclasses import replace

import numpy as np

from capctl.market.fund_day import FundDay
from capctl.market.prices import Prices

# A close and a weight agree if they are this near, which allows for the weight's rounding.
_AGREEING = 0.01


def priced(day: FundDay, closes: Prices) -> FundDay | None:
    """Return the day with prices in place of its weights per share, or None if most lack a close.

    The weights give every price but for one factor, which the closes supply. So they price a stock
    that the closes lack. They also stand where a close disagrees, as one that is adjusted for a
    later split does, so that it is caught when the closes are checked against the archive's.
    """
    if not closes.covers(day.day):
        return None
    row = closes.ordinals.searchsorted(day.day.toordinal())
    own = closes.closes[row, closes.columns(day.keys)]
    if np.isnan(own).sum() * 2 > len(own):
        return None
    factors = own / day.prices
    if np.isnan(factors).all():
        return replace(day, prices=own)
    implied = day.prices * np.nanmedian(factors)
    contradicted = np.abs(own / implied - 1) > _AGREEING
    return replace(day, prices=np.where(np.isnan(own) | contradicted, implied, own))
