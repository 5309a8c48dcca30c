"""A study as it is being edited."""
