"""The table in which an NTRIP caster lists its streams."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple
from urllib.parse import quote

from gpsd_lite.gnss.constants import Triple
from gpsd_lite.gnss.coordinates import ecef_to_geodetic
from gpsd_lite.gnss.satellites import System
from gpsd_lite.wire.msm import SYSTEMS

_NAMES = {System.GPS: "GPS", System.GLONASS: "GLO", System.GALILEO: "GAL", System.QZSS: "QZS", System.BEIDOU: "BDS"}


class StreamFacts(NamedTuple):
    ecef_m: Triple | None
    periods_s: Mapping[int, float]  # by message type
    bands: int  # the most on any one satellite
    bits_per_s: float


def mount_point(name: str) -> str:
    """As in a URL, so that no name can break out of a row or a request line."""
    return quote(name, safe="+")


def source_table(name: str, facts: StreamFacts, *, login: bool) -> str:
    """The position is given to a kilometre, and as 0, 0 while it is unknown: the format has no empty number."""
    lat_deg, lon_deg, _ = ecef_to_geodetic(facts.ecef_m) if facts.ecef_m else (0, 0, 0)
    fields = {
        "mount point": mount_point(name),
        "place": mount_point(name),
        "format": "RTCM 3.3",
        "messages": ",".join(f"{kind}({period_s:g})" for kind, period_s in sorted(facts.periods_s.items())),
        "carrier": min(facts.bands, 2),
        "systems": "+".join(_NAMES[SYSTEMS[kind // 10]] for kind in sorted(facts.periods_s) if kind // 10 in SYSTEMS),
        "network": "",
        "country": "",
        "latitude": f"{lat_deg:.2f}",
        "longitude": f"{lon_deg:.2f}",
        "wants the rover's position": 0,
        "network solution": 0,
        "generator": "gpsd-lite",
        "compression": "none",
        "login": "B" if login else "N",
        "fee": "N",
        "bit rate": round(facts.bits_per_s),
    }
    return f"STR;{';'.join(map(str, fields.values()))};\r\nENDSOURCETABLE\r\n"
