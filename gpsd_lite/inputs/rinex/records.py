"""The numbers of a navigation record, and the ephemeris that they are."""

from __future__ import annotations

import math
import operator
from array import array
from collections.abc import Sequence
from typing import NamedTuple

from gpsd_lite.gnss.ephemeris import NO_ACCURACY_M, Ephemeris, GlonassEphemeris, KeplerEphemeris, validity_s
from gpsd_lite.gnss.satellites import System, is_beidou_geo, system_of
from gpsd_lite.gnss.time import BEIDOU_LAG_S, DAY_S, ORIGIN, WEEK_S, GpsTime
from gpsd_lite.navigation.limits import LIMITS, is_glonass_orbit, is_kepler_orbit

GALILEO_FNAV = 0b10  # in a record's data source

_ANY = 1e10  # the limit of a number that is checked otherwise, or not used
#: A record's numbers in their order, each with the size beyond which it is damage.
_KEPLER = {name: LIMITS.get(name, _ANY) for name in (
    "af0", "af1", "af2",
    "iode", "crs", "delta_n", "m0",
    "cuc", "e", "cus", "sqrt_a",
    "toe", "cic", "omega0", "cis",
    "i0", "crc", "omega", "omega_dot",
    "idot", "source", "week", "spare",
    "accuracy", "health", "tgd1", "iodc_or_tgd2",
    "sent", "fit_or_iodc",
)} | {"toe": WEEK_S}  # fmt: skip
_ACCELERATION_KMPS2 = LIMITS["acceleration_mps2"] / 1000
_GLONASS = {
    "minus_tau": LIMITS["tau"], "gamma": LIMITS["gamma"], "sent": _ANY,
    "x": _ANY, "vx": _ANY, "ax": _ACCELERATION_KMPS2, "health": _ANY,
    "y": _ANY, "vy": _ANY, "ay": _ACCELERATION_KMPS2, "channel": _ANY,
    "z": _ANY, "vz": _ANY, "az": _ACCELERATION_KMPS2, "age_days": _ANY,
    "status": math.inf, "delta_tau": math.inf,  # from version 3.05
}  # fmt: skip
_GLONASS_BEFORE_305 = 15  # numbers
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
        start_s, end_s = validity_s(self.message, self.fit_hours)
        return self.toe_s + start_s, self.toe_s + end_s

    def ephemeris(self) -> Ephemeris:
        return _glonass(self) if self.message == "FDMA" else _kepler(self)


def kepler_record(satellite: int, toc: GpsTime, numbers: list[float]) -> Record:
    """`toc` is on the system's own scale. Raises ValueError."""
    terms = _checked(_KEPLER, numbers)
    if not is_kepler_orbit(terms["sqrt_a"], terms["e"]):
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
    position_m, velocity_mps = ([1000 * terms[kind + axis] for axis in "xyz"] for kind in ("", "v"))
    if not is_glonass_orbit(position_m, velocity_mps, terms["channel"]):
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
        terms.pop, ("iode", "accuracy", "health", "iodc_or_tgd2", "fit_or_iodc")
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
        tgd2=seventh if record.message != "LNAV" and abs(seventh) < LIMITS["tgd2"] else 0.0,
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
        delta_tau=delta_tau if abs(delta_tau) < LIMITS["delta_tau"] else 0.0,
        age_days=int(age_days) & 0x1F,
        health=min(abs(int(health)), 0x7),
    )
