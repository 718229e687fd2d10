"""A function for each command, from a request to a result. The CLI and the API call these."""
