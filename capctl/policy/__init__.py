"""Where the inputs come from: float factors, share updates, eligibility and portfolio value."""
