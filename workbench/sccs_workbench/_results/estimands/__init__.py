"""Numbers read off a fit: windows, averages, raised days and attributable events."""
