"""What is expected at a rebalance. `expected.py` is the way in."""
