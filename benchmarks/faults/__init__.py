"""The fault campaign: seeded faults, injected into real recordings."""
