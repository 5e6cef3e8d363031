"""What any input becomes, and all that the engine takes."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

from gpsd_lite.gnss.constants import Triple
from gpsd_lite.gnss.ephemeris import Broadcast
from gpsd_lite.gnss.epoch import Epoch


class Station(NamedTuple):
    """Where a reference station's antenna reference point stands."""

    ecef_m: Triple
    station_id: int | None = None  # as in its epochs


Message: TypeAlias = Epoch | Broadcast | Station
