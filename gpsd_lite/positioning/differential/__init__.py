"""Positioning against a base station: DGPS and RTK."""
