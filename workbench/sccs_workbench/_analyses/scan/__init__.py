"""The scan over all windows of days."""
