"""For each kind of result: the blocks that show it, and the record that --json prints."""
