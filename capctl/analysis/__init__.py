"""Questions asked of a finished rebalance: verify, compare, headroom and trades."""
