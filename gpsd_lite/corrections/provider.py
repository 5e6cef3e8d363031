"""What every correction service offers: for each satellite, an offset from one of its broadcast ephemerides."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Protocol

from gpsd_lite.corrections.states import CodeBias, CorrectionProblem
from gpsd_lite.gnss.ephemeris import Ephemeris, KeplerEphemeris
from gpsd_lite.gnss.satellites import System
from gpsd_lite.gnss.signals import Signal
from gpsd_lite.gnss.time import GpsTime
from gpsd_lite.navigation.store import Store

_GPS_P_CODE = "PWYD"  # RINEX's letters for ways to track it


class Correction(Protocol):
    """Of one satellite."""

    @property
    def ephemeris(self) -> Ephemeris:
        """The set that it corrects."""

    @property
    def sigma_m(self) -> float:
        """Of the corrected orbit and clock, along the line of sight."""

    @property
    def walk_m2ps(self) -> float:
        """How fast that error changes."""

    @property
    def issued(self) -> GpsTime | None:
        """The time of its fastest part; None for a product made afterwards."""

    def offset_m(self, time: GpsTime, broadcast: Sequence[float]) -> Sequence[float]:
        """What to add to x, y, z and clock, given that set's state at this time, as a row of `States`."""

    def code_bias(self, signal: Signal) -> CodeBias | None:
        """None where the service has none for this band."""


class Provider(Protocol):
    @property
    def name(self) -> str:
        """As in a fix's `corrections`."""

    @property
    def step_s(self) -> float:
        """Between multiples of this, its offsets are taken as linear in time."""

    @property
    def slew_s(self) -> float:
        """The time constant with which a new correction takes over from the last."""

    def correction(self, satellite: int, start: GpsTime, end: GpsTime) -> Correction | None:
        """One that is valid for this step."""

    def forbids(self, satellite: int, time: GpsTime) -> bool:
        """Whether it says "do not use"."""

    def problem(self, time: GpsTime) -> CorrectionProblem:
        """Asked when it corrects too few satellites."""


def named_ephemeris(store: Store, satellite: int, time: GpsTime, iod: int, span: int) -> KeplerEphemeris | None:
    """The LNAV or I/NAV set with this issue of data, modulo `span`. It need not be the newest."""
    for each in reversed(store.ephemerides.get(satellite, ())):
        if isinstance(each, KeplerEphemeris) and each.iode % span == iod and each.message != "FNAV":
            return each if each.covers(time) else None
    return None


def bias_of_band(biases_m: Mapping[str, float], signal: Signal) -> float | None:
    """The signal's own, else that of another component of it, else that of another signal on its band."""
    if signal.code in biases_m:
        return biases_m[signal.code]

    def is_other_signal(code: str) -> bool:
        return signal.band.system is System.GPS and (code[1] in _GPS_P_CODE) != (signal.code[1] in _GPS_P_CODE)

    nearest = min((code for code in biases_m if code[0] == signal.band.digit), key=is_other_signal, default=None)
    return None if nearest is None else biases_m[nearest]
