"""Subframes to ephemerides, one module per navigation message, and the store that keeps them."""
