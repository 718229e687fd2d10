"""What is expected at a rebalance. `step.py` is the way in."""
