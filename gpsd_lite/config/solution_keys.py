"""The keys that shape a fix, for recordings and the daemon alike."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from gpsd_lite.config import addresses, values
from gpsd_lite.config.addresses import Url
from gpsd_lite.config.key import Group, key
from gpsd_lite.gnss.settings import BAND_USES, DIFFERENTIALS, SOLVERS, Settings


# ruff: noqa: RUF009
# fmt: off
@dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)  # only `Config` is ever made
class SolutionKeys:
    state_dir: Path | None = key(Group.SOLUTION, None, values.path, "DIR",
        "where ephemerides are kept between runs")
    systems: Sequence[str] = key(Group.SOLUTION, Settings.systems, values.words, "LIST",
        f"some of {','.join(Settings.systems)}; default: all")
    solver: str = key(Group.SOLUTION, Settings.solver, values.word, "NAME",
        f"{', '.join(SOLVERS)}; default: {Settings.solver}")
    bands: str = key(Group.SOLUTION, Settings.bands, values.word, "USE",
        f"which frequencies to use: {', '.join(BAND_USES)}; default: {Settings.bands}")
    elevation_mask: float = key(Group.SOLUTION, Settings.elevation_mask, values.number, "DEG",
        f"leave out satellites below this; default: {Settings.elevation_mask:g}")
    best_four: bool = key(Group.SOLUTION, Settings.best_four, values.truth, "",
        "give a closed-form solver only the four satellites of least GDOP")
    height: float | None = key(Group.SOLUTION, None, values.number, "M",
        "known height above the ellipsoid: a fix from three satellites")
    position: Sequence[float] | None = key(Group.SOLUTION, None, values.place, "LAT,LON,H",
        "known position: time from one satellite")
    date: dt.date | None = key(Group.SOLUTION, None, values.day, "YYYY-MM-DD",
        "a day near the start of a recording that holds no week (RTCM 3)")
    nav: Sequence[Path] = key(Group.SOLUTION, (), values.paths, "FILE",
        "RINEX navigation for a recording; repeatable; default: what lies beside RINEX observations", repeatable=True)
    corrections: Sequence[str | Url | Path] = key(Group.SOLUTION, ("auto",), addresses.corrections, "SOURCE",
        "auto (default), off, sbas or has; RTCM 3 SSR, as for --base; or SP3, CLK, bias and antenna files; repeatable",
        repeatable=True)
    base: Url | Path | None = key(Group.SOLUTION, None, addresses.base, "SOURCE",
        "a base station: a recording or, for the daemon, a serial device or a tcp, ntrip(s) or mqtt(s) URL", off=None)
    base_position: Sequence[float] | None = key(Group.SOLUTION, None, values.place, "LAT,LON,H",
        "the base's position, if its stream has none")
    differential: str = key(Group.SOLUTION, Settings.differential, values.word, "|".join(DIFFERENTIALS),
        f"what to do with the base; default: {Settings.differential}")
    moving_base: bool = key(Group.SOLUTION, Settings.moving_base, values.truth, "",
        "the base rides on the same vehicle: give heading and pitch")
    heading_offset: float = key(Group.SOLUTION, Settings.heading_offset, values.number, "DEG",
        "with a moving base: clockwise from the vehicle's forward axis to the line from base to rover")
    static: bool = key(Group.SOLUTION, Settings.static, values.truth, "",
        "the antenna does not move: each fix is the best estimate so far")
    antenna_height: float = key(Group.SOLUTION, Settings.antenna_height, values.number, "M",
        "give positions for the mark this far below the antenna")
