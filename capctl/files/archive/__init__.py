"""A folder of one fund's files: a good one for each day, and what is wrong with the rest."""
