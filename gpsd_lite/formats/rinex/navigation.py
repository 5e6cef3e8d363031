"""The navigation file: each ephemeris once, in the order heard, and in its own system's time scale."""

from __future__ import annotations

import datetime as dt
from collections import defaultdict, deque
from collections.abc import Collection, Iterator, Sequence
from typing import IO

from gpsd_lite.formats.rinex.header import closing, line, opening
from gpsd_lite.gnss.ephemeris import NO_ACCURACY_M, Broadcast, Ephemeris, GlonassEphemeris, KeplerEphemeris, Klobuchar
from gpsd_lite.gnss.satellites import System, satellite_name, system_of
from gpsd_lite.gnss.time import BEIDOU_FIRST_WEEK, BEIDOU_LAG_S, GpsTime

_REMEMBERED = 6  # sets a satellite: RTCM 3 repeats each for as long as it is current
_IONOSPHERE_NAMES = {System.GPS: "GPS", System.QZSS: "QZS", System.BEIDOU: "BDS"}
#: The signals a Galileo message came on (E1-B and E5b, or E5a), and the pair of bands that its clock is for.
_GALILEO_SOURCES = {"INAV": 0b10_0000_0101, "FNAV": 0b01_0000_0010}
_GLONASS_GRID_S = 900  # toe is a quarter hour of UTC, so the remainder in GPS time is the leap seconds
_UNKNOWN_TIME = 0.9999e9


class Navigation:
    def __init__(self, spool: IO[str], systems: Collection[System]) -> None:
        self.ephemerides = 0
        self._spool = spool
        self._systems = systems
        self._recent: defaultdict[int, deque[Ephemeris]] = defaultdict(lambda: deque(maxlen=_REMEMBERED))
        self._ionospheres: dict[System, Klobuchar] = {}

    def add(self, item: Broadcast) -> None:
        if isinstance(item, Klobuchar) and any(item.alpha):
            self._ionospheres[item.system] = item
        elif isinstance(item, Ephemeris) and item.message != "almanac":
            recent = self._recent[item.satellite]
            if system_of(item.satellite) in self._systems and item not in recent:
                recent.append(item)
                self.ephemerides += 1
                self._spool.write(_glonass(item) if isinstance(item, GlonassEphemeris) else _kepler(item))

    def document(self, leap_s: int | None, created: dt.datetime) -> Iterator[str]:
        yield from opening("N: GNSS NAV DATA", created)
        for system, terms in sorted(self._ionospheres.items()):
            for half, values in (("A", terms.alpha), ("B", terms.beta)):
                numbers = "".join(f"{value:12.4E}" for value in values)
                yield line(f"{_IONOSPHERE_NAMES[system]}{half} {numbers}", "IONOSPHERIC CORR")
        yield from closing(leap_s)
        self._spool.seek(0)
        yield from self._spool


def _kepler(e: KeplerEphemeris) -> str:
    system = system_of(e.satellite)
    lag_s = BEIDOU_LAG_S if system is System.BEIDOU else 0
    toe = e.toe.plus(-lag_s)
    sent_s = round(toe.tow_s + (e.sent - e.toe)) if e.sent else _UNKNOWN_TIME  # counted from the start of toe's week
    own: list[Sequence[float]]
    if system is System.GALILEO:
        sisa_m = e.accuracy_m if e.accuracy_m < NO_ACCURACY_M else -1
        own = [(e.idot, _GALILEO_SOURCES[e.message], toe.week), (sisa_m, e.health, e.tgd1, e.tgd2), (sent_s,)]
    elif system is System.BEIDOU:
        own = [(e.idot, 0, toe.week - BEIDOU_FIRST_WEEK), (e.accuracy_m, e.health, e.tgd1, e.tgd2), (sent_s, e.iodc)]
    else:
        # The two L2 flags are fixed for QZSS. For GPS they are not kept, and these are what satellites in service send.
        l2_codes, l2_p_off, fit = (2, 1, e.fit_hours > 2) if system is System.QZSS else (1, 0, e.fit_hours)
        own = [(e.idot, l2_codes, toe.week, l2_p_off), (e.accuracy_m, e.health, e.tgd1, e.iodc), (sent_s, fit)]
    return _record(
        e.satellite,
        e.toc.plus(-lag_s),
        (e.af0, e.af1, e.af2),
        (e.iode, e.crs, e.delta_n, e.m0),
        (e.cuc, e.e, e.cus, e.sqrt_a),
        (toe.tow_s, e.cic, e.omega0, e.cis),
        (e.i0, e.crc, e.omega, e.omega_dot),
        *own,
    )


def _glonass(e: GlonassEphemeris) -> str:
    leap_s = e.toe.tow_s % _GLONASS_GRID_S
    axes = zip(e.position_m, e.velocity_mps, e.acceleration_mps2, (e.health, e.channel, e.age_days), strict=True)
    return _record(
        e.satellite,
        e.toe.plus(-leap_s),
        (-e.tau, e.gamma, (e.sent or e.toe).plus(-leap_s).tow_s),
        *[(position / 1000, velocity / 1000, pull / 1000, extra) for position, velocity, pull, extra in axes],
    )


def _record(satellite: int, time: GpsTime, *rows: Sequence[float]) -> str:
    lines = ["".join(f"{value:19.12E}" for value in row) for row in rows]
    return f"{satellite_name(satellite)} {time.calendar():%Y %m %d %H %M %S}" + "\n    ".join(lines) + "\n"
