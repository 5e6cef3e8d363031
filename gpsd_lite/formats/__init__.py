"""Fixes and measurements as text. Nothing here does I/O."""
