"""The index between rebalances: actions, the divisor and the triggers."""
