"""Result values -> files, the terminal and the report."""
