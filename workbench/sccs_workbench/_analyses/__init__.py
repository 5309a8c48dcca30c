"""Questions that need further fits: tests, comparisons, scans and checks."""
