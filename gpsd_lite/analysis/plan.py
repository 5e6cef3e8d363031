"""A forecast as a table."""

from __future__ import annotations

import dataclasses
import datetime as dt
from collections import Counter

from gpsd_lite.analysis.forecast import Forecast
from gpsd_lite.analysis.table import table
from gpsd_lite.formats.systems import SYSTEM_NAMES
from gpsd_lite.gnss.satellites import system_of
from gpsd_lite.gnss.time import GpsTime, past_leap_seconds


def utc_of(time: GpsTime) -> dt.datetime:
    return time.plus(-past_leap_seconds(time)).calendar()


def title(forecast: Forecast) -> str:
    lat_deg, lon_deg, height_m = forecast.place
    return f"Satellites above {forecast.mask_deg:g} degrees at {lat_deg:.5f}, {lon_deg:.5f}, {height_m:.0f} m"


def caveat(forecast: Forecast) -> str:
    """Without an almanac, satellites set and none rise, which would pass for a poor sky."""
    if not forecast.without_almanac:
        return ""
    names = ", ".join(SYSTEM_NAMES[system.letter] for system in forecast.without_almanac)
    return f"No almanac of {names}: satellites that the receiver has not heard lately are missing."


def plan_table(forecast: Forecast) -> str:
    counts = forecast.counts()
    rows = [
        [
            f"{utc_of(time):%Y-%m-%d %H:%M}",
            str(in_view.sum()),
            *(str(each[at]) for each in counts.values()),
            *([f"{value:.2f}" for value in dataclasses.astuple(dop)] if dop else ["-"] * 5),
        ]
        for at, (time, in_view, dop) in enumerate(zip(forecast.times, forecast.in_view, forecast.dops, strict=True))
    ]
    orbits = Counter(system_of(orbit.satellite) for orbit in forecast.orbits)
    names = [SYSTEM_NAMES[system.letter] for system in counts]
    known = ", ".join(f"{orbits[system]} {name}" for system, name in zip(counts, names, strict=True))
    lines = [title(forecast), f"Orbits known: {known}.", *filter(None, [caveat(forecast)]), ""]
    headings = ("UTC", "in view", *names, "GDOP", "PDOP", "HDOP", "VDOP", "TDOP")
    lines += table(headings, rows)
    if ranked := [(dop.pdop, row[0]) for dop, row in zip(forecast.dops, rows, strict=True) if dop]:
        lines += ["", "Best PDOP {:.2f} at {}; worst {:.2f} at {}.".format(*min(ranked), *max(ranked))]
    if lost := len(rows) - len(ranked):
        lines.append(f"At {lost} of these {len(rows)} times there are too few satellites for a fix.")
    return "\n".join(lines) + "\n"
