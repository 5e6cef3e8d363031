"""The header of an observation file, and the header lines that event records bring later."""

from __future__ import annotations

import re
from typing import NamedTuple

from gpsd_lite.gnss.constants import Triple
from gpsd_lite.gnss.coordinates import ecef_to_geodetic, enu_to_ecef, is_on_earth
from gpsd_lite.gnss.epoch import GLONASS_CHANNELS
from gpsd_lite.gnss.messages import Station
from gpsd_lite.gnss.satellites import System, parse_satellite
from gpsd_lite.gnss.signals import SIGNALS, Signal
from gpsd_lite.gnss.time import BEIDOU_LAG_S, GpsTime, past_leap_seconds
from gpsd_lite.inputs.rinex.text import believed_leap_s

MAX_TYPES = 128  # for one system; the richest stations have about 40
ALL_SYSTEMS = " "  # version 2 has one list of types

_TIME_SCALES = {"R": "GLO", "C": "BDT"}  # of a file with one system, unless it names another
#: Version 2 names only the band, and whether a code is the open one or the precise one.
_VERSION_2_CODES = {
    System.GPS: {"C1": "1C", "P1": "1W", "C2": "2X", "P2": "2W", "C5": "5X"},
    System.QZSS: {"C1": "1C", "C2": "2X", "C5": "5X"},
    System.GLONASS: {"C1": "1C", "P1": "1P", "C2": "2C", "P2": "2P"},
    System.GALILEO: {"C1": "1X", "C5": "5X", "C6": "6X", "C7": "7X", "C8": "8X"},
    System.BEIDOU: {"C1": "2I", "C2": "2I", "C6": "6I", "C7": "7I"},
    System.SBAS: {"C1": "1C"},
}


class SignalColumns(NamedTuple):
    """Where a signal's code, phase, Doppler and strength stand in a satellite's record; -1 for what it lacks."""

    signal: Signal
    columns: tuple[int, ...]
    factors: tuple[int, ...]  # each value was multiplied by this


class ObservationHeader:
    def __init__(self, version: float, system_letter: str) -> None:
        self.version = version
        self.types: dict[str, list[str]] = {}  # by system letter
        self.channels: dict[int, int] = {}  # of GLONASS satellites
        self._leap_s = 0
        self._time_scale = _TIME_SCALES.get(system_letter, "GPS")
        self._factors: dict[tuple[str, str], int] = {}  # by system letter and type; no type stands for all
        self._continued = (ALL_SYSTEMS, 1)  # the system and the factor of a list that may go on in the next line
        self._marker_m: Triple | None = None
        self._antenna_enu_m: Triple = (0.0, 0.0, 0.0)
        self._described = Station(None)

    def read(self, label: str, text: str) -> None:
        """Raises ValueError for a line that makes no sense."""
        match label:
            case "# / TYPES OF OBSERV":
                self._read_types(ALL_SYSTEMS, text)
            case "SYS / # / OBS TYPES":
                self._read_types(text[0], text)
            case "SYS / SCALE FACTOR":
                letter, factor = self._continued = (text[0], int(text[2:6])) if text[0] != " " else self._continued
                if factor not in (1, 10, 100, 1000):
                    raise ValueError("no such factor")
                self._factors |= {(letter, name): factor for name in text[10:].split() or [""]}
            case "GLONASS SLOT / FRQ #":
                slots = re.findall(r"(R[ \d]\d) +(-?\d+)", text)
                self.channels |= {parse_satellite(name): int(k) for name, k in slots if int(k) in GLONASS_CHANNELS}
            case "GLONASS COD/PHS/BIS":
                biases_m = {code: float(bias) for code, bias in re.findall(r"C(\d[CP]) +(-?\d*\.\d+)", text)}
                self._describe(glonass_biases_m=biases_m or None)
            case "TIME OF FIRST OBS":
                self._time_scale = text[48:51].strip() or self._time_scale
            case "LEAP SECONDS":
                self._leap_s = int(text[:6])
            case "APPROX POSITION XYZ":
                position_m = _three(text)
                self._marker_m = position_m if is_on_earth(position_m) else None
            case "ANTENNA: DELTA H/E/N":
                up_m, east_m, north_m = _three(text)
                self._antenna_enu_m = (east_m, north_m, up_m)
            case "ANT # / TYPE":
                self._describe(antenna_serial=_known(text[:20]), antenna=_known(text[20:40]))
            case "REC # / TYPE / VERS":
                serial, receiver, firmware = (_known(text[start : start + 20]) for start in (0, 20, 40))
                self._describe(receiver_serial=serial, receiver=receiver, firmware=firmware)

    @property
    def station(self) -> Station:
        """At the antenna reference point, which stands above the header's marker."""
        marker_m = self._marker_m
        ecef_m = enu_to_ecef(self._antenna_enu_m, ecef_to_geodetic(marker_m)) if marker_m else None
        return self._described._replace(ecef_m=ecef_m)

    def leap_s(self, time: GpsTime) -> int | None:
        return believed_leap_s(self._leap_s, time)

    def gps_time(self, time: GpsTime) -> GpsTime:
        """Of an epoch's time tag. `GLO` stands for UTC."""
        if self._time_scale in ("GLO", "UTC"):
            return time.plus(self.leap_s(time) or past_leap_seconds(time.plus(past_leap_seconds(time))))
        return time.plus(BEIDOU_LAG_S) if self._time_scale in ("BDT", "BDS") else time

    def signals(self, system: System) -> list[SignalColumns]:
        """Those with a pseudorange that we know, the preferred first."""
        letter = ALL_SYSTEMS if self.version < 3 else system.letter
        types = self.types.get(letter, [])
        found: dict[Signal, SignalColumns] = {}
        for name in types:
            if signal := SIGNALS.get((system, self._code(system, name))):
                names = [name, *(kind + name[1:] for kind in "LDS")]
                columns = tuple(types.index(each) if each in types else -1 for each in names)
                factors = tuple(
                    self._factors.get((letter, each)) or self._factors.get((letter, ""), 1) for each in names
                )
                found.setdefault(signal, SignalColumns(signal, columns, factors))
        return sorted(found.values(), key=lambda each: each.signal.rank)

    def _code(self, system: System, name: str) -> str:
        """The signal whose pseudorange this observation type is, as today's RINEX calls it."""
        if self.version < 3:
            return _VERSION_2_CODES.get(system, {}).get(name, "")
        code = name[1:] if name[0] == "C" else ""
        # B1I was band 1 in version 3.02 alone. That number has since gone to B1C, which has no I or Q.
        if system is System.BEIDOU and (code in ("1I", "1Q") or (code == "1X" and self.version < 3.03)):
            return "2" + code[1]
        return code

    def _read_types(self, letter: str, text: str) -> None:
        if text[:6].strip():
            if letter not in "GRECJSI ":
                raise ValueError("no such system")
            self._continued = (letter, 1)
            self.types[letter] = []
        types = self.types.setdefault(self._continued[0], [])
        if len(types) + len(names := text[6:].split()) > MAX_TYPES:
            raise ValueError(f"over {MAX_TYPES} types")
        types += names

    def _describe(self, **facts: object) -> None:
        self._described = self._described._replace(**facts)  # type: ignore[arg-type]


def _three(text: str) -> Triple:
    x, y, z = map(float, re.findall(r"-?\d*\.\d+|\d+", text) or (0, 0, 0))
    return x, y, z


def _known(text: str) -> str | None:
    name = re.sub(r"[^ -~]", "?", text).strip()
    return None if name.upper().split()[:1] in ([], ["UNKNOWN"]) else name
