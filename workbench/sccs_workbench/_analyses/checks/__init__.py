"""Checks of the method's assumptions."""
