"""The atmosphere that two receivers do not share, as first-order Gauss-Markov states.

Each satellite has a state for the ionosphere's gradient along the baseline, and all share one for the troposphere's
zenith delay. Their effect grows with distance and height difference. Where it is below the phase noise, the state is
left out, so a short baseline pays nothing.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gpsd_lite.gnss.constants import Floats, Ints

_NEGLIGIBLE_M = 0.002  # at the zenith

# Travelling disturbances change the ionosphere's delay by a few per cent over some 100 km, in 10 to 30 minutes. So the
# gradient follows the delay itself: 1 mm/km on a quiet night, and 5 mm/km on a day at solar maximum.
_IONOSPHERE_SCALE_M = 1.5e6
_IONOSPHERE_CORRELATION_S = 1200.0
_SHELL = 6371 / (6371 + 350)  # the Earth's radius over that of the ionosphere's thin shell

_WET_M = 0.002  # of the zenith delay at 1 km; turbulence makes it grow with about the root of the distance
_REFRACTIVITY = 4e-5  # error of the model's, in the air between the two heights: humidity and temperature
_TROPOSPHERE_CORRELATION_S = 3600.0
_TURBULENCE_M = 0.0006  # at 1 km: what differs from one line of sight to the next, and counts as noise
_TURBULENCE_POWER = 1 / 3  # of the distance, beyond the thickness of the wet layer (Treuhaft and Lanyi, 1987)

TROPOSPHERE = -1  # its key; the ionosphere's are the satellites


class Separation(NamedTuple):
    """Of the two antennas."""

    distance_m: float
    height_m: float

    @property
    def troposphere_sigma_m(self) -> float:
        kilometres = self.distance_m / 1000
        return math.hypot(_WET_M * min(kilometres, math.sqrt(kilometres)), _REFRACTIVITY * self.height_m)

    @property
    def turbulence_sigma_m(self) -> float:
        kilometres = self.distance_m / 1000
        return _TURBULENCE_M * min(kilometres, math.pow(kilometres, _TURBULENCE_POWER))


class Atmosphere(NamedTuple):
    """One epoch's states. The matrices say how each signal changes with each state. The troposphere is the last."""

    keys: list[int]
    sigma: Floats
    correlation_s: Floats
    code_m: Floats
    phase_m: Floats

    def scaled(self, activity: float) -> Atmosphere:
        """With this factor on the ionosphere's variance."""
        return self._replace(sigma=np.append(self.sigma[:-1] * math.sqrt(activity), self.sigma[-1]))


def obliquity(sin_elevation: Floats) -> Floats:
    """The ionosphere's slant delay over its vertical one."""
    return 1 / np.sqrt(1 - _SHELL**2 * (1 - sin_elevation * sin_elevation))


def expected_gradient(vertical_delay_m: float) -> float:
    """The sigma of the ionosphere's gradient, in metres on L1 per metre, where the broadcast model has this delay."""
    return vertical_delay_m / _IONOSPHERE_SCALE_M


def atmosphere(
    separation: Separation, gradient: float, satellites: Ints, ionosphere_scale: Floats, slant: Floats
) -> Atmosphere | None:
    """`ionosphere_scale` is each signal's delay per metre of vertical delay on L1. None if no state is needed."""
    with_ionosphere = gradient * separation.distance_m > _NEGLIGIBLE_M
    if not with_ionosphere and separation.troposphere_sigma_m <= _NEGLIGIBLE_M:
        return None
    keys = list(dict.fromkeys(satellites.tolist())) if with_ionosphere else []
    ionosphere_m = (satellites[:, np.newaxis] == keys) * (separation.distance_m * ionosphere_scale)[:, np.newaxis]
    troposphere_m = separation.troposphere_sigma_m * slant
    return Atmosphere(
        keys=[*keys, TROPOSPHERE],
        sigma=np.array([gradient] * len(keys) + [1.0]),
        correlation_s=np.array([_IONOSPHERE_CORRELATION_S] * len(keys) + [_TROPOSPHERE_CORRELATION_S]),
        code_m=np.column_stack([ionosphere_m, troposphere_m]),
        phase_m=np.column_stack([-ionosphere_m, troposphere_m]),
    )
