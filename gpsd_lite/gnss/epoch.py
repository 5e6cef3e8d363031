"""What a receiver measured at one instant."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpsd_lite.gnss.constants import Bools, Floats, Ints
from gpsd_lite.gnss.satellites import SATELLITE_SLOTS
from gpsd_lite.gnss.signals import SIGNALS_PER_SYSTEM, Signal
from gpsd_lite.gnss.time import GpsTime

TRACK_SLOTS = SATELLITE_SLOTS * SIGNALS_PER_SYSTEM  # the length of an array indexed by track
GLONASS_CHANNELS = range(-7, 14)  # those above 6 are rare
UNKNOWN_CHANNEL = -8  # of a track that has only its code; such a track is converted, never solved


class Track(NamedTuple):
    """One signal of one satellite."""

    satellite: int
    signal: Signal
    channel: int = 0  # GLONASS only

    @property
    def frequency_hz(self) -> float:
        return self.signal.band.frequency_hz(self.channel)

    @property
    def slot(self) -> int:
        return self.satellite * SIGNALS_PER_SYSTEM + self.signal.rank


class SignalSet:
    """The tracks of an epoch, in the order of its arrays.

    A receiver follows the same signals for many epochs on end. Each reader hands out the same object for as long as
    it does, so that whatever depends on the tracks alone is worked out once. Readers never share these objects.
    """

    def __init__(self, tracks: Iterable[Track]) -> None:
        self.tracks = tuple(tracks)
        slots = [track.slot for track in self.tracks]
        self.slots: Ints = np.array(slots, dtype=np.intp)
        self.rows = {slot: row for row, slot in enumerate(slots)}
        #: The slots of each satellite's tracks, the preferred first.
        self.by_satellite: dict[int, tuple[int, ...]] = {}
        for slot in sorted(slots):
            satellite = slot // SIGNALS_PER_SYSTEM
            self.by_satellite[satellite] = (*self.by_satellite.get(satellite, ()), slot)
        self.satellite_count = len(self.by_satellite)

    def rows_in(self, other: SignalSet) -> Ints:
        """Where each track stands in another set; −1 if it is not there."""
        return np.array([other.rows.get(slot, -1) for slot in self.rows], dtype=np.intp)


@dataclass(frozen=True, slots=True, eq=False)
class Epoch:
    """One element of each array per track. Every track has a pseudorange; anything else missing is NaN."""

    time: GpsTime | None  # on the receiver's clock; None until it knows the week
    signal_set: SignalSet
    pseudorange_m: Floats
    phase_cycles: Floats  # grows with range
    doppler_hz: Floats  # positive when approaching
    cn0_dbhz: Floats
    arc: Ints  # changes at every loss of lock, so it shows one between any two epochs, however far apart
    half_cycle: Bools  # the phase may still be off by half a cycle
    code_sigma_m: Floats | None = None  # the receiver's own estimate
    format: str = "UBX"  # or RTCM; only the inputs need to know
    station_id: int | None = None  # of the reference station that measured it, where the format has one
    leap_s: int | None = None  # GPS minus UTC, as the receiver has it
    leap_confirmed: bool = False

    def with_arcs(self, arc: Ints) -> Epoch:
        """`dataclasses.replace` takes three times as long, and this is done at every epoch."""
        return Epoch(
            self.time, self.signal_set, self.pseudorange_m, self.phase_cycles, self.doppler_hz, self.cn0_dbhz, arc,
            self.half_cycle, self.code_sigma_m, self.format, self.station_id, self.leap_s, self.leap_confirmed,
        )  # fmt: skip

    @classmethod
    def empty(cls, time: GpsTime | None = None) -> Epoch:
        none = np.empty(0)
        return cls(time, SignalSet(()), none, none, none, none, none.astype(np.intp), none.astype(bool))
