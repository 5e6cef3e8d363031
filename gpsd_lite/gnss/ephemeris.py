"""What the satellites broadcast about their orbits and clocks, the ionosphere and UTC.

Angles are in radians, and every time is GPS time whatever the system's own scale.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TypeAlias

from gpsd_lite.gnss.constants import Triple
from gpsd_lite.gnss.satellites import System, system_of
from gpsd_lite.gnss.time import DAY_S, GpsTime, Utc

NO_ACCURACY_M = 8192.0  # the satellite makes no promise

# A QZSS satellite sends L1 C/A or L1 C/B and flags the other for good; the top bit speaks for the one it sends.
_QZSS_HEALTH_MASK = 0b101110
_GLONASS_VALID_S = 1800  # twice the nominal interval; the error is then a few metres
_GALILEO_LEAD_S = 1800  # it is fitted from toe onwards, and soon poor before that
_MARGIN_S = 120  # a GPS set goes on the air exactly half its fit interval before toe


def validity_s(message: str, fit_hours: int) -> tuple[int, int]:
    """From when and until when an ephemeris may be used, counted from its toe."""
    if message in ("INAV", "FNAV"):
        return -_GALILEO_LEAD_S, fit_hours * 3600
    half_s = _GLONASS_VALID_S if message == "FDMA" else fit_hours * 1800 + _MARGIN_S
    return -half_s, half_s


@dataclass(frozen=True, slots=True, kw_only=True)
class KeplerEphemeris:
    """GPS, QZSS, Galileo and BeiDou, with the symbols of IS-GPS-200 table 20-III. An almanac is a coarse one."""

    satellite: int
    message: str  # LNAV, INAV, FNAV, D1, D2 or almanac
    toe: GpsTime
    toc: GpsTime
    af0: float
    af1: float
    af2: float = 0.0
    sqrt_a: float
    e: float
    m0: float
    delta_n: float = 0.0
    omega0: float
    omega_dot: float
    omega: float
    i0: float
    idot: float = 0.0
    cuc: float = 0.0
    cus: float = 0.0
    crc: float = 0.0
    crs: float = 0.0
    cic: float = 0.0
    cis: float = 0.0
    tgd1: float = 0.0  # s: TGD; Galileo's BGD(E1,E5a); BeiDou's TGD1
    tgd2: float = 0.0  # s: Galileo's BGD(E1,E5b); BeiDou's TGD2
    iode: int = 0  # Galileo's IODnav; BeiDou's AODE
    iodc: int = 0  # BeiDou's AODC
    health: int = 0  # with the bits of RINEX
    accuracy_m: float = 0.0
    fit_hours: int = 4
    sent: GpsTime | None = field(default=None, compare=False)  # when it was first heard

    @property
    def healthy(self) -> bool:
        mask = _QZSS_HEALTH_MASK if system_of(self.satellite) is System.QZSS else -1
        return not self.health & mask and self.accuracy_m < NO_ACCURACY_M

    def covers(self, time: GpsTime) -> bool:
        start_s, end_s = validity_s(self.message, self.fit_hours)
        return start_s <= time - self.toe <= end_s


@dataclass(frozen=True, slots=True, kw_only=True)
class GlonassEphemeris:
    """A state vector in PZ-90, which matches WGS 84 to centimetres."""

    satellite: int
    message: str = "FDMA"
    toe: GpsTime
    channel: int
    position_m: Triple
    velocity_mps: Triple
    acceleration_mps2: Triple  # by the Sun and Moon
    tau: float  # s: minus the clock offset
    gamma: float  # the clock's rate
    delta_tau: float = 0.0  # s: the delay of G2 behind G1
    age_days: int = 0
    health: int = 0
    accuracy_m: float = 0.0
    sent: GpsTime | None = field(default=None, compare=False)  # the start of the frame it was first heard in

    @property
    def healthy(self) -> bool:
        return not self.health

    def covers(self, time: GpsTime) -> bool:
        return abs(time - self.toe) <= _GLONASS_VALID_S


Ephemeris: TypeAlias = KeplerEphemeris | GlonassEphemeris


@dataclass(frozen=True, slots=True)
class Klobuchar:
    """Ionosphere coefficients, in seconds per power of a semicircle. BeiDou's belong to its own formula."""

    system: System
    alpha: tuple[float, ...]
    beta: tuple[float, ...]
    sent: GpsTime = field(compare=False)


@dataclass(frozen=True, slots=True)
class LeapSeconds:
    """GPS minus UTC, and the next change to it if one is announced."""

    before_s: int
    after_s: int
    midnight: GpsTime | None  # of the change, as UTC's calendar counts it: add the leap seconds to get GPS time
    sent: GpsTime = field(compare=False)

    def at(self, time: GpsTime) -> Utc:
        if self.midnight is None:
            return Utc(self.before_s, confirmed=True)
        # Judged at the millisecond that is printed, so that rounding never shows a second twice.
        past_midnight_s = round(time - self.midnight, 3) - self.before_s
        step_s = self.after_s - self.before_s
        if past_midnight_s >= step_s:
            return Utc(self.after_s, confirmed=True)
        pending = step_s if past_midnight_s >= -DAY_S else 0
        return Utc(self.before_s, confirmed=True, pending=pending, inserting=past_midnight_s >= 0)


@dataclass(frozen=True, slots=True)
class Health:
    """A satellite's word on its own health, which may arrive ahead of a whole ephemeris."""

    satellite: int
    message: str
    health: int


Broadcast: TypeAlias = Ephemeris | Klobuchar | LeapSeconds | Health
