"""What no satellite can broadcast. A file that holds such a value is damaged, whether it is RINEX or our own.

It matters beyond the fix: a clock that is days off would have an orbit integrated for days.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from gpsd_lite.gnss.ephemeris import Ephemeris, GlonassEphemeris
from gpsd_lite.gnss.epoch import GLONASS_CHANNELS
from gpsd_lite.gnss.errors import MalformedError

#: By the name of a field in `gnss/ephemeris.py`, and in its unit: somewhat more than any message has bits for.
LIMITS: dict[str, float] = {
    name: limit
    for limit, names in (
        (1e-14, "af2"),
        (1e-8, "idot"),
        (1e-7, "af1 gamma delta_n"),
        (1e-6, "tgd1 tgd2 delta_tau"),
        (1e-5, "omega_dot alpha"),
        (1e-4, "cuc cus cic cis acceleration_mps2"),
        (0.1, "af0 tau"),
        (7, "m0 omega0 omega i0"),
        (200, "fit_hours before_s after_s"),
        (4096, "crc crs"),
        (1e4, "accuracy_m"),
        (1e7, "beta"),
    )
    for name in names.split()
}


def check_orbit(ephemeris: Ephemeris) -> None:
    """Refuse what no navigation satellite could fly, such as the zeros of one that is being set up."""
    if isinstance(ephemeris, GlonassEphemeris):
        possible = is_glonass_orbit(ephemeris.position_m, ephemeris.velocity_mps, ephemeris.channel)
    else:
        possible = is_kepler_orbit(ephemeris.sqrt_a, ephemeris.e)
    if not possible:
        raise MalformedError("an impossible orbit")


def is_kepler_orbit(sqrt_a: float, e: float) -> bool:
    """From below the medium orbits to above the geostationary one. Galileo's two strays have an e of 0.16."""
    return 4500 < sqrt_a < 7000 and 0 <= e < 0.3


def is_glonass_orbit(position_m: Sequence[float], velocity_mps: Sequence[float], channel: float) -> bool:
    radius_m, speed_mps = math.hypot(*position_m), math.hypot(*velocity_mps)
    return 2.4e7 < radius_m < 2.7e7 and 2000 < speed_mps < 5000 and channel in GLONASS_CHANNELS
