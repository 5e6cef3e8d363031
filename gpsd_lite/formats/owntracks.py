"""OwnTracks' location message."""

from __future__ import annotations

import math
from typing import Any

from gpsd_lite.formats.topics import level
from gpsd_lite.gnss.fix import Fix, Mode, instant_of

_KMH_PER_MPS = 3.6


def topic(user: str, name: str) -> str:
    return f"owntracks/{level(user)}/{level(name)}"


def location(fix: Fix) -> dict[str, Any] | None:
    """None without a position: the format has no way to say so."""
    if fix.mode not in (Mode.TWO_D, Mode.THREE_D) or (instant := instant_of(fix)) is None:
        return None
    known = fix.to_dict()
    out = {"_type": "location", "lat": known["lat_deg"], "lon": known["lon_deg"]}
    out |= {"tst": round(instant[1].unix_s(instant[0])), "alt": round(known["altitude_msl_m"])}
    if fix.accuracy:  # rounded up, because receivers of these messages discard an accuracy of zero
        out["acc"] = math.ceil(fix.accuracy.horizontal_m)
        if fix.accuracy.vertical_m:
            out["vac"] = math.ceil(fix.accuracy.vertical_m)
    if fix.speed_mps is not None:
        out["vel"] = round(fix.speed_mps * _KMH_PER_MPS)
    if fix.track_deg is not None:
        out["cog"] = round(fix.track_deg) % 360
    return out
