"""Intervals, tests and diagnoses, computed from an estimate."""
