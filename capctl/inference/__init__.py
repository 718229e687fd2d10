"""Work out the corporate actions and index changes that a fund's daily files show."""
