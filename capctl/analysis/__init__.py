"""Questions asked of a finished rebalance: verify, compare, headroom, odds and trades."""
