"""Precise point positioning: a Kalman filter on undifferenced, uncombined code and carrier phase."""
