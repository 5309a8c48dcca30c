"""A fitted curve, its bands and its test."""
