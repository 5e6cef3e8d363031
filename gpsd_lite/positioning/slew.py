"""Spreads the PPP filter's corrections over time, as a clock is slewed.

Phase traces the track to centimetres, while the corrections wander by decimetres and jump when a satellite rises.
"""

from __future__ import annotations

import math

import numpy as np

from gpsd_lite.gnss.constants import Floats

_DRIFT_MPS = 0.0006  # of TDCP: the time constant is at most the time in which it drifts by the filter's sigma
_LONGEST_S = 2000.0
_SETTLE_S = 30.0  # at first it is age² / this, so that the first corrections come at once
_URGENT = 1.0  # of the filter's sigma


class Slew:
    def __init__(self) -> None:
        self.pending_ecef_m = np.zeros(3)  # the filter's position less the published one

    def defer(self, correction_ecef_m: Floats) -> None:
        self.pending_ecef_m = self.pending_ecef_m + correction_ecef_m

    def advance(self, interval_s: float, age_s: float, variance_m2: float) -> None:
        """The time constant grows with the filter's age, and shortens when the pending correction nears its sigma."""
        pending_m = self.pending_ecef_m
        urgency = 1 + (float(pending_m.dot(pending_m)) / (_URGENT**2 * variance_m2)) ** 3
        constant_s = min(_LONGEST_S, math.sqrt(variance_m2) / _DRIFT_MPS, age_s * age_s / _SETTLE_S) / urgency
        self.pending_ecef_m = pending_m * (constant_s / (constant_s + interval_s) if constant_s else 0.0)
