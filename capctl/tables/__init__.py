"""Bytes -> grid -> typed columns. Knows formats and dialects, and not what a table means."""
