"""Subframes to ephemerides, one module for each navigation message, and the store that keeps them."""
