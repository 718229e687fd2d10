"""What a fund's daily holdings imply: closes, and the events behind each change of its counts."""
