"""How any result presents itself, and what the methods of a report say of cases and models."""
