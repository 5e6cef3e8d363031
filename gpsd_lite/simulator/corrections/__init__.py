"""Correction services for the simulated sky. They know the truth, and send its difference from the broadcast."""
