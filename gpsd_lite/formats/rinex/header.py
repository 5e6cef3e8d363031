"""What the headers of observation and navigation files share."""

from __future__ import annotations

import datetime as dt

from gpsd_lite.version import __version__

VERSION = 3.04


def line(content: str, label: str) -> str:
    return f"{content:<60}{label:<20}\n"


def opening(kind: str, created: dt.datetime) -> list[str]:
    return [
        line(f"{VERSION:9.2f}{'':11}{kind:<20}M: MIXED", "RINEX VERSION / TYPE"),
        line(f"{'gpsd-lite ' + __version__:<40}{created:%Y%m%d %H%M%S} UTC", "PGM / RUN BY / DATE"),
    ]


def closing(leap_s: int | None) -> list[str]:
    return ([] if leap_s is None else [line(f"{leap_s:6d}", "LEAP SECONDS")]) + [line("", "END OF HEADER")]
