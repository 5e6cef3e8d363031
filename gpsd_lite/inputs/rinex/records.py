"""The numbers of a navigation record, and the ephemeris that they are."""

from __future__ import annotations

import math
import operator
from array import array
from collections.abc import Sequence
from typing import NamedTuple

from gpsd_lite.gnss.ephemeris import NO_ACCURACY_M, Ephemeris, GlonassEphemeris, KeplerEphemeris
from gpsd_lite.gnss.epoch import GLONASS_CHANNELS
from gpsd_lite.gnss.satellites import System, is_beidou_geo, system_of
from gpsd_lite.gnss.time import BEIDOU_LAG_S, DAY_S, WEEK_S, GpsTime

ORIGIN = GpsTime(0, 0.0)
GALILEO_FNAV = 0b10  # in a record's data source

_ANY, _ANGLE, _DELAY = 1e10, 7.0, 1e-6
#: A record's numbers in their order, each with a size that no broadcast reaches: beyond it is damage. None may be
#: looser than in navigation.archive, which would refuse the saved store.
_KEPLER = {
    "af0": 0.1, "af1": 1e-7, "af2": 1e-14,
    "iode": _ANY, "crs": 4096, "delta_n": 1e-7, "m0": _ANGLE,
    "cuc": 1e-4, "e": 0.3, "cus": 1e-4, "sqrt_a": 8192,
    "toe": WEEK_S, "cic": 1e-4, "omega0": _ANGLE, "cis": 1e-4,
    "i0": _ANGLE, "crc": 4096, "omega": _ANGLE, "omega_dot": 1e-5,
    "idot": 1e-8, "source": _ANY, "week": _ANY, "spare": _ANY,
    "accuracy_m": _ANY, "health": _ANY, "tgd1": _DELAY, "iodc_or_tgd2": _ANY,
    "sent": _ANY, "fit_or_iodc": _ANY,
}  # fmt: skip
_GLONASS = {
    "minus_tau": 0.1, "gamma": 1e-7, "sent": _ANY,
    "x": 3e4, "vx": 10, "ax": 1e-7, "health": _ANY,
    "y": 3e4, "vy": 10, "ay": 1e-7, "channel": _ANY,
    "z": 3e4, "vz": 10, "az": 1e-7, "age_days": _ANY,
    "status": math.inf, "delta_tau": math.inf,  # from version 3.05
}  # fmt: skip
_GLONASS_BEFORE_305 = 15  # numbers
_SQRT_A_RANGE, _GLONASS_RADII_KM, _GLONASS_SPEEDS_KMPS = (4500, 7000), (24_000, 27_000), (2, 5)
#: How long before its toe a set usually goes on the air, for records that do not say when it did.
_USUAL_LEAD_S = {System.GPS: 7200, System.QZSS: 3600, System.GLONASS: 900, System.BEIDOU: 0, System.GALILEO: -600}
_UNKNOWN = 0.9e9  # and above


class Record(NamedTuple):
    """An ephemeris in a third of the memory: a day has thousands. Times are seconds of GPS time since ORIGIN."""

    satellite: int
    message: str
    sent_s: float
    toe_s: float
    toc_s: float
    fit_hours: int
    numbers: Sequence[float]

    @property
    def validity_s(self) -> tuple[float, float]:
        """From when and until when the ephemeris `covers` a time."""
        if self.message == "FDMA":
            return self.toe_s - 1800, self.toe_s + 1800
        if self.message in ("INAV", "FNAV"):
            return self.toe_s - 1800, self.toe_s + self.fit_hours * 3600
        half_s = self.fit_hours * 1800 + 120
        return self.toe_s - half_s, self.toe_s + half_s

    def ephemeris(self) -> Ephemeris:
        return _glonass(self) if self.message == "FDMA" else _kepler(self)


def kepler_record(satellite: int, toc: GpsTime, numbers: list[float]) -> Record:
    """`toc` is on the system's own scale. Raises ValueError."""
    terms = _checked(_KEPLER, numbers)
    if terms["e"] < 0 or not _SQRT_A_RANGE[0] < terms["sqrt_a"] < _SQRT_A_RANGE[1]:
        raise ValueError("no orbit")
    system, fit, toc_s = system_of(satellite), terms["fit_or_iodc"], toc - ORIGIN
    message, fit_hours, lag_s = "LNAV", 4, 0
    if system is System.GALILEO:
        message = "FNAV" if int(terms["source"]) & GALILEO_FNAV else "INAV"
    elif system is System.BEIDOU:
        message, lag_s = "D2" if is_beidou_geo(satellite) else "D1", BEIDOU_LAG_S
    elif system is System.QZSS:
        fit_hours = 4 if fit in (1, 4) else 2  # a flag, which some writers give as hours
    elif fit > 4:
        fit_hours = 6
    toe_s = _nearest(toc_s, terms["toe"], WEEK_S)  # the week that a record states is at times that of its sending
    sent_s = _nearest(toe_s, terms["sent"], WEEK_S) if 0 < abs(terms["sent"]) < _UNKNOWN else math.nan
    times_s = (sent_s + lag_s, toe_s + lag_s, toc_s + lag_s)
    return _with_sent(Record(satellite, message, *times_s, fit_hours, array("d", terms.values())))


def glonass_record(satellite: int, utc: GpsTime, numbers: list[float], leap_s: int) -> Record:
    """Raises ValueError."""
    terms = _checked(_GLONASS, [*numbers, 0.0, 0.0] if len(numbers) == _GLONASS_BEFORE_305 else numbers)
    terms["channel"] -= 256 * (terms["channel"] > 128)
    radius_km, speed_kmps = (math.hypot(*(terms[kind + axis] for axis in "xyz")) for kind in ("", "v"))
    flies = _GLONASS_RADII_KM[0] < radius_km < _GLONASS_RADII_KM[1]
    if (
        not (flies and _GLONASS_SPEEDS_KMPS[0] < speed_kmps < _GLONASS_SPEEDS_KMPS[1])
        or terms["channel"] not in GLONASS_CHANNELS
    ):
        raise ValueError("no orbit")
    toe_s = utc - ORIGIN + leap_s
    sent_s = _nearest(toe_s, terms["sent"] + leap_s, DAY_S)  # of the day in version 2, and later of the week
    return _with_sent(Record(satellite, "FDMA", sent_s, toe_s, toe_s, 0, array("d", terms.values())))


def _checked(limits: dict[str, float], numbers: list[float]) -> dict[str, float]:
    if len(numbers) < len(limits) or not all(map(operator.le, map(abs, numbers), limits.values())):
        raise ValueError("a number is missing or absurd")
    return dict(zip(limits, numbers, strict=False))


def _nearest(near_s: float, seconds: float, period_s: int) -> float:
    return seconds + period_s * round((near_s - seconds) / period_s)


def _with_sent(record: Record) -> Record:
    """Merged files often have a time of transmission that cannot be."""
    start_s, end_s = record.validity_s
    if start_s <= record.sent_s <= end_s:
        return record
    return record._replace(sent_s=record.toe_s - _USUAL_LEAD_S[system_of(record.satellite)])


def _kepler(record: Record) -> KeplerEphemeris:
    terms = dict(zip(_KEPLER, record.numbers, strict=True))
    iode, accuracy_m, health, seventh, eighth = map(
        terms.pop, ("iode", "accuracy_m", "health", "iodc_or_tgd2", "fit_or_iodc")
    )
    del terms["toe"], terms["source"], terms["week"], terms["spare"], terms["sent"]
    iodc = seventh if record.message == "LNAV" else eighth if record.message in ("D1", "D2") else 0
    return KeplerEphemeris(
        satellite=record.satellite,
        message=record.message,
        toe=ORIGIN.plus(record.toe_s),
        toc=ORIGIN.plus(record.toc_s),
        sent=ORIGIN.plus(record.sent_s),
        fit_hours=record.fit_hours,
        tgd2=seventh if record.message != "LNAV" and abs(seventh) < _DELAY else 0.0,
        iode=int(iode) & 0x3FF,
        iodc=int(iodc) & 0x3FF,
        health=min(abs(int(health)), 0x1FF),
        accuracy_m=accuracy_m if 0 <= accuracy_m < NO_ACCURACY_M else NO_ACCURACY_M,
        **terms,
    )


def _glonass(record: Record) -> GlonassEphemeris:
    minus_tau, gamma, _, x, vx, ax, health, y, vy, ay, channel, z, vz, az, age_days, _, delta_tau = record.numbers
    return GlonassEphemeris(
        satellite=record.satellite,
        toe=ORIGIN.plus(record.toe_s),
        sent=ORIGIN.plus(record.sent_s),
        channel=int(channel),
        position_m=(1000 * x, 1000 * y, 1000 * z),
        velocity_mps=(1000 * vx, 1000 * vy, 1000 * vz),
        acceleration_mps2=(1000 * ax, 1000 * ay, 1000 * az),
        tau=-minus_tau,
        gamma=gamma,
        delta_tau=delta_tau if abs(delta_tau) < _DELAY else 0.0,
        age_days=int(age_days) & 0x1F,
        health=min(abs(int(health)), 0x7),
    )
