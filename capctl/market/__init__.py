"""Typed tables: lines, prices, actions and holdings, and what actions do to them."""
