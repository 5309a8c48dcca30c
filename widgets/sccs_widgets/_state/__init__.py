"""One visitor's work, and the fits that run for it."""
