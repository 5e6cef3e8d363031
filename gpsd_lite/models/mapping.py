"""How the troposphere's delay grows towards the horizon, down to 3°.

A. E. Niell, "Global mapping functions for the atmosphere delay at radio wavelengths", 1996, tables 3 and 4.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from gpsd_lite.gnss.constants import Floats, Triple
from gpsd_lite.gnss.coordinates import Geodetic, triple
from gpsd_lite.models.troposphere import at_latitude, winter

# The coefficients a, b and c at latitudes of 15°, 30°, 45°, 60° and 75°.
_DRY_MEAN = (
    (1.2769934e-3, 1.2683230e-3, 1.2465397e-3, 1.2196049e-3, 1.2045996e-3),
    (2.9153695e-3, 2.9152299e-3, 2.9288445e-3, 2.9022565e-3, 2.9024912e-3),
    (62.610505e-3, 62.837393e-3, 63.721774e-3, 63.824265e-3, 64.258455e-3),
)
_DRY_SWING = (
    (0.0, 1.2709626e-5, 2.6523662e-5, 3.4000452e-5, 4.1202191e-5),
    (0.0, 2.1414979e-5, 3.0160779e-5, 7.2562722e-5, 11.723375e-5),
    (0.0, 9.0128400e-5, 4.3497037e-5, 84.795348e-5, 170.37206e-5),
)
_WET = (
    (5.8021897e-4, 5.6794847e-4, 5.8118019e-4, 5.9727542e-4, 6.1641693e-4),
    (1.4275268e-3, 1.5138625e-3, 1.4572752e-3, 1.5007428e-3, 1.7599082e-3),
    (4.3472961e-2, 4.6729510e-2, 4.3908931e-2, 4.4626982e-2, 5.4736038e-2),
)
_PER_KM_OF_HEIGHT = (2.53e-5, 5.49e-3, 1.14e-3)
_LOWEST_SINE = 0.035  # 2°: the height term grows without bound at the horizon


def niell_factors(place: Geodetic, week: int, sin_elevation: Floats) -> tuple[Floats, Floats]:
    """The slant delay over the zenith delay: hydrostatic, and wet."""
    dry, wet = _coefficients(round(place.lat_deg * 10), week)
    sine = np.maximum(sin_elevation, _LOWEST_SINE)
    for_height = (1 / sine - _marini(sine, _PER_KM_OF_HEIGHT)) * (place.height_m / 1000)
    return _marini(sine, dry) + for_height, _marini(sine, wet)


def _marini(sine: Floats, coefficients: Triple) -> Floats:
    a, b, c = coefficients
    return (1 + a / (1 + b / (1 + c))) / (sine + a / (sine + b / (sine + c)))


@lru_cache(maxsize=4)
def _coefficients(lat_decidegrees: int, week: int) -> tuple[Triple, Triple]:
    lat_deg = lat_decidegrees / 10
    mean, swing, wet = (
        np.array([at_latitude(row, lat_deg) for row in table]) for table in (_DRY_MEAN, _DRY_SWING, _WET)
    )
    return triple(mean - swing * winter(lat_deg, week)), triple(wet)
