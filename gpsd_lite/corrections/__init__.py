"""The sources of satellite states. The broadcast ephemerides are the first."""
