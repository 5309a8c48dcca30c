"""The corrections for events that change later exposure or observation."""
