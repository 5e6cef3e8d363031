"""A forecast as a table."""

from __future__ import annotations

import dataclasses
import datetime as dt

from gpsd_lite.formats.table import table
from gpsd_lite.gnss.satellites import System, satellite_name
from gpsd_lite.gnss.time import GpsTime, past_leap_seconds
from gpsd_lite.solvers.forecast import Forecast

SYSTEM_NAMES = {
    System.GPS: "GPS",
    System.GALILEO: "Galileo",
    System.BEIDOU: "BeiDou",
    System.QZSS: "QZSS",
    System.GLONASS: "GLONASS",
}


def utc_of(time: GpsTime) -> dt.datetime:
    return time.plus(-past_leap_seconds(time)).calendar()


def title(forecast: Forecast) -> str:
    lat_deg, lon_deg, height_m = forecast.place
    return f"Satellites above {forecast.mask_deg:g} degrees at {lat_deg:.5f}, {lon_deg:.5f}, {height_m:.0f} m"


def plan_table(forecast: Forecast) -> str:
    counts = forecast.counts()
    names = [satellite_name(orbit.satellite) for orbit in forecast.orbits]
    rows = [
        [
            f"{utc_of(time):%Y-%m-%d %H:%M}",
            str(in_view.sum()),
            *(str(each[at]) for each in counts.values()),
            *([f"{value:.2f}" for value in dataclasses.astuple(dop)] if dop else ["-"] * 5),
        ]
        for at, (time, in_view, dop) in enumerate(zip(forecast.times, forecast.in_view, forecast.dops, strict=True))
    ]
    headings = ("UTC", "in view", *(SYSTEM_NAMES[system] for system in counts), "GDOP", "PDOP", "HDOP", "VDOP", "TDOP")
    known = ", ".join(f"{sum(name[0] == each.letter for name in names)} {SYSTEM_NAMES[each]}" for each in counts)
    lines = [title(forecast), f"Orbits known: {known}. Only these are counted.", ""]
    lines += table(headings, rows)
    if ranked := [(dop.pdop, row[0]) for dop, row in zip(forecast.dops, rows, strict=True) if dop]:
        lines += ["", "Best PDOP {:.2f} at {}; worst {:.2f} at {}.".format(*min(ranked), *max(ranked))]
    if lost := len(rows) - len(ranked):
        lines.append(f"At {lost} of these {len(rows)} times there are too few satellites for a fix.")
    return "\n".join(lines) + "\n"
