"""Find, read, date and cache a run's files, and account for each."""
