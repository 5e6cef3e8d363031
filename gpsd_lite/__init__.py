"""gpsd-lite."""
