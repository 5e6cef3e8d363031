"""The receiver's own solution, from NAV-PVT or GGA. It is only ever compared with ours."""

from __future__ import annotations

import datetime as dt
import re
import struct
from array import array

import numpy as np
import pynmeagps

from gpsd_lite.gnss.constants import Floats
from gpsd_lite.gnss.coordinates import geodetic_to_ecef
from gpsd_lite.gnss.time import DAY_S, GpsTime
from gpsd_lite.wire.framing import Framer

NAV_PVT = 0x0107
_PVT = struct.Struct("<I16xBB2xiii")  # time of week in ms; fix type, flags; longitude, latitude, ellipsoidal height
_PVT_FIX_TYPES = (3, 4)  # 3D, alone or with dead reckoning
_PVT_FIX_OK = 1
_GGA = re.compile(rb"\$G[A-Z]GGA,[0-9.,NSEWM-]{20,110}\*[0-9A-F]{2}")
_LONGEST_GGA = 120
_GGA_QUALITIES = (1, 2, 4, 5)  # neither dead reckoning nor a position that was typed in
_SAME_EPOCH_S = 0.02
_GPS_ZERO = GpsTime(0, 0.0)


class ChipTrack:
    def __init__(self) -> None:
        self._framer = Framer((NAV_PVT,), rtcm=False)
        self._text = b""
        self._rows = {"NAV-PVT": array("d"), "GGA": array("d")}  # GPS seconds, x, y, z; the more precise first

    @property
    def source(self) -> str | None:
        return next((name for name, rows in self._rows.items() if rows), None)

    def feed(self, data: bytes, near: GpsTime, leap_s: int) -> None:
        """Neither message holds the week, so `near` must be within hours of these bytes."""
        for frame in self._framer.feed(data):
            if len(frame.payload) >= _PVT.size:
                tow_ms, fix_type, flags, lon, lat, height_mm = _PVT.unpack_from(frame.payload)
                if fix_type in _PVT_FIX_TYPES and flags & _PVT_FIX_OK:
                    self._add("NAV-PVT", near.nearest(tow_ms / 1000), lat * 1e-7, lon * 1e-7, height_mm / 1000)
        if self.source != "NAV-PVT":
            text, end = self._text + data, 0
            for found in _GGA.finditer(text):
                self._read_gga(found[0], near, leap_s)
                end = found.end()
            self._text = text[end:][-_LONGEST_GGA:]

    def at(self, gps_s: Floats) -> Floats:
        """Its ECEF position at each of these times, or NaN."""
        ecef_m = np.full((len(gps_s), 3), np.nan)
        if self.source:
            rows = np.array(self._rows[self.source]).reshape(-1, 4)
            rows = rows[rows[:, 0].argsort()]
            found = rows[np.searchsorted(rows[:, 0], gps_s - _SAME_EPOCH_S).clip(max=len(rows) - 1)]
            same = np.abs(found[:, 0] - gps_s) <= _SAME_EPOCH_S
            ecef_m[same] = found[same, 1:]
        return ecef_m

    def _read_gga(self, sentence: bytes, near: GpsTime, leap_s: int) -> None:
        try:
            gga = pynmeagps.NMEAReader.parse(sentence + b"\r\n")
            if gga.quality in _GGA_QUALITIES:
                of_day = dt.datetime.combine(dt.date.min, gga.time) - dt.datetime.min
                time = near.nearest(of_day.total_seconds() + leap_s, DAY_S)
                self._add("GGA", time, float(gga.lat), float(gga.lon), float(gga.alt) + float(gga.sep))
        except (pynmeagps.NMEAParseError, pynmeagps.NMEATypeError, AttributeError, TypeError, ValueError):
            pass  # damaged, or a field is empty

    def _add(self, source: str, time: GpsTime, *place: float) -> None:
        self._rows[source].extend((time - _GPS_ZERO, *geodetic_to_ecef(place)))
