"""Each command's work, from named inputs to a result value. The CLI and the API both call these."""
