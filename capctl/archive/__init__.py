"""A fund's daily files as market data: the files, their cache, the evidence and the events."""
