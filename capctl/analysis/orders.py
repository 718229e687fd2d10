"""The whole shares to buy and sell that bring a fund's own positions nearest to an index."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from capctl.arrays import Floats, Mask

# Sums of dollars are right to about this, and counts of shares to about this.
_DUST = 1e-6


@dataclass(frozen=True)
class Book:
    """Works out a fund's orders. Its arrays have a row for each stock held or in the index."""

    held: Floats
    prices: Floats
    # The index's weights, which are zero for a stock that is not in it.
    weights: Floats
    # The cash to spend, which is negative if cash is to be raised.
    spare: float
    least: float = 0.0

    @cached_property
    def _whole(self) -> Floats:
        return np.floor(self.held + _DUST)

    @cached_property
    def _fewest(self) -> Floats:
        """The shares in the smallest order that is worth sending."""
        return np.maximum(np.ceil(self.least / self.prices - _DUST), 1)

    @cached_property
    def _exits(self) -> Floats:
        """The orders that sell whole each stock that is not in the index."""
        leaves = (self.weights == 0) & (self.held * self.prices >= self.least)
        return np.where(leaves, -self.held, 0.0)

    def left(self, orders: Floats) -> float:
        """Return what these orders leave of the spare cash."""
        return float(self.spare - orders @ self.prices)

    def orders(self) -> Floats:
        """Return each line's order in shares. Sales are negative."""
        trading = self._worth_trading()
        ideal = self._ideal(trading)
        rounded_down = np.maximum(np.floor(ideal + _DUST), -self._whole)
        orders = self._raising_cash(np.where(trading, rounded_down, self._exits))
        return self._spending_the_rest(orders, ideal) + 0.0

    def _ideal(self, trading: Mask) -> Floats:
        """Return the orders, in fractions of shares, that weight these lines as the index does."""
        if not trading.any():
            return np.zeros(len(trading))
        pool = float(self.held[trading] @ self.prices[trading]) + self.left(self._exits)
        targets = max(pool, 0) * self.weights / self.weights[trading].sum() / self.prices
        return np.where(trading, targets - self.held, 0.0)

    def _worth_trading(self) -> Mask:
        """Return the members that get an order. As each small one goes, the rest make up for it."""
        trading: Mask = self.weights > 0
        while self.least and trading.any():
            shares = np.abs(self._ideal(trading))
            if not (small := np.flatnonzero(trading & (shares + _DUST < self._fewest))).size:
                break
            trading[small[(shares * self.prices)[small].argmin()]] = False
        return trading

    def _raising_cash(self, orders: Floats) -> Floats:
        """Return the orders with what more it takes to leave the cash that is asked for.

        That comes before the smallest order's size, and before whole shares.
        """
        while (short := -self.left(orders)) > _DUST and (self.held + orders > 0).any():
            after = (self.held + orders) * self.prices
            excess = np.where(after > 0, after - after.sum() * self.weights, -np.inf)
            # A purchase is cut before anything more is sold.
            row = int((orders * self.prices if (orders > 0).any() else excess).argmax())
            order = orders[row] - np.ceil(short / self.prices[row])
            if abs(order) < self._fewest[row]:
                order = 0 if orders[row] > 0 else -self._fewest[row]
            orders[row] = (
                order if self.weights[row] and order >= -self.held[row] else -self.held[row]
            )
        return orders

    def _spending_the_rest(self, orders: Floats, ideal: Floats) -> Floats:
        """Return the orders with a share more for each line that lacks most, while cash lasts."""
        is_whole = (self.weights > 0) & (orders == orders.round())
        while True:
            left, more = self.left(orders) + _DUST, orders + 1
            stays_worth_it = (np.abs(more) >= self._fewest) | (more == 0)
            able = is_whole & stays_worth_it & (self.prices <= left)
            if not able.any():
                return orders
            if (is_under := able & (orders < ideal)).any():
                able = is_under
            elif (extra := self._spread(left, able & (orders > 0))).any():
                orders = orders + extra
                continue
            lack = (ideal - orders - 0.5) * self.prices
            orders[np.where(able, lack, -np.inf).argmax()] += 1

    def _spread(self, dollars: float, lines: Mask) -> Floats:
        """Return the shares that spend, by weight, what a dear stock could not take."""
        weights = np.where(lines, self.weights, 0.0)
        return np.floor(dollars * weights / (weights.sum() or 1) / self.prices)
