"""Rules as data: a TOML file per family, what it may hold, and the indices it defines."""
