"""What any input becomes, and all that the engine takes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from gpsd_lite.gnss.constants import Triple
from gpsd_lite.gnss.ephemeris import Broadcast
from gpsd_lite.gnss.epoch import Epoch
from gpsd_lite.gnss.time import GpsTime


class Station(NamedTuple):
    """What a reference station says of itself. RTCM 3 spreads this over several messages: None is "not said"."""

    ecef_m: Triple | None  # of the antenna reference point
    station_id: int | None = None  # as in its epochs
    #: By RINEX code, what is still to be added to each GLONASS phase to align it with the code. It is empty if the
    #: phases are aligned already, and NaN for a signal whose bias the station does not know.
    glonass_biases_m: Mapping[str, float] | None = None
    antenna: str | None = None  # the IGS name, with the radome
    antenna_serial: str | None = None
    receiver: str | None = None
    firmware: str | None = None
    receiver_serial: str | None = None

    def updated(self, news: Station) -> Station:
        """With what a later message of the same station says."""
        return self._replace(**{name: value for name, value in news._asdict().items() if value is not None})


class CorrectionFrame(NamedTuple):
    """A piece of a correction service, left undecoded so that a service that is not used costs nothing."""

    service: str  # sbas, has or ssr
    sender: int  # the satellite's PRN, or the RTCM message number
    payload: bytes


class TimeMark(NamedTuple):
    """An outside event that the receiver timed, such as a camera's shutter."""

    time: GpsTime
    edge: str | None = None  # rising or falling; RINEX does not say
    on_receiver_clock: bool = False  # as an epoch's time is; otherwise it is GPS time


class Interference(NamedTuple):
    """What the receiver's own monitors report. None is "not said"."""

    jamming: str | None  # ok, warning or critical
    spoofing: str | None  # ok or indicated


Message: TypeAlias = Epoch | Broadcast | Station | CorrectionFrame | TimeMark | Interference
