"""The weighting steps, on arrays of company weights. No files, no dates, no pandas."""
