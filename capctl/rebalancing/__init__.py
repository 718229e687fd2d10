"""Snapshot + rules -> pro-forma."""
