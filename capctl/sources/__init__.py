"""Find and read a run's files, and turn them into market data."""
