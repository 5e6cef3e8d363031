"""ANTEX 1.4. Only the satellites' phase centre offsets are read; their variations are a centimetre at most."""

from __future__ import annotations

import math
import re

from gpsd_lite.corrections.products import SatelliteAntenna
from gpsd_lite.inputs.products.reader import ProductReader, calendar_seconds, satellite_of

_MAX_OFFSET_M = 10.0  # QZSS's, the largest, reach 5 m


class AntexReader(ProductReader):
    FIRST_LINE = rb"[^\n]{60}ANTEX VERSION / SYST"
    CONTENT = "satellite antennas"

    _inside = False
    _satellite: int | None = None  # whose antenna is being read
    _antenna = SatelliteAntenna(-math.inf, math.inf, {})
    _band = ""  # whose offsets come next

    def read(self, line: bytes) -> None:
        label = line[60:80].rstrip()
        if label == b"TYPE / SERIAL NO":
            self._inside, self._satellite, self._antenna = True, None, SatelliteAntenna(-math.inf, math.inf, {})
            if re.fullmatch(rb"[A-Z]\d\d {17}[A-Z]\d{3} *", line[20:50]):  # a PRN and a vehicle: not a receiver's
                self._satellite = satellite_of(line[20:23])
        elif label == b"END OF ANTENNA":
            if self._satellite is not None:
                self._products.antennas[self._satellite].append(self._antenna)
                self.records += 1
            self._inside, self._satellite = False, None
        elif self._satellite is not None:
            satellite, self._satellite = self._satellite, None  # a damaged line voids the whole antenna
            self._read_field(label, line[:60])
            self._satellite = satellite

    def is_cut(self, unfinished_line: bytes) -> bool:
        return self._inside

    def _read_field(self, label: bytes, content: bytes) -> None:
        antenna = self._antenna
        if label == b"VALID FROM":  # one that was launched before GPS time began is long gone
            self._antenna = antenna._replace(start_s=0.0 if int(content[:6]) <= 1980 else calendar_seconds(content))
        elif label == b"VALID UNTIL":
            self._antenna = antenna._replace(end_s=calendar_seconds(content))
        elif label == b"START OF FREQUENCY":
            self._band = str(int(content[4:6]))
        elif label == b"END OF FREQUENCY":
            self._band = ""  # the same label serves for their RMS, which may follow
        elif label == b"NORTH / EAST / UP" and self._band:
            x_m, y_m, z_m = (float(content[start : start + 10]) / 1000 for start in (0, 10, 20))
            if not math.hypot(x_m, y_m, z_m) < _MAX_OFFSET_M:
                raise ValueError("an impossible offset")
            self._antenna = antenna._replace(offsets_m={**antenna.offsets_m, self._band: (x_m, y_m, z_m)})
