"""SP3, versions a to d: positions of the centre of mass in km, and clocks in µs."""

from __future__ import annotations

import math

from gpsd_lite.inputs.products.reader import ProductReader, calendar_seconds, check_time_system, clock_m, satellite_of

_NO_CLOCK_US = 999_999.0
_RADIUS_M = (2e7, 5e7)
_MANOEUVRE_COLUMN = 78


class Sp3Reader(ProductReader):
    FIRST_LINE = rb"#[a-d][PV ]\d{4} "
    CONTENT = "orbits"

    _time_s: float | None = None
    _ended = False

    def read(self, line: bytes) -> None:
        if line.startswith(b"P") and self._time_s is not None:
            self._read_position(line, self._time_s)
        elif line.startswith(b"*"):
            self._time_s = None  # if this line is damaged, its records must not pass for the last epoch's
            self._time_s = calendar_seconds(line[1:])
        elif line.startswith(b"%c"):
            check_time_system(line[9:12])
        elif line.startswith(b"EOF"):
            self._ended = True

    def is_cut(self, unfinished_line: bytes) -> bool:
        return not (self._ended or unfinished_line.startswith(b"EOF"))

    def _read_position(self, line: bytes, time_s: float) -> None:
        if (satellite := satellite_of(line[1:4])) is None:
            return
        position_m = [1000 * float(line[start : start + 14]) for start in (4, 18, 32)]
        if not any(position_m) or line[_MANOEUVRE_COLUMN:].startswith(b"M"):
            return
        if not _RADIUS_M[0] < math.hypot(*position_m) < _RADIUS_M[1]:
            raise ValueError("an impossible orbit")
        self._products.orbits[satellite].add(time_s, *position_m)
        self.records += 1
        if line[46:60].strip() and (clock_us := float(line[46:60])) < _NO_CLOCK_US:
            offset_m = clock_m(clock_us * 1e-6)
            self._products.orbit_clocks[satellite].add(time_s, offset_m)
