"""From a file to validated cases."""
