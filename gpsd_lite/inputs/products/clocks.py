"""RINEX clock files, versions 2 to 3.04. Only the satellites' clocks are read."""

from __future__ import annotations

from gpsd_lite.inputs.products.reader import ProductReader, calendar_seconds, check_time_system, clock_m, satellite_of


class ClockReader(ProductReader):
    FIRST_LINE = rb" *\d\.\d+ +C[^\n]*RINEX VERSION / TYPE"
    CONTENT = "satellite clocks"

    def read(self, line: bytes) -> None:
        if line.startswith(b"AS "):
            fields = line.split()  # the width of the name differs between versions
            if (satellite := satellite_of(fields[1])) is not None:
                time_s, seconds = calendar_seconds(b" ".join(fields[2:8])), float(fields[9].replace(b"D", b"E"))
                offset_m = clock_m(seconds)
                self._products.clocks[satellite].add(time_s, offset_m)
                self.records += 1
        elif b"TIME SYSTEM ID" in line[60:]:
            check_time_system(line[:10])

    def is_cut(self, unfinished_line: bytes) -> bool:
        return bool(unfinished_line)
