"""One index on a timeline: its members, the rebalance, the triggers and a run through time."""
