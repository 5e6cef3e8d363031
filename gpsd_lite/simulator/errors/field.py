"""Randomness that is a smooth function of place and time, so that every receiver meets the same."""

from __future__ import annotations

import math

import numpy as np

from gpsd_lite.gnss.constants import Floats

_WAVES = 24  # enough for their sum to be nearly normal


class RandomField:
    """A sum of travelling plane waves, with a mean of 0 and a variance of 1."""

    def __init__(self, seed: int, wavelengths_km: tuple[float, float], speed_mps: float) -> None:
        random = np.random.default_rng(seed)
        directions = random.standard_normal((3, _WAVES))
        radians_per_m = math.tau / (1000 * np.geomspace(*wavelengths_km, _WAVES))
        self._wave_vectors = directions / np.linalg.norm(directions, axis=0) * radians_per_m
        self._radps = radians_per_m * speed_mps * random.uniform(0.6, 1.4, _WAVES)
        self._phases = random.uniform(0, math.tau, _WAVES)

    def at(self, ecef_m: Floats, time_s: Floats) -> Floats:
        """The last axis of `ecef_m` is x, y and z. The times broadcast against the others."""
        angles = ecef_m @ self._wave_vectors + (self._phases - time_s[..., np.newaxis] * self._radps) % math.tau
        values: Floats = math.sqrt(2 / _WAVES) * np.cos(angles).sum(axis=-1)
        return values
