"""Bytes -> grid -> typed table. All knowledge of dialects and vendors ends here."""
