"""Events, cases and person-time."""
