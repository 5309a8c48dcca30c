"""A fit in words and as a record."""
