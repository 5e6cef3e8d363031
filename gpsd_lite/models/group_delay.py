"""How much later each band leaves a satellite than its broadcast clock says."""

from __future__ import annotations

from gpsd_lite.gnss.ephemeris import Ephemeris, GlonassEphemeris
from gpsd_lite.gnss.satellites import System
from gpsd_lite.gnss.signals import Band
from gpsd_lite.models.ionosphere import dispersion


def group_delay_s(ephemeris: Ephemeris, band: Band) -> tuple[float, bool]:
    """The delay, and whether the ephemeris really gives it for this band. If not, it is the nearest band's."""
    if isinstance(ephemeris, GlonassEphemeris):
        return (ephemeris.delta_tau if band.name == "G2" else 0.0), True
    gamma = dispersion(band.centre_hz)
    if band.system is System.BEIDOU:  # the clock refers to B3I
        delay_s = {"B1I": ephemeris.tgd1, "B1C": ephemeris.tgd1, "B2I": ephemeris.tgd2}.get(band.name, 0.0)
        return delay_s, band.name in ("B1I", "B2I", "B3I")
    if ephemeris.message == "INAV":  # the clock refers to the pair E1 and E5b
        if band.name == "E5a":
            return ephemeris.tgd2 + (gamma - 1) * ephemeris.tgd1, True
        return gamma * ephemeris.tgd2, band.name in ("E1", "E5b")
    return gamma * ephemeris.tgd1, band.name in ("L1", "L2", "E1", "E5a")
