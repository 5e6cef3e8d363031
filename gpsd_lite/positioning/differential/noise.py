"""What is left in a single difference that no state models, as variances."""

from __future__ import annotations

import numpy as np

from gpsd_lite.gnss.constants import Floats

_PHASE_M = 0.002  # multipath at the zenith
_WEAK_PHASE_M = 0.0015  # more of it at 45 dB-Hz
_ATMOSPHERE_DRIFT_MPS = 0.0007  # at the zenith: a quarter of a TEC unit a minute


def phase_variance_m2(weakness: Floats, slant: Floats) -> Floats:
    """Of one receiver's carrier phase. `slant` is about 1 / sin(elevation)."""
    return _PHASE_M**2 * (1 + slant * slant) + _WEAK_PHASE_M**2 * weakness


def age_variance_m2(slant: Floats, clock_walk_m2ps: Floats, age_s: Floats) -> Floats:
    """How far the satellite's clock and the atmosphere have moved on since the base measured."""
    variance_m2: Floats = clock_walk_m2ps * age_s + np.square(_ATMOSPHERE_DRIFT_MPS * age_s * slant)
    return variance_m2
