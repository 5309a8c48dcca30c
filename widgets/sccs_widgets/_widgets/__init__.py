"""The widgets that users hold."""
