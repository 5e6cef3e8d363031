"""Ranges to position, one module per method, with DOP and integrity."""
