"""How wrong the ionosphere's model is likely to be: along one line of sight, and over the whole sky at once.

The second kind is what shifts a position on one band and leaves no residual, however many satellites there are.
Klobuchar's model is designed to remove half of the delay, and in practice leaves 30 to 40 % of it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gpsd_lite.gnss.constants import Floats
from gpsd_lite.models.ionosphere import thin_shell

# Each error is a share of the model's vertical delay on L1, together with an amount that remains at night.
_LOCAL_SHARE, _LOCAL_M = 0.2, 0.3
_OVERHEAD_SHARE, _OVERHEAD_M = 0.3, 0.5
_GRADIENT_SHARE, _GRADIENT_M = 0.12, 0.25  # in 1,000 km
_GUESSED = 1.5  # on all of them, while typical terms stand in for the broadcast ones
_EARTH_RADII = 6.371  # in 1,000 km


class IonosphereErrors(NamedTuple):
    """On L1, with one row for each line of sight."""

    delay_m: Floats  # the model's
    obliquity: Floats
    local_m: Floats  # one sigma of what each has to itself
    sky_design: Floats  # what each sees of an error overhead, and of its gradients to the east and the north
    sky_m: Floats  # one sigma of those three


def ionosphere_errors(
    azimuth_rad: Floats, elevation_rad: Floats, delay_m: Floats, grid_sigma_m: Floats
) -> IonosphereErrors:
    """`grid_sigma_m` is NaN where the delay is Klobuchar's, and infinite where his terms have not been heard yet."""
    obliquity, earth_angle = thin_shell(np.sin(elevation_rad))
    reach = obliquity * earth_angle * _EARTH_RADII
    sky_design = np.array([obliquity, reach * np.sin(azimuth_rad), reach * np.cos(azimuth_rad)]).T
    local_m = np.hypot(_LOCAL_SHARE * delay_m, _LOCAL_M * obliquity)
    vertical_m = float(np.add.reduce(delay_m / obliquity)) / len(delay_m)
    sky_m = np.hypot(
        np.multiply(vertical_m, (_OVERHEAD_SHARE, _GRADIENT_SHARE, _GRADIENT_SHARE)),
        (_OVERHEAD_M, _GRADIENT_M, _GRADIENT_M),
    )
    gain = np.fmin(1.0, grid_sigma_m / local_m)  # a grid is not taken to be worse than no grid
    gain[np.isinf(grid_sigma_m)] = _GUESSED
    return IonosphereErrors(delay_m, obliquity, local_m * gain, sky_design, sky_m * (np.add.reduce(gain) / len(gain)))
