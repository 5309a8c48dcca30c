"""What a fit shows, in sentences."""
