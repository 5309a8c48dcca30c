"""The commands that need no widget."""
